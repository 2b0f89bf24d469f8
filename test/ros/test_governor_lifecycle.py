"""The governor's transitions, its parameters, and how its process ends."""

import signal
import time
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros.ticking.parameter_tables import rows
from periodic_rg_ros.ticking.settings import Settings
from support.graph import GOVERNOR
from support.loops import answer, numbers, set_parameters

CYCLE = ("configure", "activate", "deactivate", "cleanup")


def test_every_transition_and_no_output_but_while_active(graph, saved):
    node = graph.start("governor_node", {"sets_file": saved(), "slot_offset": 1})
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    statuses = graph.listen(Float64MultiArray, "reference_governor/status")
    diagnostics = graph.listen(DiagnosticArray, "/diagnostics")
    states = graph.publisher(Float64MultiArray, "state")
    references = graph.publisher(Float64MultiArray, "reference")
    for label in ("cleanup", "activate", "deactivate"):
        assert not graph.transition(label)
    assert graph.state() == "unconfigured"

    assert graph.transition("configure")
    graph.wait_until_matched()
    references.publish(numbers(0.01))
    for activations in range(2):
        states.publish(numbers(0, 0))
        assert [graph.state() for _ in range(5)] == ["inactive"] * 5
        assert len(outputs) == activations
        assert activations or not diagnostics
        assert graph.transition("activate")
        assert not graph.transition("cleanup")
        # It starts afresh each time, with the reference that came while it was inactive.
        assert answer(graph, states, numbers(0, 0), statuses).data[0] == 1
        graph.wait(lambda: len(outputs) == len(statuses))
        assert list(outputs[-1].data) == [0.01]
        assert graph.transition("deactivate")

    assert graph.transition("cleanup")
    graph.wait(lambda: not graph.node.count_publishers("/governed_reference"))
    graph.wait(lambda: not graph.node.count_subscribers("/state"))
    assert all(graph.transition(label) for label in ("configure", "activate", "shutdown"))
    assert graph.state() == "finalized"
    graph.wait(lambda: not graph.node.count_publishers("/governed_reference"))
    assert (node.stop(), len(outputs)) == (0, 2)
    assert "Traceback" not in node.log


def test_a_failed_configure_logs_its_cause_and_can_be_tried_again(graph, saved, tmp_path):
    node = graph.start("governor_node")
    assert not graph.transition("configure")
    assert "cannot configure: sets_file: is not set" in node.log
    good = saved()
    damaged = tmp_path / "damaged.npz"
    damaged.write_bytes(Path(good).read_bytes()[:-200])
    attempts = [
        ({"sets_file": str(tmp_path / "missing.npz")}, "missing.npz: "),
        ({"sets_file": str(damaged)}, "damaged.npz: "),
        (
            {"sets_file": good, "state_type": "no_msgs/msg/Such"},
            "no_msgs/msg/Such is not installed",
        ),
        ({"state_type": "sensor_msgs/JointState", "state_fields": ["positon[a]"]}, "`position`?"),
    ]
    for parameters, words in attempts:
        set_parameters(graph, **parameters)
        assert not graph.transition("configure")
        assert graph.state() == "unconfigured"
        assert words in node.log
    # A list whose default is empty takes strings, or integers that stand for floats.
    set_parameters(graph, state_fields=["position[a]", "position[b]"], initial_reference=[0])
    assert graph.transition("configure")
    set_parameters(graph, epoch=5)
    assert "epoch: read at the next configure" in node.log
    assert "Traceback" not in node.log

    request = DescribeParameters.Request(names=list(rows(Settings)))
    described = graph.call(DescribeParameters, f"{GOVERNOR}/describe_parameters", request)
    assert [bool(one.description) for one in described.descriptors] == [True] * len(request.names)


@pytest.mark.parametrize(
    ("section", "line", "words"),
    [
        ("governor", "law: scalar", "under the node name 'governor'"),
        ("/**", "slot_sorce: count", "Did you mean 'slot_source'?"),
        ("/**", "qos_overrides./state.subscription.reliablity: reliable", "matches nothing here"),
    ],
)
def test_no_parameter_is_ignored_in_silence(graph, saved, tmp_path, section, line, words):
    file = tmp_path / "governor.yaml"
    file.write_text(f"{section}:\n  ros__parameters:\n    {line}\n")
    node = graph.start("governor_node", {"sets_file": saved(), "autostart": True}, [file])
    assert graph.wait_for_exit(node) == 2  # so that launch can tell
    assert words in node.log
    assert "Traceback" not in node.log


def _usage(node):
    """Kibibytes resident, threads, and open files."""
    folder = Path("/proc", str(node.process.pid))
    status = dict(line.split(":") for line in (folder / "status").read_text().splitlines())
    files = len(list((folder / "fd").iterdir()))
    return int(status["RssAnon"].split()[0]), int(status["Threads"]), files


def test_200_cycles_under_traffic_leak_nothing(graph, saved):
    node = graph.start("governor_node", {"sets_file": saved("periodic"), "trigger": "timer"})
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    states = graph.publisher(Float64MultiArray, "state")

    def traffic():
        states.publish(numbers(0, 0))

    usage = {}
    for cycle in range(1, 221):
        for label in CYCLE:
            assert graph.transition(label, meanwhile=traffic)
            if label == "activate" and cycle % 20 == 0:
                outputs.clear()
                graph.wait(lambda: outputs, traffic)
        usage[cycle] = _usage(node)
    (memory, *handles), (memory_after, *handles_after) = usage[20], usage[220]
    assert handles_after == handles
    assert memory_after - memory < 3000  # the allocator takes a third of that to settle
    assert node.stop() == 0
    assert "Traceback" not in node.log


COUNT_OBJECTS = """
import gc, sys, rclpy
from periodic_rg_ros.ros.governor import GovernorNode

rclpy.init(args=["", "--ros-args", "-p", "sets_file:=" + sys.argv[1], "--log-level", "error"])
node = GovernorNode()
for _ in range(3):
    for _ in range(20):
        node.trigger_configure(), node.trigger_activate()
        node.trigger_deactivate(), node.trigger_cleanup()
    gc.collect()
    print(len(gc.get_objects()))
"""


def test_a_cycle_leaves_not_one_python_object_behind(graph, saved):
    child = graph.spawn(["-c", COUNT_OBJECTS, saved()])
    assert graph.wait_for_exit(child) == 0
    _, before, after = map(int, child.log.split())
    assert after - before < 20


def _handles(child, number):
    status = Path("/proc", str(child.process.pid), "status").read_text()
    return int(status.split("SigCgt:")[1].split()[0], 16) >> (number - 1) & 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_a_quiet_exit_at_start_up_and_under_traffic(graph, saved, number):
    parameters = {"sets_file": saved(), "autostart": True}
    starting = graph.start("governor_node", parameters)
    graph.wait(lambda: _handles(starting, signal.SIGTERM))
    starting.process.send_signal(number)
    assert (graph.wait_for_exit(starting), "Traceback" in starting.log) == (0, False)

    running = [graph.start("governor_node", parameters), graph.start("plant_node", parameters)]
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    graph.wait(lambda: len(outputs) > 50)
    for child in running:
        child.process.send_signal(number)
        time.sleep(0.001)
        child.process.send_signal(number)  # a terminal and `ros2 launch` each send one
    for child in running:
        assert (graph.wait_for_exit(child), "Traceback" in child.log) == (0, False)
