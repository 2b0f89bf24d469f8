"""Which tick each message of a topic belongs to. DDS keeps no order between topics."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from periodic_rg_ros.arrays import Array

Whole = NDArray[np.int64]
_REACH = 8  # ticks by which a message may come before or after the state that has its stamp


class Series(NamedTuple):
    """Messages in the order recorded. Times and stamps are in nanoseconds; no stamp is 0."""

    times: Whole
    stamps: Whole
    values: Array


def by_stamp(ticks: Series, messages: Series, tolerance: float) -> Array | None:
    """For each tick, the message whose stamp is nearest its own, or NaN.

    None if the stamps do not tell: most messages have none within `tolerance` of a tick's.
    """
    arrived = np.searchsorted(ticks.times, messages.times)
    distance, tick = np.full(len(arrived), np.inf), arrived
    for shift in range(-_REACH, _REACH + 1):  # not all ticks, as stamps repeat after a restart
        other = np.clip(arrived + shift, 0, len(ticks.times) - 1)
        apart = np.abs(ticks.stamps[other] - messages.stamps)
        tick, distance = np.where(apart < distance, other, tick), np.minimum(apart, distance)
    near = np.flatnonzero(distance <= tolerance)
    stamps_move = len(np.unique(messages.stamps[near])) > min(len(ticks.times), len(arrived)) / 2
    if not stamps_move:
        return None
    near = near[np.argsort(distance[near], kind="stable")]
    return _first_of_each(tick[near], messages.values[near], len(ticks.times))


def by_arrival(ticks: Series, messages: Series, ends: Whole) -> Array:
    """For each tick, the first message from its time to its end, or NaN.

    Where a tick usually has one, a tick with none may mean that the next few are each a tick
    late. Those are NaN too, as is a tick with several.
    """
    tick = np.searchsorted(ticks.times, messages.times, side="right") - 1
    within = (tick >= 0) & (messages.times < ends[tick])
    rows = _first_of_each(tick[within], messages.values[within], len(ends))
    counts = np.bincount(tick[within], minlength=len(ends))
    if np.median(counts) == 1:
        index = np.arange(len(ends))
        last_odd = np.maximum.accumulate(np.where(counts != 1, index, -1))
        begun = np.cumsum(counts)[last_odd] > 0
        late = (last_odd >= 0) & (counts[last_odd] == 0) & begun & (index - last_odd <= _REACH)
        rows[late | (counts > 1)] = np.nan
    return rows


def at_once(ticks: Series, messages: Series) -> Array:
    """For each tick, the message that was recorded at its very time, or NaN."""
    tick = np.minimum(np.searchsorted(ticks.times, messages.times), len(ticks.times) - 1)
    same = ticks.times[tick] == messages.times
    return _first_of_each(tick[same], messages.values[same], len(ticks.times))


def standing(messages: Series, ends: Whole) -> Array:
    """For each tick, the last message before its end, however old, or NaN."""
    none = np.full((1, messages.values.shape[1]), np.nan)
    rows: Array = np.vstack([none, messages.values])[np.searchsorted(messages.times, ends)]
    return rows


def _first_of_each(tick: Whole, values: Array, count: int) -> Array:
    rows = np.full((count, values.shape[1]), np.nan)
    found, first = np.unique(tick, return_index=True)
    rows[found] = values[first]
    return rows
