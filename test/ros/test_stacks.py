"""Each shipped stack config closes the loop over DDS, through a stand-in for its consumer.

The test keeps the simulated clock, so a busy machine changes nothing.
"""

import os
import re

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from periodic_rg_ros import compute_sets
from support.loops import answer, diagnosis, library_trace, numbers
from support.own_messages import PACKAGES
from support.source import ROOT
from support.stacks import SAMPLE, STACKS
from support.ticking import DT, paper_sets

START = 1000 * SAMPLE


class Loop:
    """The node with a stack's config, between its planner and its consumer."""

    def __init__(self, graph, name, folder):
        self.graph, self.stack = graph, STACKS[name]()
        stack, model = self.stack, self.stack.model
        compute_sets(model).save(folder / "sets.npz")
        paths = [PACKAGES, ROOT / "test", *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        graph.environment["PYTHONPATH"] = os.pathsep.join(map(str, filter(None, paths)))
        parameters = {"sets_file": folder / "sets.npz", "autostart": True, "use_sim_time": True}
        remappings = [f"state:={stack.state_topic}", f"governed_reference:={stack.topic}"]
        config = ROOT / "config" / f"governor_{name}.yaml"
        graph.start("governor_node", parameters, [config], remappings)
        self.x, self.now, self.peak = np.zeros(model.n_states), START, 0.0
        lossy = {"reliability": ReliabilityPolicy.BEST_EFFORT}
        self.outputs = graph.listen(stack.kind, stack.topic, **lossy)
        self.reports = graph.listen(DiagnosticArray, "/diagnostics")
        self._states = graph.publisher(type(stack.state(self.x, START)), stack.state_topic, **lossy)
        self._references = graph.publisher(stack.kind, "reference")
        self._clock = graph.publisher(Clock, "/clock")
        graph.wait_until_active()
        self.report(status="waiting")

    def report(self, **wanted):
        """A report of the present time, which also shows that the node has taken all before it."""
        now = Time(nanoseconds=self.now).to_msg()

        def found():
            last = self.reports[-1] if self.reports else None
            return last and last.header.stamp == now and wanted.items() <= diagnosis(last).items()

        self.graph.wait(found, lambda: self._clock.publish(Clock(clock=now)))
        return diagnosis(self.reports[-1])

    def plan(self):
        self._references.publish(self.stack.planned())
        self.graph.state()  # by its answer, the node has taken the reference

    def tick(self, answered=True):
        stack, model, count = self.stack, self.stack.model, len(self.outputs)
        self.now += SAMPLE
        self._clock.publish(Clock(clock=Time(nanoseconds=self.now).to_msg()))
        # States between the ticks come too, and the node must pass over them.
        for before in reversed(range(stack.states_a_tick if self.now > START + SAMPLE else 1)):
            time = self.now - before * SAMPLE // stack.states_a_tick
            self._states.publish(stack.state(self.x.tolist(), time))
        if answered:
            self.graph.wait(lambda: len(self.outputs) > count)
            stack.take(self.outputs[count], self.now)
        v = np.array(stack.acting(self.now)[:1])
        self.peak = max(self.peak, abs(model.C[0] @ self.x + model.D[0] @ v).item())
        self.x = model.A[0] @ self.x + model.B[0] @ v


@pytest.mark.parametrize("name", STACKS)
def test_the_consumer_accepts_every_message_and_the_planners_death_is_survived(
    graph, name, tmp_path
):
    loop = Loop(graph, name, tmp_path)
    stack, times_out = loop.stack, name.startswith(("nav2", "px4"))
    for tick in range(20):
        if tick == 0 or (times_out and tick % 5 == 4):
            loop.plan()
        loop.tick()
        assert stack.command[1:] == stack.others
    assert stack.command[0] == stack.goal
    assert len(loop.outputs) == 20
    assert 0.9 < loop.peak <= 1 + 1e-6  # PX4's float32 rounds
    if not times_out:
        loop.report(level=DiagnosticStatus.OK, status="passed")
        return

    # The reference was taken a tick before now, and stands for ten ticks.
    for _ in range(8):
        loop.tick()
    assert stack.command == (stack.goal, *stack.others)
    loop.now += 2 * SAMPLE
    report = loop.report(level=DiagnosticStatus.WARN)
    assert "no reference for reference_timeout" in report["message"]
    while name.startswith("nav2") and stack.command[0]:
        loop.tick()
        assert stack.command[1:] == (0, 0)
        assert len(loop.outputs) < 40
    sent = len(loop.outputs)
    assert sent > 30 if name.startswith("nav2") else sent == 28
    for _ in range(15):
        loop.tick(answered=False)
    loop.report(level=DiagnosticStatus.WARN, status="silent")
    assert len(loop.outputs) == sent
    assert stack.acting(loop.now)[0] == (0 if name.startswith("nav2") else stack.goal)
    assert loop.peak <= 1 + 1e-6

    loop.plan()
    loop.tick()
    assert stack.command[1:] == stack.others and stack.command[0] > 0


def test_the_manuals_recipes_are_those_that_are_tested():
    page = (ROOT / "docs" / "integration.md").read_text()
    recipe = (
        r"params_file:=governor_(\w+).yaml state_topic:=(\S+).*?governed_reference_topic:=(\S+)"
    )
    tested = [(name, stack.state_topic, stack.topic) for name, stack in STACKS.items()]
    assert re.findall(recipe, page, re.DOTALL) == tested


def test_a_state_on_two_topics_is_taken_together(graph, saved):
    parameters = {
        "state_type": "nav_msgs/msg/Odometry",
        "state_topics": ["imu/data=sensor_msgs/msg/Imu"],
        "state_fields": ["pose.pose.position.x", "imu/data:angular_velocity.z / 2"],
        "initial_reference": [0.15],
    }
    graph.start("governor_node", {"sets_file": saved(), "autostart": True, **parameters})
    outputs = graph.listen(type(numbers()), "governed_reference")
    odometry, imu = graph.publisher(Odometry, "state"), graph.publisher(Imu, "imu/data")
    graph.wait_until_active()
    xs, vs = library_trace(paper_sets(), [[0.15]] * 8)
    for tick, x in enumerate(xs.tolist()):
        pose, rate = Odometry(), Imu()
        pose.header.stamp = Time(nanoseconds=(tick + 3) * DT).to_msg()
        rate.header.stamp = Time(nanoseconds=(tick + 3) * DT + DT // 10).to_msg()
        pose.pose.pose.position.x, rate.angular_velocity.z = x[0], 2 * x[1]
        first, second = [(odometry, pose), (imu, rate)][:: (-1) ** tick]
        first[0].publish(first[1])
        assert answer(graph, *second, outputs).data[0] == vs[tick]
