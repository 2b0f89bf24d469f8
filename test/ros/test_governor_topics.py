"""The live governor's messages, QoS, clock and diagnostics."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros import Governor
from support.loops import answer, diagnosis, library_trace, numbers
from support.source import ROOT
from support.stacks import STACKS
from support.ticking import DT, paper_sets

R = 0.15


def joint_state(x):
    return JointState(name=["wrist", "elbow"], position=[math.nan, x[0]], velocity=[9.0, x[1]])


def odometry(x):
    """Holds x where the config for poses reads it."""
    message = Odometry(child_frame_id="base")
    message.pose.pose.position.x, message.twist.twist.linear.x = x
    return message


def twist_odometry(x):
    message = Odometry(child_frame_id="base")
    message.twist.twist.linear.x, message.twist.twist.angular.z = x
    return message


def pose(value):
    message = PoseStamped()
    message.header.frame_id, message.pose.position.x = "map", value
    return message


def twist(value):
    message = TwistStamped()
    message.header.frame_id, message.twist.linear.x = "base", value
    return message


def stamped(message, tick):
    if hasattr(message, "header"):
        message.header.stamp = Time(nanoseconds=tick * DT).to_msg()
    return message


CONFIGS = {
    "array": (lambda x: numbers(*x), numbers),
    "joint_state": (joint_state, lambda v: JointState(name=["elbow"], position=[v])),
    "odometry_pose": (odometry, pose),
    "odometry_twist": (twist_odometry, twist),
}


def test_every_shipped_config_is_tested():
    assert {file.stem for file in ROOT.glob("config/governor_*")} == {
        f"governor_{name}" for name in (*CONFIGS, *STACKS)
    }


@pytest.mark.parametrize("name", CONFIGS)
def test_a_shipped_config_gives_the_librarys_v_from_a_best_effort_state(graph, saved, name):
    state, command = CONFIGS[name]
    parameters = {"sets_file": saved(), "autostart": True, "reference_timeout": 600}
    graph.start("governor_node", parameters, [ROOT / "config" / f"governor_{name}.yaml"])
    kind = type(command(R))
    outputs, references = (
        graph.listen(kind, "governed_reference"),
        graph.publisher(kind, "reference"),
    )
    states = graph.publisher(
        type(state([0.0, 0.0])), "state", reliability=ReliabilityPolicy.BEST_EFFORT
    )
    graph.wait_until_active()
    references.publish(command(R))  # once: the governor goes on toward it
    graph.state()
    xs, vs = library_trace(paper_sets(), [[R]] * 14)
    for tick, (x, v) in enumerate(zip(xs.tolist(), vs.ravel().tolist(), strict=True)):
        output = answer(graph, states, stamped(state(x), tick), outputs)
        assert output == stamped(command(v), tick)
    assert len(set(vs.ravel())) > 2


def test_qos_is_overridden_in_the_standard_way(graph, saved):
    references = graph.publisher(
        Float64MultiArray, "reference", durability=DurabilityPolicy.TRANSIENT_LOCAL
    )
    references.publish(numbers(0.02))  # latched, before the governor is there
    overrides = {
        "qos_overrides./reference.subscription.reliability": "reliable",
        "qos_overrides./reference.subscription.durability": "transient_local",
        "qos_overrides./governed_reference.publisher.reliability": "best_effort",
    }
    graph.start("governor_node", {"sets_file": saved(), "autostart": True, **overrides})
    outputs = graph.listen(
        Float64MultiArray, "governed_reference", reliability=ReliabilityPolicy.BEST_EFFORT
    )
    states = graph.publisher(Float64MultiArray, "state")
    graph.wait_until_active()
    graph.wait(lambda: list(answer(graph, states, numbers(0, 0), outputs).data) == [0.02])
    (output,) = graph.node.get_publishers_info_by_topic("/governed_reference")
    assert output.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


def test_status_and_diagnostics_tell_of_limits_bad_messages_and_a_wrong_plant(graph, saved):
    sets_file = saved(output_names=("sum",), sample_time=None)  # so no pause is taken for a gap
    parameters = {"sets_file": sets_file, "autostart": True, "initial_reference": [R]}
    node = graph.start("governor_node", parameters)
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    statuses = graph.listen(Float64MultiArray, "reference_governor/status")
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    states = graph.publisher(Float64MultiArray, "state")
    graph.wait_until_active()

    def report(**wanted):
        graph.wait(lambda: reports and wanted.items() <= diagnosis(reports[-1]).items())
        return diagnosis(reports[-1])

    report(level=DiagnosticStatus.WARN, status="waiting", name="/reference_governor")
    status = answer(graph, states, numbers(0, 0), statuses)
    assert status.layout.dim[0].label == "slot,kappa,margin,status,mismatch"
    assert (status.data[0], status.data[3], status.data[4]) == (0, 1, 0)
    found = report(level=DiagnosticStatus.OK, status="limited", model_mismatch="False")
    assert "sum" in found["limiting_output"]
    assert float(found["margin"]) == status.data[2]
    assert float(found["step_time"]) > 0

    for bad in [(math.nan, 0), (0, math.inf), (0,)] * 10:
        assert answer(graph, states, numbers(*bad), statuses).data[3] == 4
    report(level=DiagnosticStatus.WARN, rejected_messages="30", missed_ticks="30")
    assert len(outputs) == 1
    assert 1 <= node.log.count("rejected a state") < 10

    for _ in range(5):
        answer(graph, states, numbers(0.2, -0.2), statuses)
    report(level=DiagnosticStatus.ERROR, model_mismatch="True")
    assert answer(graph, states, numbers(50, 50), statuses).data[3] == 3
    report(level=DiagnosticStatus.ERROR, status="infeasible")


def test_on_simulated_time_a_stored_v_goes_out_and_jumps_are_followed(graph, saved):
    parameters = {"autostart": True, "use_sim_time": True, "initial_reference": [R]}
    config = ROOT / "config" / "governor_joint_state.yaml"
    graph.start("governor_node", {"sets_file": saved("periodic"), **parameters}, [config])
    outputs = graph.listen(JointState, "governed_reference")
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    states, clock = graph.publisher(JointState, "state"), graph.publisher(Clock, "/clock")
    graph.wait_until_active()

    def at(position):
        return Clock(clock=Time(nanoseconds=round(position * DT)).to_msg())

    def set_clock(position):
        clock.publish(at(position))
        graph.wait(lambda: reports and reports[-1].header.stamp == at(position).clock)

    xs, vs = library_trace(paper_sets("periodic"), [[R]] * 5)
    set_clock(300)
    for tick, x in enumerate(xs.tolist()):
        output = answer(graph, states, stamped(joint_state(x), 300 + tick), outputs)
        assert output.position[0] == vs[tick]
    assert vs[4] != vs[2] or vs[3] != vs[2]

    # The state of tick 305 is lost; then the clock leaps ahead.
    for position in (305.6, 1000.1):
        output = answer(graph, clock, at(position), outputs)
        tick = math.floor(position)
        assert output.header.stamp == at(tick).clock
        assert output.position[0] == vs[2 + (tick - 2) % 3]

    set_clock(3)
    for tick, x in enumerate(xs.tolist()):
        output = answer(graph, states, stamped(joint_state(x), 3 + tick), outputs)
        assert output.position[0] == vs[tick]
    assert len(outputs) == 12


def test_a_timer_goes_on_cycling_the_stored_v_on_the_wall_clock(graph, saved):
    parameters = {"autostart": True, "trigger": "timer", "initial_reference": [R]}
    graph.start("governor_node", {"sets_file": saved("periodic"), **parameters})
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    statuses = graph.listen(Float64MultiArray, "reference_governor/status")
    states = graph.publisher(Float64MultiArray, "state")
    graph.wait_until_active()
    states.publish(numbers(0, 0))
    graph.wait(lambda: min(len(outputs), len(statuses)) >= 20)
    governor = Governor(paper_sets("periodic"))
    governor.step([0, 0], [R])
    for output, status in zip(outputs[1:20], statuses[1:20], strict=True):
        assert (output.data[0], status.data[3]) == (governor.stored(int(status.data[0])), 4)
