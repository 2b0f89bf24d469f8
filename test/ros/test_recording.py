"""`record_bag`: what the node writes is what calibration reads, and what a replay repeats."""

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros import replay_bag
from periodic_rg_ros.replay.recorded_run import read_run
from support.bags import write_sections
from support.loops import answer, library_trace, numbers
from support.ticking import DT, JOINTS, SOURCES, paper_sets

pytest.importorskip("rosbags")


def test_each_activation_gives_a_bag_with_the_run_and_its_outputs(graph, saved, tmp_path):
    parameters = {"sets_file": saved(), "state_fields": ["data[0]", "data[1]"], "state_timeout": 0}
    parameters |= {"record_bag": str(tmp_path / "run"), "y_fields": ["data[2]"], "autostart": True}
    params = write_sections(tmp_path / "params.yaml", {"/**": parameters})
    node = graph.start("governor_node", files=[params])
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    states, references = (graph.publisher(Float64MultiArray, one) for one in ("state", "reference"))
    graph.wait_until_active()
    references.publish(numbers(0.3))
    assert graph.transition("deactivate")  # and so the reference has been taken
    assert graph.transition("activate")
    xs, vs = library_trace(paper_sets(), [0.3] * 20)
    for k, x in enumerate(xs):
        answer(graph, states, numbers(*x, k), outputs)
    assert node.stop() == 0

    assert sorted(path.name for path in tmp_path.glob("*run*")) == ["run", "run_2"]
    run = read_run(tmp_path / "run_2", params, period=3)
    assert run.slot.tolist() == [k % 3 for k in range(20)]
    assert np.array_equal(np.hstack([run.x, run.v, run.y]), np.c_[xs, vs, range(20)])
    assert replay_bag(tmp_path / "run_2", params, tolerance=0).matches


def test_y_is_recorded_from_a_topic_of_its_own(graph, saved, tmp_path):
    parameters = {"sets_file": saved(), "state_timeout": 0, "autostart": True, **SOURCES["stamp"]}
    parameters |= {"record_bag": str(tmp_path / "run.mcap"), "y_type": JOINTS, "y_fields": "effort"}
    params = write_sections(tmp_path / "params.yaml", {"reference_governor": parameters})
    node = graph.start("governor_node", files=[params], remappings=["y:=torques"])
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    states, torques = (graph.publisher(JointState, one) for one in ("state", "torques"))
    graph.wait_until_active()
    for k in range(1, 11):
        message = JointState(position=[0.0, 0.0], effort=[float(k), -1.0])
        message.header.stamp.nanosec = k * DT
        torques.publish(message)
        answer(graph, states, message, outputs)
    assert graph.transition("deactivate")
    assert node.stop() == 0

    run = read_run(
        tmp_path / "run.mcap", params, period=3, sample_time=0.02, remap={"y": "torques"}
    )
    assert run.y.tolist() == [[k, -1] for k in range(1, 11)]
