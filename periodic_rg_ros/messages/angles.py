"""Quaternions as roll, pitch and yaw (about the fixed x, y and z, as in tf2), and whole turns."""

import math
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError

EULER_ANGLES = ("roll", "pitch", "yaw")
_SHORTEST = 1e-6  # a quaternion below this length was never filled in


def euler_angles(quaternion: Any) -> list[float]:
    """Of a message with w, x, y and z, or of an array in that order. Its length need not be 1."""
    w, x, y, z = parts = _parts(quaternion)
    length = math.hypot(*parts)
    if not _SHORTEST < length < math.inf:
        raise InputError(f"the quaternion (w, x, y, z) = {tuple(parts)} is no rotation")
    w, x, y, z = w / length, x / length, y / length, z / length
    across, along = 2 * (w * x + y * z), w * w - x * x - y * y + z * z
    return [
        math.atan2(across, along),
        math.atan2(2 * (w * y - x * z), math.hypot(across, along)),
        math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z),
    ]


def euler_angles_or_level(quaternion: Any) -> list[float]:
    """The same, but 0 for a quaternion that was never filled in."""
    try:
        return euler_angles(quaternion)
    except InputError:
        return [0.0, 0.0, 0.0]


def set_euler_angles(quaternion: Any, angles: list[float]) -> None:
    """Make a quaternion that rotation, in place."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a / 2), math.sin(a / 2)) for a in angles)
    parts = (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )
    if hasattr(quaternion, "w"):
        quaternion.w, quaternion.x, quaternion.y, quaternion.z = parts
    else:
        quaternion[:] = parts


def whole_turns(values: Array, near: Array, turns: Array) -> Array:
    """The multiple of its turn that brings each value nearest `near`. A turn may be 0."""
    shift: Array = turns * np.round((near - values) / np.where(turns > 0, turns, np.inf))
    return shift


def _parts(quaternion: Any) -> list[float]:
    if hasattr(quaternion, "w"):
        return [float(getattr(quaternion, part)) for part in "wxyz"]
    return [float(part) for part in quaternion]
