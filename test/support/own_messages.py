"""Message types of our own making, in the shapes of packages that have no wheel.

The field names and types are those of PX4's px4_msgs and of ros2_control's control_msgs. For a bag
they are plain definitions. Over DDS each travels as JSON in a std_msgs/String, by that type's own
support, so no compiler is needed. They cannot talk to the real packages.
"""

import array
import ctypes
import json
import re
from pathlib import Path

import numpy as np

PACKAGES = Path(__file__).with_name("own_packages")
DEFINITIONS = {
    "control_msgs/msg/MultiDOFCommand": "string[] dof_names,float64[] values,float64[] values_dot",
    "px4_msgs/msg/TrajectorySetpoint": "uint64 timestamp,float32[3] position,float32[3] velocity,"
    "float32[3] acceleration,float32[3] jerk,float32 yaw,float32 yawspeed",
    "px4_msgs/msg/VehicleOdometry": "uint64 timestamp,uint64 timestamp_sample,uint8 pose_frame,"
    "float32[3] position,float32[4] q,float32[3] velocity",
}
DEFINITIONS = {name: text.replace(",", "\n") for name, text in DEFINITIONS.items()}
_IN_IDL = {"float32": "float", "float64": "double"}
_FROM_PY = ctypes.PYFUNCTYPE(ctypes.c_bool, ctypes.py_object, ctypes.c_void_p)
_TO_PY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)
_KEPT = []  # a callback must outlive its capsule


def _function(prototype, capsule):
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return prototype(pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None))


def _capsule(callback):
    _KEPT.append(callback)
    new = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    return new(("PyCapsule_New", ctypes.pythonapi))(ctypes.cast(callback, ctypes.c_void_p), 0, 0)


def _held(kind, length, value):
    """A field's value as a generated class holds it; with None, its default."""
    if not length:
        number = float if kind.startswith("float") else int
        assert value is None or type(value) is number, f"{value!r} is not a {kind}"
        return number(value or 0)
    if length != "[]":
        return np.zeros(int(length[1:-1]), kind) if value is None else np.array(value, kind)
    items = [] if value is None else list(value)
    return items if kind == "string" else array.array("d", items)


def message_class(name):
    """A class that rclpy can publish and take."""
    from std_msgs.msg import String

    type(String).__import_type_support__()
    fields = re.findall(r"(\w+)(\[\d*\])? (\w+)", DEFINITIONS[name])
    declared = {
        field: f"sequence<{_IN_IDL.get(kind, kind)}>"
        if length == "[]"
        else _IN_IDL.get(kind, kind) + length
        for kind, length, field in fields
    }
    pack, unpack = (
        _function(_FROM_PY, String._CONVERT_FROM_PY),
        _function(_TO_PY, String._CONVERT_TO_PY),
    )

    def from_py(message, raw):
        checked = vars(Message(**vars(message)))
        return pack(String(data=json.dumps(checked, default=lambda items: items.tolist())), raw)

    class Support(type):
        _TYPE_SUPPORT = String._TYPE_SUPPORT
        _CREATE_ROS_MESSAGE = String._CREATE_ROS_MESSAGE
        _DESTROY_ROS_MESSAGE = String._DESTROY_ROS_MESSAGE
        _CONVERT_FROM_PY = _capsule(_FROM_PY(from_py))
        _CONVERT_TO_PY = _capsule(_TO_PY(lambda raw: Message(**json.loads(unpack(raw).data))))

    class Message(metaclass=Support):
        def __init__(self, **values):
            for kind, length, field in fields:
                setattr(self, field, _held(kind, length, values.get(field)))

        @classmethod
        def get_fields_and_field_types(cls):
            return declared

    return Message
