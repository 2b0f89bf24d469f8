"""A run as signals between their limits, and how near each came to them."""

from dataclasses import dataclass

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.sets import tables_of
from periodic_rg_ros.sets.tolerances import ROUNDING
from periodic_rg_ros.simulation.run import Run


@dataclass(frozen=True)
class Peak:
    """The extremes of a signal. `share` is 1 on a limit; in the paper's terms it is S_k y."""

    lowest: float
    highest: float
    share: float  # of the room to the nearest limit, at its largest; -inf with no limit
    tick: int  # of that
    crossings: int  # the ticks beyond a limit


@dataclass(frozen=True, eq=False)
class Signal:
    """An output, a row of S or an input. Limits and rooms have columns (upper, lower)."""

    name: str
    governed: Array
    ungoverned: Array | None
    limits: Array
    rooms: Array

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    def shares(self, values: Array) -> Array:
        """At each tick, how much of the room to the nearest limit is used."""
        beyond = (values[:, None] - self.limits) * [1.0, -1.0] / self.rooms
        shares: Array = 1 + np.where(np.isnan(beyond), -np.inf, beyond).max(axis=1)
        return shares

    def crossed(self, values: Array) -> Array:
        """`values` where they are beyond a limit, and NaN elsewhere."""
        return np.where(self.shares(values) > 1 + ROUNDING, values, np.nan)

    def peak(self, values: Array) -> Peak:
        shares = self.shares(values)
        return Peak(
            lowest=float(np.fmin.reduce(values)),
            highest=float(np.fmax.reduce(values)),
            share=float(shares.max()),
            tick=int(shares.argmax()),
            crossings=int(np.count_nonzero(~np.isnan(self.crossed(values)))),
        )


def output_signals(run: Run) -> list[Signal]:
    """Each output, then each row of the model's S."""
    model, p = run.sets.model, run.sets.model.n_outputs
    S, bounds, rooms, names = _limit_tables(run)
    limits = bounds[run.slot, : 2 * p].reshape(len(run), p, 2)
    if run.limits is not None:
        limits = np.minimum(limits, run.limits * [1.0, -1.0])
    signals = [
        Signal(
            name,
            run.y[:, i],
            None if run.y_ungoverned is None else run.y_ungoverned[:, i],
            limits[:, i] * [1.0, -1.0],
            rooms[run.slot, 2 * i : 2 * i + 2],
        )
        for i, name in enumerate(model.output_names)
    ]
    for j, name in enumerate(names):
        rows = np.where(np.isfinite(bounds[:, 2 * p + j, None]), S[:, j], np.nan)[run.slot]
        signals.append(
            Signal(
                name,
                (rows * run.y).sum(axis=1),
                None if run.y_ungoverned is None else (rows * run.y_ungoverned).sum(axis=1),
                np.column_stack([bounds[run.slot, 2 * p + j], np.full(len(run), -np.inf)]),
                np.column_stack([rooms[run.slot, 2 * p + j], np.ones(len(run))]),
            )
        )
    return signals


def _limit_tables(run: Run) -> tuple[Array, Array, Array, list[str]]:
    """S padded; each timeslot's bounds and rooms, absent limits included; the names of S's rows."""
    model, tables = run.sets.model, tables_of(run.sets)
    N, p, q = model.period, model.n_outputs, max(map(len, model.s))
    S, bounds = np.zeros((N, q, p)), np.full((N, 2 * p + q), np.inf)
    bounds[:, 0 : 2 * p : 2], bounds[:, 1 : 2 * p : 2] = model.y_max, -model.y_min
    for k, s in enumerate(model.s):
        S[k, : len(s)], bounds[k, 2 * p : 2 * p + len(s)] = model.S[k], s

    # The sets keep the finite ones alone, in this same order.
    finite = np.isfinite(bounds)
    kept = np.arange(tables.system.g.shape[1]) < finite.sum(axis=1, keepdims=True)
    rooms, texts = np.ones(bounds.shape), np.full(bounds.shape, "", dtype=object)
    rooms[finite] = tables.first.scale[kept]
    texts[finite] = np.array(tables.system.limit_names, dtype=object)[kept.ravel()]
    names = []
    for j in range(q):
        sums = {text.rpartition(" <= ")[0] for text in texts[:, 2 * p + j] if text}
        names.append(sums.pop() if len(sums) == 1 else f"row {j} of S")
    return S, bounds, rooms, names


def input_signals(run: Run) -> list[Signal]:
    """Each input, against the limits of the timeslot in which the plant will use it."""
    system = tables_of(run.sets).system
    limits = np.stack([system.v_max, system.v_min], axis=2)
    room = (limits - system.v_trim[:, :, None]) * [1.0, -1.0]
    half_width = (system.v_max - system.v_min)[:, :, None] / 2
    room = np.where((room > 0).all(axis=2, keepdims=True), room, half_width)
    room = np.where(np.isfinite(room) & (room > 0), room, 1.0)
    return [
        Signal(name, run.v[:, i], run.r[:, i], limits[run.slot, i], room[run.slot, i])
        for i, name in enumerate(run.sets.model.input_names)
    ]


def limited_signals(run: Run) -> list[Signal]:
    """The outputs, rows of S and inputs that have a limit at some tick of the run."""
    return [each for each in (*output_signals(run), *input_signals(run)) if each.limited]


def crossings(run: Run) -> int:
    """The ticks at which the governed loop was beyond some limit."""
    crossed = [~np.isnan(each.crossed(each.governed)) for each in limited_signals(run)]
    return int(np.count_nonzero(np.any(crossed, axis=0)))
