"""Quaternions, units, scales and offsets in a field path."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from periodic_rg_ros import Error
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.messages.fields import Reader, Writer
from support.own_messages import DEFINITIONS
from support.ticking import ARRAY, JOINTS, array, message

POSE, PX4 = "geometry_msgs/msg/Pose", "px4_msgs/msg/VehicleOdometry"


def pose(x, y, z, w):
    return message(POSE, orientation__x=x, orientation__y=y, orientation__z=z, orientation__w=w)


@pytest.mark.parametrize(
    ("path", "value", "turn"),
    [
        ("data[0] * 0.5 + 1", 46, 0),
        ("-data[0]-1e1", -100, 0),
        ("2*data[0] / -4", -45, 0),
        ("radians(data[0] - 180)", -math.pi / 2, 0),
        ("unwrap(radians(data)) / 100", math.pi / 200, math.tau / 100),
    ],
)
def test_a_formula_is_applied_in_reading_and_undone_in_writing(path, value, turn):
    reader, writer = Reader(bag_type(ARRAY), (path,), 1), Writer(bag_type(ARRAY), (path,), 1)
    assert (*reader.read(array(90)), *reader.turns) == pytest.approx((value, turn))
    assert writer.write(np.array([value])).data == pytest.approx([90])


def test_a_joints_name_may_look_like_a_formula():
    reader = Reader(bag_type(JOINTS), ("-position[a:b(c) * 2]",), 1)
    assert reader.read(message(JOINTS, name=["a:b(c) * 2"], position=[3])) == [-3]


@pytest.mark.parametrize("seed", range(10))
def test_euler_angles_are_scipys_for_any_length_and_sign_and_in_either_order(seed):
    quaternion = np.random.default_rng(seed).normal(size=4)
    expected = Rotation.from_quat(quaternion).as_euler("xyz")
    cases = [
        (POSE, "orientation", pose(*quaternion)),
        (PX4, "q", message(PX4, q=np.roll(quaternion, 1))),
    ]
    for name, field, given in cases:
        kind = bag_type(name, DEFINITIONS.get(name))
        paths = tuple(f"{angle}({field})" for angle in ("roll", "pitch", "yaw"))
        reader = Reader(kind, paths, 3)
        assert reader.read(given) == pytest.approx(expected, abs=1e-5)
        assert reader.read(Writer(kind, paths, 3).write(expected)) == pytest.approx(
            expected, abs=1e-5
        )
        yaw_alone = Writer(kind, paths[2:], 1)
        yaw_alone.start_from(given)
        found = reader.read(yaw_alone.write(np.array([0.3 + math.tau])))
        assert found == pytest.approx([*expected[:2], 0.3], abs=1e-5)


@pytest.mark.parametrize("bad", [0.0, math.nan, math.inf])
def test_a_quaternion_that_is_no_rotation_is_rejected(bad):
    with pytest.raises(Error, match="is no rotation"):
        Reader(bag_type(POSE), ("yaw(orientation)",), 1).read(pose(0.0, 0.0, 0.0, bad))


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("yaw(position)", "not a quaternion"),
        ("yaw(orientation * 2)", "nothing else"),
        ("orientation", r"wrap it in roll\(\)"),
        ("position.x * 0", "cannot be undone"),
        ("position.x / 0", "cannot be undone"),
        ("position.x + 1e999", "cannot be undone"),
        ("exec(position.x)", "`exec` is not known"),
        ("__import__('os').getcwd()", "not a path"),
        ("position.x + position.y", "not a path"),
        ("position.x.__class__", "not a path"),
        ("unwrap(" * 500 + "position.x" + ")" * 500, "not a path"),
    ],
)
def test_nothing_else_is_evaluated(path, words):
    with pytest.raises(Error, match=words):
        Reader(bag_type(POSE), (path,), 1)


def test_an_angle_and_a_part_of_one_quaternion_cannot_both_be_written():
    with pytest.raises(Error, match="twice"):
        Writer(bag_type(POSE), ("yaw(orientation)", "orientation.z"), 2)
