"""The sets' bounds for a state that is estimated: a new v must be safe wherever it may be."""

from copy import copy

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.allowances import Allowances
from periodic_rg_ros.governor.enclosure import Enclosure
from periodic_rg_ros.governor.observer import Observer
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.sets.sets import Tables

_FORGOTTEN = 1e-2  # in scales: with this much left of the start's ignorance, the rest is the error
_SETTLED = 0.98  # an error that a period shrinks by less than this is as small as it will be
_FEW = 8  # segments, for a look ahead, whose work grows with each
_NEGLIGIBLE = 1e-3  # in scales


class EstimatedBounds:
    """`Bounds`, on the observer's estimate. `update` makes them those of the present tick.

    `tables` are the sets' own, with these bounds in place of theirs.
    """

    def __init__(self, model: Model, tables: Tables) -> None:
        self._tables, self.tables = tables, copy(tables)
        vars(self.tables)["bounds"] = self
        self.observer = Observer(model, Allowances(model, tables).effect)
        self.name, self.rounding_band = tables.bounds.name, tables.bounds.rounding_band
        self._before = np.full(tables.system.period, np.inf)  # the worst error a period ago

    @property
    def is_starting(self) -> bool:
        """Whether the estimate is not yet relied on."""
        return self.observer.unknown is not None

    def update(self, k: int, measurement: Array, held: Array) -> tuple[Array, float]:
        """Take the measurement. Returns the estimate, and the miss as `Observer.compare` does."""
        error = self.observer.compare(k, measurement, held)
        known, blind = self.observer.set, self.observer.second_opinion
        assert known is not None
        centre, above = self._reach(k, known)
        below = above
        if blind is not None:
            other, spread = self._reach(k, blind)
            above = np.minimum(above, spread + other - centre)
            below = np.minimum(below, spread - other + centre)
        band = self._tables.bounds.band(k)
        self._aim = self._tables.bounds.aim(k) - above
        self._width = np.maximum(above + below, 0.0)
        self._band = self._width + (self.rounding_band if band is None else band)
        return known.centre, error

    def state_error(self) -> Array:
        """How far each state can be from the estimate."""
        return self.observer.bound()

    def errors(self) -> Array:
        """A few segments, as rows on the system's state, whose sum holds the estimate's error."""
        assert self.observer.set is not None
        rows = self.observer.set.reduced(_FEW).rows[1:]
        return np.pad(rows, ((0, 0), (0, self._tables.system.n_states - rows.shape[1])))

    def aim(self, k: int) -> Array:
        return self._aim

    def band(self, k: int) -> Array:
        return self._band

    def start(self, k: int, slack: Array, inside: bool) -> bool:
        """Rely on the estimate, if that can be done yet. `slack` is each row's, for the held input.

        It can once it shows that the held input is safe, or when waiting would show no more.
        `inside` says that it is known to be safe already.
        """
        unknown = self.observer.unknown
        assert unknown is not None
        if slack.min() < -self.rounding_band:
            if np.abs(self._images(k, unknown)).sum(axis=0).max() > _FORGOTTEN:
                self._before[:] = np.inf
                return False
            before, self._before[k] = self._before[k], self._width.max()
            shrinking = _NEGLIGIBLE < self._before[k] < _SETTLED * before
            if shrinking and not inside and (slack + self._band).min() >= 0:
                return False
        self.observer.begin()
        return True

    def _reach(self, k: int, known: Enclosure) -> tuple[Array, Array]:
        images = self._images(k, known.rows)
        return images[0], known.spread(images)

    def _images(self, k: int, states: Array) -> Array:
        Z = np.zeros((len(states), self._tables.system.size))
        Z[:, : states.shape[1]] = states
        return self._tables.storage.times(k, Z)
