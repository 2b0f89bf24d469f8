"""A message's fields as a vector, and a vector as a message. For rclpy's messages and a bag's."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import Error, InputError
from periodic_rg_ros.messages.angles import euler_angles, euler_angles_or_level, set_euler_angles
from periodic_rg_ros.messages.constants import Constant
from periodic_rg_ros.messages.paths import FieldPath, parse_paths
from periodic_rg_ros.messages.places import (
    Place,
    Route,
    follow,
    lengthen,
    locate,
    make_room,
    names_on,
    overlap,
    spelled,
)
from periodic_rg_ros.messages.stamps import SECOND as SECOND
from periodic_rg_ros.messages.stamps import nanoseconds, set_time
from periodic_rg_ros.messages.types import MessageType

_LARGEST = 1e30  # beyond any measurement, and far from overflow in a step or a tick's time

Setter = Callable[[float], None]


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
    return nanoseconds(message.header.stamp)


class Reader:
    """Takes a vector of `size` finite numbers out of messages of one type.

    With `gaps`, a NaN is let through. `topic` is the one that the paths name, if any.
    """

    def __init__(
        self,
        kind: MessageType,
        texts: tuple[str, ...],
        size: int,
        topic: str = "",
        gaps: bool = False,
    ) -> None:
        self.paths = parse_paths(kind, texts, size, topic)
        self._size, self._gaps = size, gaps
        self._whole = self.paths[0].is_array
        self._formulas = [path.formula for path in self.paths] * (size if self._whole else 1)
        self._plain = all(formula.is_plain for formula in self._formulas)
        self.turns = np.array([formula.turn for formula in self._formulas])
        """After how much each number comes round; 0 for one that does not."""

    def read(self, message: Any) -> Array:
        """The vector, or an InputError that says what is wrong with the message."""
        if self._whole:
            values = follow(self.paths[0].hops, message)
            if len(values) != self._size:
                raise InputError(
                    f"`{self.paths[0].text}` has {len(values)} numbers, not {self._size}"
                )
        else:
            values = [follow(path.hops, message) for path in self.paths]
        if not self._plain:
            values = [
                float(value if f.angle is None else euler_angles(value)[f.angle]) * f.scale
                + f.offset
                for value, f in zip(values, self._formulas, strict=True)
            ]
        if not math.hypot(*values) < _LARGEST:
            self._check(values)
        return np.array(values, dtype=float)

    def others_names(self, message: Any) -> list[str]:
        """The names in a message that has some, and none of those in the paths. Else empty."""
        ours = {hop.item for path in self.paths for hop in path.hops if hop.names}
        try:
            names = [name for path in self.paths for name in names_on(path.hops, message)]
        except InputError:
            return []
        return list(dict.fromkeys(names)) if ours.isdisjoint(names) else []

    def _check(self, values: Any) -> None:
        for index, value in enumerate(map(float, values)):
            if not (abs(value) < _LARGEST or (self._gaps and math.isnan(value))):
                where = f"{self.paths[0].text}[{index}]" if self._whole else self.paths[index].text
                raise InputError(f"`{where}` is {value}")


class Writer:
    """Puts a vector of `size` numbers into a message, with its names, constants and header."""

    def __init__(
        self,
        kind: MessageType,
        texts: tuple[str, ...],
        size: int,
        constants: tuple[Constant, ...] = (),
    ) -> None:
        self.paths = parse_paths(kind, texts, size)
        for path in self.paths:
            if not path.kind.startswith("float"):
                raise InputError(
                    f"{path.text!r} is a {path.kind}, and a rounded value may cross a limit. "
                    "Choose a floating-point field."
                )
        self.rounds = any(path.kind == "float32" for path in self.paths)
        """Whether a field is too narrow to hold its number exactly."""
        self._size = size
        # A whole array is put first, as the background of its items.
        self._arrays = [one for one in constants if one.hops[-1].is_array]
        self._singles = [one for one in constants if not one.hops[-1].is_array]
        fixed = {hop.name for one in constants if one.hops[0].name == "header" for hop in one.hops}
        self._stamps, self._frames = (
            has_header(kind) and name not in fixed for name in ("stamp", "frame_id")
        )
        self.start_from(kind.blank(), padded=True)

    def start_from(self, message: Any, padded: bool = False) -> None:
        """Write into this message from now on. If it is refused, the last one stays in use.

        Only if `padded` may an array be filled up with zeros, to reach an index.
        """
        for constant in self._arrays:
            make_room(constant.hops, message)
            constant.put(message)
        ways = [path.hops for path in self.paths] + [one.hops for one in self._singles]
        added: dict[Route, str | None] = {}
        for hops in ways * 2:  # twice, as a later path may add a name
            added |= make_room(hops, message)
        places = [locate(hops, message) for hops in ways]
        routes = [place.route for place in places]
        self._refuse_overlaps(routes)
        for route, name in sorted(added.items()):
            if (name or not padded) and not any(overlap(route, given) for given in routes):
                raise InputError(
                    f"leaves {spelled(route[:-1])}[{name or route[-1]}] at 0, which would be taken "
                    "for a command. Give it a value too."
                )
        for constant in self._singles:
            constant.put(message)
        self._setters = self._bind(places)
        self.message = message
        """The message that is written into."""

    def write(self, values: Array, stamp: int = 0, frame: str = "") -> Any:
        """The filled message. It is the same object each time: send it before the next call."""
        for setter, value in zip(self._setters, values.tolist(), strict=True):
            setter(value)
        if self._stamps:
            set_time(self.message.header.stamp, stamp)
        if self._frames:
            self.message.header.frame_id = frame
        return self.message

    def _refuse_overlaps(self, routes: list[Route]) -> None:
        governed = {(routes[i], path.formula.angle) for i, path in enumerate(self.paths)}
        parts = {route[:-1] for route, angle in governed if angle is None}
        if len(governed) < len(self.paths) or any(
            angle is not None and route in parts for route, angle in governed
        ):
            raise InputError("names one field twice. Give each number a field of its own.")
        for constant, route in zip(self._singles, routes[len(self.paths) :], strict=True):
            if any(overlap(route, taken) for taken, _ in governed):
                raise InputError(f"the constant {constant.text!r} is in v's place. Remove it.")

    def _bind(self, places: list[Place]) -> list[Setter]:
        first = self.paths[0]
        if first.is_array:
            if len(lengthen(places[0].holder, first.hops[-1], self._size)) > self._size:
                raise InputError(f"`{first.text}` has more than {self._size} numbers")
            return [_setter(first, item, {}) for item in places[0].items()]
        rotations: dict[Route, list[float]] = {}
        return [_setter(*pair, rotations) for pair in zip(self.paths, places, strict=False)]


def _setter(path: FieldPath, place: Place, rotations: dict[Route, list[float]]) -> Setter:
    """Undo a path's formula. An angle is left on its turn, so that it never jumps."""
    formula, put = path.formula, place.setter()
    if formula.angle is not None:
        quaternion, axis = place.get(), formula.angle
        angles = rotations.setdefault(place.route, euler_angles_or_level(quaternion))

        def put(value: float) -> None:
            angles[axis] = value
            set_euler_angles(quaternion, angles)

    if formula.is_plain:
        return put
    return lambda value: put((value - formula.offset) / formula.scale)
