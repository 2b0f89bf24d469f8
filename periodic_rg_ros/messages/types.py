"""What the field paths need to know of a message type, and the types that ROS has installed."""

import importlib
import re
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from periodic_rg_ros.errors import InputError

_NAME = re.compile(r"([A-Za-z]\w*)/(?:msg/)?([A-Za-z]\w*)", re.ASCII)
_DECLARATION = re.compile(
    r"(?P<sequence>sequence<)?(?P<kind>[\w/ ]+)(?:<\d+>)?(?:, *\d+)?>?(?:\[(?P<length>\d+)\])?"
)
_MSG_SPELLING = {"double": "float64", "float": "float32", "boolean": "bool"}


class Field(NamedTuple):
    """One field of a message."""

    kind: "str | MessageType"  # as in a .msg file: float64, int32, string...; or a nested type
    length: int | None  # None: one value. 0: a sequence. Else an array of this fixed length


class MessageType(Protocol):
    """A message type, from ROS or from a bag."""

    @property
    def name(self) -> str:
        """The full name, such as std_msgs/msg/Header."""

    def fields(self) -> dict[str, Field]:
        """The fields, by name."""

    def blank(self) -> Any:
        """A new message with the default values."""


def full_type_name(name: str) -> str:
    """`package/msg/Type`, from that or from `package/Type`."""
    match = _NAME.fullmatch(name.strip())
    if match is None:
        raise InputError(
            f"{name!r} is not a message type. Spell it as in sensor_msgs/msg/JointState."
        )
    return f"{match[1]}/msg/{match[2]}"


@dataclass(frozen=True)
class InstalledType:
    """A type whose generated Python class can be imported."""

    name: str
    message_class: Any

    def fields(self) -> dict[str, Field]:
        declared = self.message_class.get_fields_and_field_types()
        return {name: _field(declaration) for name, declaration in declared.items()}

    def blank(self) -> Any:
        return self.message_class()


def installed_type(name: str) -> InstalledType:
    """The installed message type of that name."""
    name = full_type_name(name)
    package, _, kind = name.split("/")
    try:
        message_class = getattr(importlib.import_module(f"{package}.msg"), kind, None)
    except ImportError:
        message_class = None
    if not hasattr(message_class, "get_fields_and_field_types"):
        raise InputError(
            f"the message type {name} is not installed. Check its spelling, and source the "
            "workspace that has it."
        )
    return InstalledType(name, message_class)


def _field(declaration: str) -> Field:
    match = _DECLARATION.fullmatch(declaration)
    if match is None:
        return Field(declaration, None)
    kind = match["kind"]
    length = 0 if match["sequence"] else int(match["length"]) if match["length"] else None
    return Field(installed_type(kind) if "/" in kind else _MSG_SPELLING.get(kind, kind), length)


def integer_range(kind: "str | MessageType") -> range | None:
    """The values that a field of this kind can hold; None if it is not an integer."""
    match = re.fullmatch(r"(u?)int(\d+)", kind) if isinstance(kind, str) else None
    if match is None:
        return None
    count = 2 ** int(match[2])
    return range(count) if match[1] else range(-count // 2, count // 2)
