"""Moving v again, once the plant of a constant family has come to rest.

Every candidate predicts from the true state, which is at rest for only one plant. So another may
foresee a crossing for ever, and bar each move that starts toward that limit. But the true plant is
at its own steady state, and a move only adds its step response to that. So each candidate's step
response is then held against its own steady slack. That is done only where the reference leads no
nearer to a limit than some candidate is now: toward it, the measured state keeps the last word.
"""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.model.monodromy import largest_multiplier
from periodic_rg_ros.sets.family_tables import FamilyTables
from periodic_rg_ros.sets.lifting import lift

_GONE = 1e-8  # the plant is at rest once its slowest mode has shrunk by this
_STILL = 0.1  # of the slack that a move may use: theta is still while it uses less
_USED = 0.5  # of the steady slack. The rest is kept for the plants between the candidates


class FamilyRest:
    """Counts the ticks for which theta has been still, and the plant has kept to the family."""

    def __init__(self, tables: FamilyTables) -> None:
        candidates, system = tables.first.candidates, tables.system
        each = [candidate.tables for candidate in candidates]
        self._bounds = tables.bounds
        self._gains = np.array([lift(own.system).Gamma for own in each])
        self._moved = self._gains.any(axis=2)
        self._utmost = np.array([(own.system.g - own.disturbance_reserve).ravel() for own in each])
        self._pushes = np.abs(tables.first.H[:, system.n_states :]).max(axis=0)
        decay = max(*(largest_multiplier(candidate.model.A) for candidate in candidates), _GONE)
        self._wait = system.period * (math.ceil(math.log(_GONE, decay)) + system.n_states)
        self._theta, self._still, self._ticks = tables.first.centre, -1.0, 0

    def ease(self, k: int, theta: Array, wanted: Array, slack: Array, trusted: bool) -> None:
        """Take one tick. At rest, put the steady slacks in the place of those that are untrue."""
        self._ticks += 1
        if not trusted or self._pushes.dot(np.abs(theta - self._theta)) > self._still:
            steady = _USED * (self._utmost - self._gains @ theta)
            self._theta, self._ticks, self._steady = theta, 0, steady
            self._still = _STILL * float(steady[self._moved].min(initial=1.0))
        elif self._ticks >= self._wait:
            now, then = (self._utmost - self._gains @ each for each in (theta, wanted))
            self._bounds.at_rest(k, slack, self._steady, then > now.min(axis=0))
