"""A message's fields as a vector, and a vector as a message. For rclpy's messages and a bag's."""

import array
import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import Error, InputError
from periodic_rg_ros.messages.paths import FieldPath, Hop, parse_paths
from periodic_rg_ros.messages.types import MessageType

SECOND = 1_000_000_000  # times are whole nanoseconds
_LAST_STAMP = 2**31 * SECOND - 1  # a stamp's seconds are an int32
_LARGEST = 1e30  # beyond any measurement, and far from overflow in a step or a tick's time


@contextmanager
def blaming_parameter(name: str) -> Iterator[None]:
    """Put a parameter's name in front of any error raised in the block."""
    try:
        yield
    except Error as error:
        raise InputError(f"{name}: {error}") from None


def has_header(kind: MessageType) -> bool:
    """Whether messages of this type have the standard header."""
    header = kind.fields().get("header")
    return header is not None and getattr(header.kind, "name", "") == "std_msgs/msg/Header"


def stamp_of(message: Any) -> int:
    """The time in a message's header."""
    stamp = message.header.stamp
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


class Reader:
    """Takes a vector of `size` finite numbers out of messages of one type."""

    def __init__(self, kind: MessageType, texts: tuple[str, ...], size: int) -> None:
        self._paths = parse_paths(kind, texts, size)
        self._size = size
        self._whole = self._paths[0].is_array

    def read(self, message: Any) -> Array:
        """The vector, or an InputError that says what is wrong with the message."""
        if self._whole:
            values = _follow(self._paths[0], message)
            if len(values) != self._size:
                raise InputError(
                    f"`{self._paths[0].text}` has {len(values)} numbers, not {self._size}"
                )
        else:
            values = [_follow(path, message) for path in self._paths]
        if not math.hypot(*values) < _LARGEST:
            index = int(np.argmax(np.abs(values)))
            where = f"{self._paths[0].text}[{index}]" if self._whole else self._paths[index].text
            raise InputError(f"`{where}` is {values[index]}")
        return np.array(values, dtype=float)


def _follow(path: FieldPath, message: Any) -> Any:
    trail = [message]
    for hop in path.hops:
        value = getattr(trail[-1], hop.name)
        if hop.item is not None:
            value = value[_index(hop, len(value), trail)]
        trail.append(value)
    return trail[-1]


def _index(hop: Hop, length: int, trail: list[Any]) -> int:
    if hop.names is None:
        if not isinstance(hop.item, int) or hop.item >= length:
            raise InputError(f"`{hop.name}` has {length} items, so no item {hop.item}")
        return hop.item
    depth, field = hop.names
    names = getattr(trail[depth], field)
    if names.count(hop.item) != 1:
        raise InputError(f"`{field}` holds {hop.item!r} {names.count(hop.item)} times, not once")
    if len(names) != length:
        raise InputError(f"`{hop.name}` has {length} items for {len(names)} names")
    return int(names.index(hop.item))


class Writer:
    """Puts a vector of `size` numbers into a message, with its names and its header."""

    def __init__(self, kind: MessageType, texts: tuple[str, ...], size: int) -> None:
        paths = parse_paths(kind, texts, size)
        for path in paths:
            if not path.kind.startswith("float"):
                raise InputError(
                    f"{path.text!r} is a {path.kind}, and a rounded value may cross a limit. "
                    "Choose a floating-point field."
                )
        _require_every_name(paths)
        self.rounds = any(path.kind == "float32" for path in paths)
        """Whether a field is too narrow to hold its number exactly."""
        self._message = kind.blank()
        self._header = self._message.header if has_header(kind) else None
        for path in paths:
            _make_room(path, self._message, size)
        places = [place for path in paths for place in _places(path, self._message)]
        if len({(id(holder), key) for holder, key in places}) < size:
            raise InputError("names one field twice. Give each number a field of its own.")
        self._setters: list[Callable[[float], None]] = [
            partial(setattr, holder, key)
            if isinstance(key, str)
            else partial(holder.__setitem__, key)
            for holder, key in places
        ]

    def write(self, values: Array, stamp: int = 0, frame: str = "") -> Any:
        """The filled message. It is the same object each time: send it before the next call."""
        for setter, value in zip(self._setters, values.tolist(), strict=True):
            setter(value)
        if self._header is not None:
            time = self._header.stamp
            time.sec, time.nanosec = divmod(min(max(stamp, 0), _LAST_STAMP), SECOND)
            self._header.frame_id = frame
        return self._message


def _require_every_name(paths: tuple[FieldPath, ...]) -> None:
    """Refuse to leave a named item at 0, which whoever reads it would take for a command."""
    hops = [hop for path in paths for hop in path.hops if hop.names is not None]
    given = {(hop.name, hop.item) for hop in hops}
    for hop, other in itertools.product(hops, hops):
        if hop.names == other.names and (hop.name, other.item) not in given:
            raise InputError(
                f"leaves {hop.name}[{other.item}] at 0. Give `{hop.name}` for every name or none."
            )


def _make_room(path: FieldPath, message: Any, size: int) -> None:
    """List the names, and lengthen the sequences, that a path goes through."""
    trail = [message]
    for hop in path.hops:
        if hop.field.length is None:
            trail.append(getattr(trail[-1], hop.name))
            continue
        index = hop.item if isinstance(hop.item, int) else size - 1
        if hop.names is not None:
            names = getattr(trail[hop.names[0]], hop.names[1])
            if hop.item not in names:
                names.append(hop.item)
            index = names.index(hop.item)
        _lengthen(trail[-1], hop, index + 1)
        trail.append(getattr(trail[-1], hop.name)[index])


def _lengthen(holder: Any, hop: Hop, length: int) -> None:
    items = getattr(holder, hop.name)
    more = length - len(items)
    if more <= 0:
        return
    if not isinstance(hop.field.kind, str):
        items.extend(hop.field.kind.blank() for _ in range(more))
    elif isinstance(items, array.array):
        items.extend([0.0] * more)
    else:
        setattr(holder, hop.name, np.zeros(length, items.dtype))


def _places(path: FieldPath, message: Any) -> list[tuple[Any, int | str]]:
    """Where a path's numbers go: each an array and an index, or a message and a field."""
    trail = [message]
    place: tuple[Any, Any] = (message, "")
    for hop in path.hops:
        value = getattr(trail[-1], hop.name)
        place = (trail[-1], hop.name)
        if hop.item is not None:
            place = (value, _index(hop, len(value), trail))
            value = value[place[1]]
        trail.append(value)
    return [(trail[-1], index) for index in range(len(trail[-1]))] if path.is_array else [place]
