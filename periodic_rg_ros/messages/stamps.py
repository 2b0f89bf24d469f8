"""A message's time, in whole nanoseconds: from its header, or from a field of its own."""

import math
from fractions import Fraction
from typing import Any

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.paths import is_number, parse_hops
from periodic_rg_ros.messages.places import follow, locate
from periodic_rg_ros.messages.types import MessageType, integer_range

SECOND = 1_000_000_000
LAST_STAMP = 2**31 * SECOND - 1  # a stamp's seconds are an int32


def is_time(kind: str | MessageType) -> bool:
    """Whether a field of this kind is ROS's Time or Duration."""
    return not isinstance(kind, str) and kind.name.startswith("builtin_interfaces/")


def nanoseconds(time: Any) -> int:
    """Of a Time or a Duration."""
    return int(time.sec) * SECOND + int(time.nanosec)


def set_time(time: Any, value: int) -> None:
    """Set a Time or a Duration to so many nanoseconds."""
    time.sec, time.nanosec = divmod(min(max(value, 0), LAST_STAMP), SECOND)


class StampField:
    """A time at the path `text`: a Time, or a number that counts `unit` seconds."""

    def __init__(self, kind: MessageType, text: str, unit: float) -> None:
        self.hops = parse_hops(kind, text.strip())
        end = self.hops[-1]
        self._is_time = is_time(end.field.kind)
        if end.is_array or not (self._is_time or is_number(end.field.kind)):
            raise InputError(f"{text!r} is not a time. Choose a number, or a Time.")
        self._range = integer_range(end.field.kind)
        # A float has too few digits for the nanoseconds since 1970.
        self._unit = Fraction(repr(unit)) * SECOND

    def read(self, message: Any) -> int:
        """The time."""
        value = follow(self.hops, message)
        if self._is_time:
            return nanoseconds(value)
        if not (math.isfinite(value) and abs(float(value) * self._unit) <= LAST_STAMP):
            raise InputError(f"`{self.hops[-1].name}` is {value}, no time. Check stamp_unit")
        return round((int(value) if self._range else Fraction(float(value))) * self._unit)

    def write(self, message: Any, stamp: int) -> None:
        """Set the time. A counter that is too short for it comes round."""
        place, count = locate(self.hops, message), max(stamp, 0) / self._unit
        if self._is_time:
            set_time(place.get(), stamp)
        else:
            place.setter()(round(count) % self._range.stop if self._range else float(count))
