"""How far from its trim an input may go before rounding could cost the guarantee.

This binds only where the set is unbounded. Two inputs of 1e17 that cancel in theory do not in
double precision, so a wild reference in such a direction must not be followed.
"""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.sets.sets import Tables

# An input may move a row by this many guards: rounding, 1e-16 of that, is then a tenth of one.
_GUARDS = 1e15
_CANCELS = 1e3  # a row that an input moves this much more than its steady state is a difference


class PrecisionBox:
    """The box low <= v - v_trim <= high. Within `size` of the trim, the sets' guard is enough.

    Where nothing cancels, a side lies past all that the input can reach alone, and is open if that
    has no end. Beyond `size`, `Edge` then does the checking, with tolerances that grow.
    """

    def __init__(self, tables: Tables, edge: Edge) -> None:
        system, first = tables.system, tables.first
        shape = (-1, system.n_segments, system.n_inputs)
        gains = np.abs(first.H[:, system.n_states :]).reshape(len(first.H), *shape[1:])
        self.most = _GUARDS * first.guard
        with np.errstate(divide="ignore"):
            beyond = self.most / gains.max(axis=(0, 1), initial=0.0)
        self.size: Array = np.abs(first.centre).reshape(shape[1:]).max(axis=0) + beyond
        self._radius = float(self.size.min())
        ahead = first.origin < system.g.size
        steady = np.abs(edge.gain[first.origin[ahead]]).reshape(gains[ahead].shape)
        cancels = (gains[ahead] > _CANCELS * steady).any(axis=(0, 1)) | (not edge.looks_ahead)
        slack = np.where(edge.gain.any(axis=1), edge.utmost - edge.gain @ first.centre, 1.0)
        loads = (edge.gain / slack[:, None]).reshape(shape)
        with np.errstate(divide="ignore"):
            reach = 2 / np.abs([loads.min((0, 1), initial=0.0), loads.max((0, 1), initial=0.0)])
        sides = np.where(cancels, self.size, np.maximum(self.size, reach))
        self._low, self._high = -sides[0], sides[1]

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
