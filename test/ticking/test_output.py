"""What goes out beside v: the reference's other fields, constants, times, and trajectories."""

import math

import numpy as np
import pytest

from periodic_rg_ros import Error
from periodic_rg_ros.messages.fields import stamp_of
from periodic_rg_ros.messages.stamps import nanoseconds, set_time
from periodic_rg_ros.ticking.health import Level
from support.ticking import ARRAY, DT, JOINTS, START, array, make_ticker, message, paper_sets, sent

TWIST, POSE = "geometry_msgs/msg/Twist", "geometry_msgs/msg/PoseStamped"
TRAJECTORY, SETPOINT = "trajectory_msgs/msg/JointTrajectory", "px4_msgs/msg/TrajectorySetpoint"
R = 0.01  # passes at once


def ticker_for(kind, path, **parameters):
    both = {"reference_type": kind, "output_type": kind}
    paths = {"reference_fields": path, "output_fields": path}
    return make_ticker(paper_sets(), **{**both, **paths, **parameters})


def output(ticker, reference=None, now=START):
    if reference is not None:
        ticker.reference(reference, now)
    return sent(ticker, ticker.state(array(0, 0), now))


def trajectory(names, *points, start=0, **arrays):
    """Each point is a time in ticks, and then the positions."""
    made = [
        message("trajectory_msgs/msg/JointTrajectoryPoint", positions=positions, **arrays)
        for _, *positions in points
    ]
    for point, (ticks, *_) in zip(made, points, strict=True):
        set_time(point.time_from_start, round(ticks * DT))
    return message(TRAJECTORY, start, joint_names=list(names), points=made)


@pytest.mark.parametrize("index", [0, 1, 2])
def test_an_array_goes_out_whole_and_the_reference_is_left_alone(index):
    ticker, data = ticker_for(ARRAY, f"data[{index}]", other_fields="reference"), [1.2, -0.7, 0.5]
    reference = array(*data)
    found = output(ticker, reference).data.tolist()
    assert reference.data.tolist() == data
    assert 0 < found.pop(index) / data.pop(index) < 0.2
    assert found == data


def test_a_pose_keeps_its_height_orientation_and_frame_and_gets_the_ticks_time():
    ticker = ticker_for(POSE, "pose.position.x", other_fields="reference")
    fields = {"pose__position__z": 10.0, "pose__orientation__z": 0.6, "header__frame_id": "map"}
    reference = message(POSE, 5, pose__position__x=R, **fields)
    assert output(ticker, reference) == message(POSE, START, pose__position__x=R, **fields)


@pytest.mark.parametrize(
    ("kind", "path", "silent"),
    [
        (ARRAY, "data[2]", True),
        (ARRAY, "data[0]", True),
        (POSE, "pose.position.x", True),
        (SETPOINT, "position[0]", True),
        (TWIST, "linear.x", False),
        (JOINTS, "position[a]", False),
    ],
)
def test_with_no_reference_yet_no_other_position_is_made_up(kind, path, silent):
    ticker = ticker_for(kind, path, other_fields="reference", initial_reference=[R])
    assert (output(ticker) is None) == silent
    assert any("initial_reference is not sent" in text for text in ticker.warnings()) == silent
    assert ("waiting for the first reference" in ticker.health.summary()[1]) == silent


@pytest.mark.parametrize(
    ("kind", "path", "fields", "dropped"),
    [
        (TWIST, "linear.x", {"linear__x": R, "angular__z": 0.8}, "angular.z"),
        (TWIST, "linear.x", {"linear__x": R}, None),
        (POSE, "pose.position.x", {"time": 7}, None),
        (POSE, "pose.position.x", {"pose__orientation__w": 0.6}, "pose.orientation.w"),
        (ARRAY, "data[1]", {"data": [0, R, 0.5]}, "data[2]"),
        (JOINTS, "position[a]", {"name": ["b", "a"], "position": [0, R]}, None),
        (JOINTS, "position[a]", {"name": ["b", "a"], "position": [1, R]}, "position[0]"),
        (SETPOINT, "position[0]", {"timestamp": 5, "yaw": math.nan}, "yaw"),
    ],
)
def test_a_dropped_number_is_warned_of_unless_the_user_has_chosen(kind, path, fields, dropped):
    unset, chosen = ticker_for(kind, path), ticker_for(kind, path, other_fields="default")
    assert repr(output(unset, message(kind, **fields))) == repr(
        output(chosen, message(kind, **fields))
    )
    level, text = unset.health.summary()
    assert (level, f"'s {dropped} does" in text) == ((Level.WARN, True) if dropped else (0, False))
    assert chosen.health.summary()[0] == Level.OK


def test_constants_make_a_trajectory_of_every_joint_from_a_bare_number():
    constants = [
        "header.stamp=0",
        "header.frame_id=arm",
        "points[0].time_from_start=1.05",
        "points[0].positions[lift]=0.25",
        "joint_names=[lift, pan]",
    ]
    wiring = {"output_type": TRAJECTORY, "output_fields": "points[0].positions[pan]"}
    ticker = make_ticker(paper_sets(), **wiring, output_constants=constants)
    found = output(ticker, array(R))
    assert (stamp_of(found), found.header.frame_id, found.joint_names) == (
        0,
        "arm",
        ["lift", "pan"],
    )
    assert found.points[0].positions.tolist() == [0.25, R]
    assert nanoseconds(found.points[0].time_from_start) == 1_050_000_000
    assert ticker.warnings() == []
    assert "ends as it begins" in make_ticker(paper_sets(), **wiring).warnings()[0]


@pytest.mark.parametrize("other_fields", ["reference", "default"])
def test_nan_is_kept_or_given_and_the_outputs_own_timestamp_is_filled(other_fields):
    stamps = {"stamp_field": "timestamp", "stamp_unit": 1e-6}
    constants = ["velocity=nan", "position=[0, 3, -10]", "yaw=nan"]
    more = {"other_fields": other_fields, "output_constants": constants, **stamps}
    ticker = ticker_for(SETPOINT, "position[0]", **more)
    reference = message(SETPOINT, timestamp=1, velocity=[1, 2, 3], yawspeed=math.nan)
    found = output(ticker, reference)
    assert (found.timestamp, found.position.tolist()) == (START // 1000, [0, 3, -10])
    assert np.isnan([*found.velocity, found.yaw]).all()
    assert math.isnan(found.yawspeed) == (other_fields == "reference")


def test_a_reference_that_a_constant_would_leave_a_hole_in_is_rejected_whole():
    more = {"other_fields": "reference", "output_constants": ["data[3]=7"]}
    ticker = ticker_for(ARRAY, "data[0]", **more)
    assert output(ticker, array(R, 1, 2)).data.tolist() == [R, 1, 2, 7]
    assert output(ticker, array(0, 5)).data.tolist() == [R, 1, 2, 7]
    assert "leaves data[2] at 0" in ticker.health.summary()[1]


@pytest.mark.parametrize(
    ("kind", "path", "parameters", "words"),
    [
        (TWIST, "linear.x", {"output_constants": "linear.x=1"}, "in v's place"),
        (TWIST, "linear.x", {"output_constants": "linear.y"}, "not path=value"),
        (TWIST, "linear.x", {"output_constants": "linear.y=1+1"}, "Give a number"),
        (TWIST, "linear.x", {"output_constants": "angular=0"}, "Go on to one of"),
        (TWIST, "linear.x", {"output_constants": "angulr.z=0"}, "Did you mean `angular`"),
        (POSE, "pose.position.x", {"output_constants": "header.stamp=nan"}, "Give seconds"),
        (SETPOINT, "yaw", {"output_constants": "timestamp=-1"}, "whole number from 0"),
        (SETPOINT, "yaw", {"output_constants": "yawspeed=1e99"}, "does not fit"),
        (SETPOINT, "yaw", {"output_constants": "jerk=[1, 2]"}, "gives 2 items"),
        (JOINTS, "position[a]", {"output_constants": "effort=0"}, "Give a list"),
        (JOINTS, "position[a]", {"output_constants": "effort[b]=0"}, r"leaves effort\[a\]"),
        (
            JOINTS,
            "effort[a]",
            {"output_constants": "name=[a]", "other_fields": "reference"},
            "names",
        ),
        (
            ARRAY,
            "data[0]",
            {
                "output_type": "std_msgs/Float64",
                "output_fields": "data",
                "other_fields": "reference",
            },
            "one type",
        ),
        (TRAJECTORY, "points[1].effort[0]", {"other_fields": "reference"}, "ungoverned"),
    ],
)
def test_an_output_that_cannot_be_made_is_refused(kind, path, parameters, words):
    with pytest.raises(Error, match=words):
        ticker_for(kind, path, **parameters)


@pytest.mark.parametrize("point", ["0", "-1"])
@pytest.mark.parametrize("other_fields", ["reference", "default"])
def test_a_trajectory_is_followed_in_time(point, other_fields):
    ticker = ticker_for(TRAJECTORY, f"points[{point}].positions[a]", other_fields=other_fields)
    points = (0, 1, 0), (4, 3, R), (6, 2, -R)
    ticker.reference(trajectory("ba", *points, velocities=[1, 1]), START)
    found = [output(ticker, now=START + n * DT) for n in range(9)]
    times, b, a = zip(*points, strict=True)
    rows = np.array([one.points[0].positions for one in found])
    assert rows[:, -1] == pytest.approx(np.interp(range(9), times, a))
    assert [(len(one.points), len(one.points[0].velocities)) for one in found] == [(1, 0)] * 9
    if other_fields == "reference":
        assert rows[:, 0] == pytest.approx(np.interp(range(9), times, b))
        assert (stamp_of(found[0]), nanoseconds(found[0].points[0].time_from_start)) == (0, DT)


def test_joints_that_pass_through_take_the_time_that_the_planner_gave_them():
    state = {"state_type": JOINTS, "state_fields": ["position[a]", "velocity[a]"]}
    ticker = ticker_for(TRAJECTORY, "points[0].positions[a]", other_fields="reference", **state)

    def b(ticks):
        at = {"name": ["a", "b"], "position": [0, 1], "velocity": [0, 0]}
        ticked = (
            ticker.state(message(JOINTS, START + n * DT, **at), START + n * DT) for n in ticks
        )
        return [sent(ticker, tick).points[0].positions[1] for tick in ticked]

    ticker.reference(trajectory("ab", (19, 0, 3)), START)
    assert b(range(4)) == pytest.approx([1.1, 1.2, 1.3, 1.4])  # from where the state has it
    assert b([12]) == pytest.approx([1.8])  # no leap after lost states
    ticker.reference(trajectory("ab", (3, 0, 1)), START + 12 * DT)
    assert b(range(13, 18)) == pytest.approx([1.6, 1.4, 1.2, 1, 1])  # from the last command


def test_a_lone_point_stands_at_once_and_a_stamp_says_when_a_trajectory_starts():
    ticker = ticker_for(TRAJECTORY, "points[0].positions[a]")
    assert output(ticker, trajectory("a", (100, R))).points[0].positions[0] == R
    begun = trajectory("a", (0, 0), (10, R), start=START - 3 * DT)
    assert output(ticker, begun, START + DT).points[0].positions[0] == pytest.approx(0.4 * R)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (trajectory("a"), "`points` is empty"),
        (trajectory("a", (1, 0), (1, 0)), "does not rise"),
        (trajectory("a", (1, 0), (2, math.nan)), "is nan"),
        (trajectory("a", (1, 0), (2,)), "0 items for 1 names"),
        (trajectory("a", (1, 0), (2, 0), start=START - 9 * DT), "ended 0.14 s ago"),
    ],
)
def test_a_bad_trajectory_is_rejected_and_the_last_stands(bad, cause):
    ticker = ticker_for(TRAJECTORY, "points[0].positions[a]", other_fields="reference")
    output(ticker, trajectory("a", (0, R)))
    assert output(ticker, bad).points[0].positions.tolist() == [R]
    assert cause in ticker.health.summary()[1]
