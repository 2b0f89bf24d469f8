"""The replay has what the node has: several state topics, other fields, and silence."""

import pytest

from periodic_rg_ros import Error, Governor, replay_bag
from periodic_rg_ros.simulation.plant import Plant
from support.bags import read_records, write_records, write_sections
from support.ticking import DT, JOINTS, START, message, paper_sets

IMU, TWIST = "sensor_msgs/msg/Imu", "geometry_msgs/msg/Twist"
PARAMETERS = {
    "state_type": JOINTS,
    "state_topics": [f"imu={IMU}"],
    "state_fields": ["position[a]", "imu:angular_velocity.z"],
    **dict.fromkeys(("reference_type", "output_type"), TWIST),
    **dict.fromkeys(("reference_fields", "output_fields"), "linear.x"),
    "other_fields": "reference",
    "reference_timeout": 0.11,
}
REMAP = {"imu": "/imu/data"}


def replayed(folder, planner=True, **changes):
    governor, plant, vs = Governor(paper_sets()), Plant(paper_sets().model), []
    records = [("/reference", START, message(TWIST, linear__x=0.15, angular__z=0.8))] * planner
    for n in range(12):
        time, x = START + n * DT, plant.x
        vs.append(governor.step(x, [0.15]).v[0])
        plant.step(vs[-1:])
        records.append(("/state", time + 1, message(JOINTS, time, name=["a"], position=x[:1])))
        records.append(("/imu/data", time + 2, message(IMU, time + 9, angular_velocity__z=x[1])))
    paper_sets().save(folder / "sets.npz")
    keys = {"sets_file": str(folder / "sets.npz"), **PARAMETERS, **changes}
    params = write_sections(folder / "governor.yaml", {"/**": keys})
    bag = write_records(folder / "in.mcap", records)
    return replay_bag(bag, params, folder / "out.mcap", remap=REMAP), vs


def test_a_split_state_is_governed_until_the_reference_times_out(tmp_path):
    summary, vs = replayed(tmp_path)
    records = read_records(tmp_path / "out.mcap")
    outputs = [record.message for record in records if record.topic == "/governed_reference"]
    assert [(one.linear.x, one.angular.z) for one in outputs] == [(v, 0.8) for v in vs[:6]]
    assert summary.warnings == ("silent: no reference for reference_timeout",)


def test_a_run_that_is_silent_throughout_says_why(tmp_path):
    summary, _ = replayed(tmp_path, planner=False)
    assert summary.ticks == 0
    assert "waiting for the first reference" in str(summary)


def test_parts_that_never_meet_are_named(tmp_path):
    with pytest.raises(Error, match="state_skew is 0"):
        replayed(tmp_path, state_skew=0)
