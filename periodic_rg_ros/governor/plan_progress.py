"""Making sure that a plan does not put off a reference for ever.

A plan may meet the reference in its first ticks and pay for that in its last, at every tick anew.
So while a reference stands that could be held, the plan's cost must keep falling. Then either it
falls to 0, where the reference passes, or planning stops and the paper's law takes over, which
reaches it in finite time.
"""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.sets.sets import Tables

_FALL = 0.9  # the share of its cost that a plan must get below, in each window
_LEAST_WINDOW = 20  # ticks
_SAME = 1e-9  # a reference that moves by this share of its size stands: its trim was rounded


class PlanProgress:
    """Watches the cost of the plans for one reference."""

    def __init__(self, tables: Tables, edge: Edge, horizon: int) -> None:
        self._edge, self._guard = edge, tables.first.guard
        self._low, self._high = tables.system.theta_bounds()
        self._window = max(2 * tables.system.period, 4 * horizon, _LEAST_WINDOW)
        self.reset()

    def reset(self) -> None:
        self._wanted: list[float] = []
        self._cost, self._ticks, self._spent = math.inf, 0, False

    def lasts(self, wanted: Array) -> bool:
        """Whether to go on planning for this theta."""
        now = wanted.tolist()
        if not self._wanted or math.dist(now, self._wanted) > _SAME * math.hypot(*now):
            self._wanted, self._cost, self._ticks, self._spent = now, math.inf, 0, False
        elif self._ticks > self._window:
            self._ticks, self._spent = 0, self._could_be_held(wanted)
        return not self._spent

    def note(self, cost: float) -> None:
        """Take the cost of a plan that falls short of the reference."""
        self._ticks += 1
        if cost < _FALL * self._cost:
            self._cost, self._ticks = cost, 0

    def _could_be_held(self, wanted: Array) -> bool:
        rounding = _SAME * np.abs(wanted)
        within = (self._low - rounding <= wanted) & (wanted <= self._high + rounding)
        steady = self._edge.gain @ wanted <= self._edge.allowed(wanted) + self._guard
        return bool(within.all() and steady.all())
