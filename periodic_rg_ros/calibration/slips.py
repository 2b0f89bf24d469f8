"""Finding stretches of a record whose timeslots count on evenly, but are not the plant's."""

import warnings
from dataclasses import replace

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.calibration.record import Record
from periodic_rg_ros.model.model import Model

_SHORTEST_STRETCH = 20  # ticks, and at least a period: in less, chance could favour a shift
_FARTHEST = 32  # timeslots either way
# Setting a real error aside would be unsafe. A shift must make the misses smaller by the first
# factor for as long as it lasts, and by the second besides, for its start and for its end.
_LASTING, _CHANGE = 1.5, 3.0
_ROUNDING = 1e-9


def realigned(record: Record, model: Model) -> Record:
    """The record, with each stretch under the timeslots that explain it far better than its own.

    Where in a stretch the slip came is not known, so both stretches at a change are left out.
    """
    N = model.period
    rows = np.flatnonzero(record.follows[1:] & np.isfinite(record.x[1:] + record.x[:-1]).all(1))
    length = max(N, _SHORTEST_STRETCH)
    if N == 1 or len(rows) < length:
        return record
    starts = np.arange(len(rows) // length) * length
    own = _misses(record, model, rows, 0)
    size = np.sqrt((own**2).mean(axis=0)) + _ROUNDING * np.abs(record.x[rows]).max(axis=0)
    size[size == 0] = 1.0

    def cost(shift: int) -> Array:
        squares = ((_misses(record, model, rows, shift) / size) ** 2).sum(axis=1)
        logarithms: Array = np.log(np.add.reduceat(squares + _ROUNDING, starts)) / 2
        return logarithms

    tried = np.unique(np.arange(-_FARTHEST, _FARTHEST + 1) % N)
    costs = np.column_stack([cost(shift) for shift in tried])
    path = _cheapest_path(costs + np.log(_LASTING) * (tried != 0), np.log(_CHANGE))
    shifts, gain = tried[path], (costs[:, 0] - costs[np.arange(len(path)), path]).mean()
    # With no stretch to show what a good fit is, a slight gain may well be the model's own error.
    if not shifts.any() or (shifts.all() and gain < np.log(_CHANGE)):
        return record
    if shifts.all():
        warnings.warn(
            f"The runs fit the model only with {shifts[0]} added to their timeslots, and are read "
            "so. The governor needs the true timeslot: check epoch and slot_offset.",
            stacklevel=5,
        )
    changes = np.diff(shifts) != 0
    doubtful = np.append(changes, False) | np.append(False, changes)
    stretch = np.searchsorted(rows[starts[1:]], np.arange(len(record)), side="right")
    lost = doubtful[stretch]
    return replace(
        record,
        slot=(record.slot + shifts[stretch]) % N,
        x=np.where(lost[:, None], np.nan, record.x),
        y=np.where(lost[:, None, None], np.nan, record.y),
        follows=record.follows & ~lost,
        slipped=int(np.count_nonzero(shifts[stretch])),
    )


def _cheapest_path(costs: Array, change: float) -> Indices:
    """A column for each row, at the least cost, each change of column costing more (Viterbi)."""
    totals = costs.copy()
    for i in range(1, len(costs)):
        totals[i] += np.minimum(totals[i - 1], totals[i - 1].min() + change)
    path: Indices = totals.argmin(axis=1)
    for i in reversed(range(len(costs) - 1)):
        if totals[i, path[i + 1]] <= totals[i, path[i]] + change:
            path[i] = path[i + 1]
    return path


def _misses(record: Record, model: Model, rows: Indices, shift: int) -> Array:
    """The next state less its prediction, had each tick been `shift` timeslots later."""
    k = (record.slot[rows] + shift) % model.period
    misses: Array = record.x[rows + 1] - model.x_trim[(k + 1) % model.period]
    for gains, values, trim in (
        (model.A, record.x, model.x_trim),
        (model.B, record.u, model.v_trim),
    ):
        for j in range(values.shape[1]):  # a column at a time, or memory would be ticks x n x n
            misses -= gains[k, :, j] * (values[rows, j] - trim[k, j])[:, None]
    return misses
