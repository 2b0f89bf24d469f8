"""Field paths, on a bag's messages. test/ros runs them on rclpy's."""

import math

import numpy as np
import pytest

from periodic_rg_ros import Error
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.messages.fields import Reader, Writer, stamp_of
from support.ticking import START, make_ticker, paper_sets

JOINTS, ODOMETRY = "sensor_msgs/msg/JointState", "nav_msgs/msg/Odometry"
ARRAY = "std_msgs/msg/Float64MultiArray"


def joint_state(name, position, velocity=()):
    message = bag_type(JOINTS).blank()
    message.name, message.position, message.velocity = name, np.array(position), np.array(velocity)
    return message


@pytest.mark.parametrize(
    ("name", "paths"),
    [
        (ARRAY, ()),
        (ARRAY, ("data[3]", "data[1]")),
        (JOINTS, ("position",)),
        (JOINTS, ("position[arm/hip.1]", "position[knee]")),
        (JOINTS, ("position['7']", "effort['7']")),
        (ODOMETRY, ("pose.pose.position.y", "twist.covariance[35]")),
        ("geometry_msgs/msg/PoseArray", ("poses[1].position.x", "poses[0].position.z")),
        ("sensor_msgs/msg/MultiDOFJointState", ("twist[a].linear.x", "twist[b].angular.z")),
        (
            "trajectory_msgs/msg/JointTrajectory",
            ("points[0].positions[b]", "points[0].positions[a]"),
        ),
    ],
)
def test_what_is_written_is_read_back_from_the_wire(name, paths):
    kind = bag_type(name)
    sent = kind.encode(Writer(kind, paths, 2).write(np.array([0.1, -7.0])))
    assert Reader(kind, paths, 2).read(kind.decode(sent)).tolist() == [0.1, -7.0]


def test_a_single_number_needs_no_path():
    kind = bag_type("std_msgs/msg/Float64")
    assert Writer(kind, (), 1).write(np.array([2.5])).data == 2.5


def test_joints_are_matched_by_name_and_unused_fields_may_hold_anything():
    reader = Reader(bag_type(JOINTS), ("position[a]", "position[b]"), 2)
    assert reader.read(joint_state(["b", "c", "a"], [2, math.nan, 1])).tolist() == [1, 2]
    assert reader.read(joint_state(["a", "b"], [1, 2], [math.inf])).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("names", "position", "cause"),
    [
        (["b"], [1.0], "'a' 0 times"),
        (["a", "a"], [1.0, 2.0], "'a' 2 times"),
        (["b", "a"], [], "0 items for 2 names"),
        (["a", "b"], [1.0], "1 items for 2 names"),
        (["a"], [math.nan], r"`position\[a\]` is nan"),
    ],
)
def test_a_message_that_does_not_give_the_number_is_rejected(names, position, cause):
    with pytest.raises(Error, match=cause):
        Reader(bag_type(JOINTS), ("position[a]",), 1).read(joint_state(names, position))


@pytest.mark.parametrize(
    ("name", "paths", "words"),
    [
        (ODOMETRY, (), "no `data` array"),
        (ODOMETRY, ("pose.pose.positon.x",), "Did you mean `position`"),
        (ODOMETRY, ("pose.pose.position",), "Go on to one of: x, y, z"),
        (ODOMETRY, ("pose.pose.position.x.y",), "no fields"),
        (ODOMETRY, ("child_frame_id",), "is a string"),
        (ODOMETRY, ("pose.covariance[36]",), "from 0 to 35"),
        (ODOMETRY, ("pose.covariance",), "gives 36 numbers, and the model has 1"),
        (ODOMETRY, ("pose[0]",), "not an array"),
        (ARRAY, ("data[-1]",), "no item -1"),
        (ARRAY, ("data[99999999999]",), "no item"),
        (ARRAY, ("data[hip]",), "no list of names"),
        (ARRAY, ("data[0]", "data[1]"), "gives 2 numbers"),
        (ARRAY, ("data", "data[1]"), "whole array"),
        (ARRAY, ("layout.dim.size",), "Pick one item"),
        *((ARRAY, (text,), "not a path") for text in ("", "data[", "data.", "__class__", "a b")),
    ],
)
def test_a_bad_path_is_refused_with_its_cause(name, paths, words):
    with pytest.raises(Error, match=words):
        Reader(bag_type(name), paths, 1)


@pytest.mark.parametrize(
    ("name", "paths", "words"),
    [
        ("std_msgs/msg/Int32MultiArray", (), "rounded"),
        (ARRAY, ("data[0]", "data[0]"), "twice"),
        (JOINTS, ("position[a]", "velocity[b]"), r"leaves position\[b\] at 0"),
    ],
)
def test_an_output_that_would_change_v_is_refused(name, paths, words):
    with pytest.raises(Error, match=words):
        Writer(bag_type(name), paths, 2)


@pytest.mark.parametrize(
    ("output", "field", "more", "frame"),
    [
        ("PoseStamped", "pose.position.x", {}, "odom"),
        ("TwistStamped", "twist.linear.x", {}, "base"),
        ("PoseStamped", "pose.position.x", {"output_frame": "map"}, "map"),
    ],
)
def test_the_output_header_has_the_states_stamp_and_the_right_frame(output, field, more, frame):
    ticker = make_ticker(
        paper_sets(),
        state_type=ODOMETRY,
        state_fields=["pose.pose.position.x", "twist.twist.linear.x"],
        output_type=f"geometry_msgs/{output}",
        output_fields=field,
        **more,
    )
    state = bag_type(ODOMETRY).blank()
    state.header.frame_id, state.child_frame_id, state.header.stamp.sec = "odom", "base", 12
    message = ticker.output(ticker.state(state, START))
    assert (stamp_of(message), message.header.frame_id) == (12 * 10**9, frame)
