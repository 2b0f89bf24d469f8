"""The sources of the timeslot: each turns a number in a state into a position among the ticks.

Ticks are numbered without end, and tick n is in timeslot (n + slot_offset) mod N. A state
belongs to the tick nearest its position.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol


class Reading(NamedTuple):
    """The number that a state carried, and the position that it was given."""

    value: float
    position: float


class Source(Protocol):
    """A way to tell where a state lies."""

    def position(self, value: float, last: Reading | None, horizon: float) -> float:
        """The position of a state that carries `value`, `last` being the last state taken.

        A value that comes round each period goes to its last position before `horizon`.
        """


@dataclass(frozen=True)
class Stamp:
    """A time. Tick 0 is at `epoch`, and ticks are `sample` apart, all in nanoseconds."""

    sample: float
    epoch: int

    def position(self, value: float, last: Reading | None, horizon: float) -> float:
        return (value - self.epoch) / self.sample

    def time(self, tick: int) -> int:
        """The stamp of a state that lies exactly on `tick`."""
        return self.epoch + round(tick * self.sample)


@dataclass(frozen=True)
class Angle:
    """An angle in radians, wrapped or not, that grows by one turn a period."""

    period: int

    def position(self, value: float, last: Reading | None, horizon: float) -> float:
        phase = value / math.tau % 1 * self.period
        return phase if last is None else _unwrap(phase, horizon, self.period)


@dataclass(frozen=True)
class Number:
    """A tick number, which counts on, or a slot number, from 0 or 1, which comes round."""

    period: int

    def position(self, value: float, last: Reading | None, horizon: float) -> float:
        if last is None:
            return value
        low, high = sorted((value, last.value))
        if low >= 0 and high <= self.period and high - low < self.period:
            return _unwrap(value, horizon, self.period)
        return value + round(last.position - last.value)


def _unwrap(phase: float, horizon: float, period: int) -> float:
    return phase + period * math.floor((horizon - phase) / period)
