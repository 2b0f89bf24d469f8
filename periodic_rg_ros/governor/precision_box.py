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
    """The box low <= v - v_trim <= high. Within `size` of the trim, the sets' guard is enough.

    A side is open if going that way takes every limit that the input moves further off, so that
    nothing cancels. Beyond `size`, `Edge` then does the checking, with tolerances that grow.
    """

    def __init__(self, tables: Tables, steady_gain: Array) -> None:
        system, first = tables.system, tables.first
        shape = (-1, system.n_segments, system.n_inputs)
        gains = np.abs(first.H[:, system.n_states :]).reshape(len(first.H), *shape[1:])
        self.most = _GUARDS * first.guard
        with np.errstate(divide="ignore"):
            beyond = self.most / gains.max(axis=(0, 1), initial=0.0)
        self.size: Array = np.abs(first.centre).reshape(shape[1:]).max(axis=0) + beyond
        self._radius = float(self.size.min())
        ahead = first.origin < system.g.size
        moved, steady = (
            gains[ahead] > 0,
            steady_gain[first.origin[ahead]].reshape(gains[ahead].shape),
        )
        every = steady_gain.reshape(shape)
        cancels = (moved & (steady == 0)).any(axis=(0, 1))
        self._low = np.where(cancels | (every < 0).any(axis=(0, 1)), -self.size, -np.inf)
        self._high = np.where(cancels | (every > 0).any(axis=(0, 1)), self.size, np.inf)

    def has(self, goal: Array) -> bool:
        """Whether the sets' guard covers this input."""
        return math.hypot(*goal.tolist()) <= self._radius or bool((abs(goal) <= self.size).all())

    def has_rows(self, slack: Array, theta: Array) -> bool:
        """Whether it covers a state that leaves this slack, too."""
        near = np.abs(slack[np.isfinite(slack)]).max(initial=0.0) <= self.most
        return bool(near and (np.abs(theta).reshape(-1, len(self.size)) <= self.size).all())

    def exceeded(self, goal: Array) -> int | None:
        """The input that is furthest outside, if any is."""
        shares = np.abs(goal - self.clip(goal)) / self.size
        return int(shares.argmax()) if shares.max() > 0 else None

    def clip(self, goal: Array) -> Array:
        return np.clip(goal, self._low, self._high)

    def along(self, held: Array, goal: Array) -> Array:
        """Where the line from `held`, inside, to `goal` leaves the box."""
        edge = self.clip(goal)
        out = edge != goal
        share = ((edge - held)[out] / (goal - held)[out]).min()
        return self.clip(held + share * (goal - held))
