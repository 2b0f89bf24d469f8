"""How far from its trim an input may go before rounding could cost the guarantee.

This binds only where the set is unbounded. Two inputs of 1e17 that cancel in theory do not in
double precision, so a wild reference in such a direction must not be followed.
"""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.sets import Tables

# An input may move a row by this many guards: rounding, 1e-16 of that, is then a tenth of one.
_GUARDS = 1e15


class PrecisionBox:
    """The box |v - v_trim| <= size."""

    def __init__(self, tables: Tables) -> None:
        system, first = tables.system, tables.first
        shape = (system.n_segments, system.n_inputs)
        gains = np.abs(first.H[:, system.n_states :]).max(axis=0, initial=0.0).reshape(shape)
        with np.errstate(divide="ignore"):
            beyond = _GUARDS * first.guard / gains.max(axis=0)
        self.size: Array = np.abs(first.centre).reshape(shape).max(axis=0) + beyond
        self._radius = float(self.size.min())

    def exceeded(self, goal: Array) -> int | None:
        """The input that is furthest outside, if any is."""
        if math.hypot(*goal.tolist()) <= self._radius:
            return None
        shares = np.abs(goal) / self.size
        return int(shares.argmax()) if shares.max() > 1 else None

    def clip(self, goal: Array) -> Array:
        return np.clip(goal, -self.size, self.size)

    def along(self, held: Array, goal: Array) -> Array:
        """Where the line from `held`, inside, to `goal` leaves the box."""
        edge = self.clip(goal)
        out = edge != goal
        share = ((edge - held)[out] / (goal - held)[out]).min()
        return self.clip(held + share * (goal - held))
