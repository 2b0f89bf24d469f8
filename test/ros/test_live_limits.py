"""Limits that are set as parameters while the node runs, and again in a replay of that run."""

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message

from periodic_rg_ros import Model, compute_sets, replay_bag
from periodic_rg_ros.bags.types import bag_type
from support.bags import read_records, write_records, write_sections
from support.graph import GOVERNOR
from support.loops import answer, diagnosis, numbers

EVENT = bag_type("rcl_interfaces/msg/ParameterEvent")


def test_a_limit_is_set_refused_and_widened_and_the_replay_agrees(graph, tmp_path):
    model = Model(
        A=0.8, B=0.2, y_min=-1, y_max=1, output_names=["speed"], adjustable_limits=["speed"]
    )
    compute_sets(model.replace(v_min=-1, v_max=1)).save(tmp_path / "sets.npz")
    keys = {"sets_file": "sets.npz", "initial_reference": [2.0], "limits": {"speed": [-0.9, 0.9]}}
    params = write_sections(tmp_path / "governor.yaml", {"/**": keys})
    graph.start("governor_node", {"autostart": True, "record_bag": tmp_path / "run.mcap"}, [params])
    outputs = graph.listen(type(numbers()), "governed_reference")
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    events = graph.listen(ParameterEvent, "/parameter_events")
    states, xs = graph.publisher(type(numbers()), "state"), [0.0]
    graph.wait_until_active()

    def run(ticks):
        for _ in range(ticks):
            xs.append(0.8 * xs[-1] + 0.2 * answer(graph, states, numbers(xs[-1]), outputs).data[0])
        return xs[-1]

    def ask(value):
        parameter = Parameter("limits.speed", value=value).to_parameter_msg()
        request = SetParameters.Request(parameters=[parameter])
        return graph.call(SetParameters, f"{GOVERNOR}/set_parameters", request).results[0]

    def report(**wanted):
        graph.wait(lambda: reports and wanted.items() <= diagnosis(reports[-1]).items())

    assert 0.85 < run(25) <= 0.9
    assert ask([-0.5, 0.5]).successful
    assert run(1) > 0.5
    report(level=DiagnosticStatus.WARN, limits="-0.5 <= speed <= 0.5", limits_in_force="False")
    assert 0.45 < run(40) <= 0.5
    report(level=DiagnosticStatus.OK, limits_in_force="True")
    for bad, words in [
        ([0.3, 0.2], "cannot be held"),
        ([0.0, 2.0], "widest"),
        ([1.0], "two numbers"),
    ]:
        result = ask(bad)
        assert not result.successful and words in result.reason
    assert run(5) <= 0.5
    assert ask([-np.inf, np.inf]).successful
    assert 0.95 < run(25) <= 1
    report(level=DiagnosticStatus.OK, limits="", limits_in_force="True")
    assert graph.transition("deactivate")
    assert replay_bag(tmp_path / "run.mcap", params, tolerance=0).matches

    # The same from the events that ROS itself sent, as rosbag2 would have recorded them.
    graph.wait(lambda: len([event for event in events if event.changed_parameters]) >= 2)
    sent = [event for event in events if event.changed_parameters][-2:]
    records = read_records(tmp_path / "run.mcap")
    places = [i for i, record in enumerate(records) if record.topic == "/parameter_events"]
    for i, event in zip(places[1:], sent, strict=True):
        records[i] = records[i]._replace(message=EVENT.decode(serialize_message(event)))
    del records[places[0]]
    assert replay_bag(write_records(tmp_path / "ros.mcap", records), params, tolerance=0).matches
    without = [record for record in records if record.topic != "/parameter_events"]
    assert not replay_bag(
        write_records(tmp_path / "bare.mcap", without), params, tolerance=0
    ).matches
