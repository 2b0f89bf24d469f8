"""Tables of node parameters: a frozen dataclass whose fields carry a kind and a description."""

import dataclasses
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.unknown_keys import nearest_key
from periodic_rg_ros.formats.values import MAX_COUNT, real_number, to_array, whole_number
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.messages.types import full_type_name

Table = TypeVar("Table")
# ROS itself gives these to every node.
_OF_ROS = ("use_sim_time", "start_type_description_service")
QOS_PREFIX, LIMITS_PREFIX = "qos_overrides.", "limits."
# `ros2 param dump` writes null, which ROS reads as text, and which `ros2 param load` makes "None".
_NOTHING = ("", "null", "Null", "NULL", "~", "None")
_LONGEST_TIME = 2**31  # seconds: a stamp holds no more


class Kind(NamedTuple):
    """What a parameter holds: its name in the docs, and the reader that checks a value."""

    name: str
    read: Callable[[Any], Any]


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{reprlib.repr(value)} is not a string. Put it in quotes.")
    return value


def _flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise InputError(f"is {reprlib.repr(value)}. Give true or false.")
    return word == "true"


def _seconds(value: Any) -> float:
    seconds = real_number(value)
    if not 0 <= seconds < _LONGEST_TIME:
        raise InputError(f"is {seconds:g}. Give seconds, from 0 to {_LONGEST_TIME}.")
    return seconds


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, (list, tuple)) else [value]))


def _vector(value: Any) -> tuple[float, ...]:
    numbers = to_array(value)
    if np.squeeze(numbers).ndim > 1 or not np.isfinite(numbers).all():
        raise InputError("is not a vector of finite numbers. Give one, such as [0.5, 1.0].")
    return tuple(numbers.ravel().tolist())


def choice(*words: str) -> Kind:
    """One of a few words."""

    def read(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in words:
            raise InputError(f"{reprlib.repr(value)} is not known. Choose from {', '.join(words)}.")
        return word

    return Kind("string", read)


TEXT = Kind("string", _text)
TYPE = Kind("string", lambda value: full_type_name(_text(value)))
FLAG = Kind("bool", _flag)
INTEGER = Kind("integer", lambda value: whole_number(value, -MAX_COUNT, MAX_COUNT))
NATURAL = Kind("integer", lambda value: whole_number(value, 0, MAX_COUNT))
SECONDS = Kind("double", _seconds)
TEXTS = Kind("string array", _texts)
VECTOR = Kind("double array", _vector)


def parameter(kind: Kind, default: Any, description: str) -> Any:
    """One row of a table. A default that is None or empty stands for "not set"."""
    return dataclasses.field(default=default, metadata={"kind": kind, "description": description})


def rows(table: Any) -> dict[str, "dataclasses.Field[Any]"]:
    """The rows of a table, by the parameter's name."""
    return {row.name: row for row in dataclasses.fields(table)}


def is_unset(value: Any) -> bool:
    """Whether a value is one of the ways in which ROS and launch files spell "not set"."""
    if isinstance(value, str):
        return value in _NOTHING
    return value is None or (isinstance(value, (list, tuple)) and len(value) == 0)


def is_in_no_table(name: str) -> bool:
    """Whether a parameter is ROS's own, or is named after a topic or a limit."""
    return name in _OF_ROS or name.startswith((QOS_PREFIX, LIMITS_PREFIX))


def refuse_unknown_parameters(given: Iterable[str], known: Collection[str]) -> None:
    """Raise on the first name that is neither known nor ROS's, giving the nearest that is."""
    for name in sorted(given):
        if name not in known and not is_in_no_table(name):
            nearest = nearest_key(name, [*known, *_OF_ROS])
            cure = f"Did you mean '{nearest}'?" if nearest else f"They are: {', '.join(known)}."
            raise InputError(f"{name[:64]!r} is not one of this node's parameters. {cure}")


def read_value(table: Any, name: str, value: Any) -> Any:
    """The checked value of one of the table's rows, or its default if `value` is not set."""
    row = rows(table)[name]
    with blaming_parameter(name):
        return row.default if is_unset(value) else row.metadata["kind"].read(value)


def read_table(table: type[Table], given: Mapping[str, Any]) -> Table:
    """Check the values that `given` has for the table's rows. The other rows keep their default."""
    return table(**{name: read_value(table, name, given.get(name)) for name in rows(table)})
