"""The set of admissible plans: h free inputs, and then the held one.

A plan is admissible if it keeps the limits for its h ticks and then leaves the state in the
ordinary set, whatever the disturbance. One tick later, the rest of it is admissible again.
"""

from typing import NamedTuple

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.adjustable_limits import AdjustableLimits
from periodic_rg_ros.governor.estimated_bounds import EstimatedBounds
from periodic_rg_ros.governor.slot_cache import first_slots
from periodic_rg_ros.sets.sets import Tables
from periodic_rg_ros.sets.tolerances import ROUNDING

_MOST_KEPT = 64 << 20  # bytes; timeslots whose rows do not fit are worked out at each step


class Rows(NamedTuple):
    """z @ columns <= aim for z = (s, the planned inputs, theta). `band` is as in `Bounds`."""

    columns: Array
    aim: Array
    band: Array | None


class PlanRows:
    """The limits of each planned tick, then the set at the plan's end, then the limits on v."""

    def __init__(self, tables: Tables, horizon: int, input_names: tuple[str, ...]) -> None:
        bounds: object = tables.bounds
        self._limits = bounds if isinstance(bounds, AdjustableLimits) else None
        tables = self._limits.widest if self._limits else tables
        bounds = tables.bounds
        self._estimated = bounds if isinstance(bounds, EstimatedBounds) else None
        tables = self._estimated.exact if self._estimated else tables
        system = tables.system
        self._tables: Tables = tables
        self._horizon, self._input_names = horizon, input_names
        limited = np.isfinite(np.hstack([system.v_max, system.v_min])).any(axis=0)
        self._sides = np.flatnonzero(limited)  # the upper limits on v, then the lower ones
        self.n_input_rows = horizon * len(self._sides)
        gains = np.abs(tables.first.H[:, system.n_states :]).max(axis=0, initial=0.0)
        self._gains = gains.reshape(-1, system.n_inputs).max(axis=0)
        self._kept = first_slots(
            self._build, lambda rows: rows.columns.nbytes, system.period, _MOST_KEPT
        )

    def at(self, k: int) -> Rows:
        rows = self._kept[k] if k < len(self._kept) else self._build(k)
        if self._limits:
            (N, q), h = self._tables.system.g.shape, self._horizon
            count = len(rows.aim) - h * q - self.n_input_rows
            by = self._limits.lowered((k + np.arange(h)) % N, count)
            rows = rows._replace(aim=rows.aim - np.append(by, np.zeros(self.n_input_rows)))
        if self._estimated is None:
            return rows
        columns, aim, band = rows
        narrowed = self._estimated.narrowed(
            lambda x: x @ columns[: x.shape[1]], aim, band, self.n_input_rows
        )
        return Rows(columns, *narrowed)

    def name(self, k: int, row: int, count: int) -> str:
        """The limit that a row stands for, of the `count` rows of timeslot k."""
        system, h = self._tables.system, self._horizon
        N, q = system.period, int(system.g.shape[1])
        if row < h * q:
            return system.limit_names[(k * q + row) % (N * q)]
        if row < count - self.n_input_rows:
            return self._tables.bounds.name((k + h) % N, row - h * q)
        lower, i = divmod(self._sides.item((row - count) % len(self._sides)), system.n_inputs)
        return f"{self._input_names[i]} {'>= v_min' if lower else '<= v_max'}"

    def _build(self, k: int) -> Rows:
        tables, h = self._tables, self._horizon
        system, bounds = tables.system, tables.bounds
        N, n, m = system.B.shape
        slots, end, size = (k + np.arange(h)) % N, (k + h) % N, system.size + h * m
        # Each quantity is a matrix that acts on z and on the disturbances of the planned ticks.
        unknowns = np.eye(size + h * system.E.shape[2])
        s, limits = unknowns[:n], []
        inputs, noises = np.split(unknowns[n : n + h * m], h), np.split(unknowns[size:], h)
        for j, v, w in zip(slots, inputs, noises, strict=True):
            limits.append(system.Gx[j] @ s + system.Gv[j] @ v + system.Gw[j] @ w)
            s = system.A[j] @ s + system.B[j] @ v + system.E[j] @ w
        last = tables.storage.times(end, np.vstack([s, unknowns[n + h * m : size]]).T)
        columns = np.hstack([np.vstack(limits).T, last])

        aim = np.append(system.g[slots] - tables.first.guard, bounds.aim(end))
        aim -= system.w_middle[slots].ravel() @ columns[size:]
        aim -= system.w_radius[slots].ravel() @ np.abs(columns[size:])
        if (band := bounds.band(end)) is not None:
            band = np.append(bounds.rounding_band + system.g_band[slots], band)
        if band is not None and system.s_error.any():
            # The set allows for an error in the state at the plan's end. It is made at the start.
            error = system.s_error @ np.abs(columns[:n])
            errors = np.eye(n, system.size) * system.s_error[:, None]
            error[-last.shape[1] :] -= np.abs(tables.storage.times(end, errors)).sum(axis=0)
            aim, band = aim - error, band + 2 * error

        # The governor clips v to its limits, so they need no guard.
        sides = np.hstack([np.diag(self._gains), -np.diag(self._gains)])[:, self._sides]
        ends = np.hstack([system.v_max - system.v_trim, system.v_trim - system.v_min])[slots]
        ends = (ends[:, self._sides] * np.abs(sides).max(axis=0)).ravel()
        by_inputs = np.zeros((size, len(ends)))
        by_inputs[n : n + h * m] = np.kron(np.eye(h), sides)
        return Rows(
            np.ascontiguousarray(np.hstack([columns[:size], by_inputs])),
            np.append(aim, ends + ROUNDING),
            None if band is None else np.append(band, np.full(len(ends), bounds.rounding_band)),
        )
