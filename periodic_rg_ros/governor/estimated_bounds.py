"""The sets' bounds for a state that is estimated: a new v must be safe wherever it may be."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from periodic_rg_ros.arrays import Array, Mask
from periodic_rg_ros.governor.allowances import Allowances
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.held_input import HeldInput
from periodic_rg_ros.governor.observer import Observer
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.sensors import readings
from periodic_rg_ros.sets.linear_programs import column_sizes
from periodic_rg_ros.sets.sets import Tables
from periodic_rg_ros.sets.tolerances import GUARD

_FORGOTTEN = 1e-2  # in scales: with this much left of the start's ignorance, the rest is the error
_GUESSED = 10.0  # with more left, safety would rest on the guess of where the plant began
_LEAST_WAIT = 15  # ticks
_STRETCH, _MOST_STRETCHES = 100, 30  # ticks, in which `settled_error` looks for a change
_FEW = 8  # segments, for a look ahead, whose work grows with each
_SETTLED = 0.02  # a change in that error, as a share of it, that counts as none


class EstimatedBounds:
    """`Bounds`, on the observer's estimate. `update` makes them those of the present tick.

    `exact` are the sets' own tables, and `tables` the same with these bounds in place of theirs.
    """

    def __init__(self, model: Model, tables: Tables, edge: Edge) -> None:
        # With no error declared, a faint one is rounding, and must not keep v from a limit of 0.
        # A declared one is never overlooked, though a far limit can make it as faint.
        disturbed, sensed = (model.E * (model.w_max - model.w_min)[:, None]).any(), readings(model)
        exact = not (disturbed or model.x_step_error.any() or model.measurement_error[sensed].any())
        self._faint = GUARD * exact
        edge.overlooked = (_FEW + model.n_states) * model.n_states * self._faint
        self.exact, self.tables = tables, copy(tables)
        vars(self.tables)["bounds"] = self
        self.observer = Observer(model, Allowances(model, tables).effect)
        self.name, self.rounding_band = tables.bounds.name, tables.bounds.rounding_band
        traps = np.full(len(edge.limits), model.x_step_error.any())
        if not (exact or disturbed):
            traps |= _may_start_wrong(tables, edge)
        self._leeway = _leeway(tables, edge, model.n_states, traps) if traps.any() else None
        self._edge, edge.forecast.errors = edge, self._errors
        self._waited, self._patience = 0, max(2 * model.period, _LEAST_WAIT)

    @property
    def is_starting(self) -> bool:
        """Whether the estimate is not yet relied on."""
        return self.observer.unknown is not None

    def update(self, k: int, measurement: Array, held: Array) -> tuple[Array, float]:
        """Take the measurement. Returns the estimate, and the miss as `Observer.compare` does."""
        if self.observer.set is None or not self.is_starting:
            self._waited = 0
        error = self.observer.compare(k, measurement, held)
        bounds = self.exact.bounds
        self._aim, self._band = self.narrowed(
            partial(self._images, k), bounds.aim(k), bounds.band(k)
        )
        assert self.observer.set is not None
        return self.observer.set.centre, error

    def narrowed(
        self, images: Callable[[Array], Array], aim: Array, band: Array | None, after: int = 0
    ) -> tuple[Array, Array]:
        """The aim and the band of some rows, which `images` applies to each of some states.

        They end with those of a set, and then `after` others.
        """
        known, blind = self.observer.set, self.observer.second_opinion
        assert known is not None
        rows = images(known.rows)
        above = below = known.spread(rows)
        if blind is not None:
            others = images(blind.rows)
            spread, apart = blind.spread(others), others[0] - rows[0]
            above, below = np.minimum(above, spread + apart), np.minimum(below, spread - apart)
        if self._leeway is not None:
            above, first = above.copy(), len(aim) - after - len(self.exact.first.h)
            leeway = self._leeway.dot(known.spread(known.rows)).max(axis=1)
            above[first : first + len(leeway)] += leeway
        width = np.maximum(above + below, 0.0)
        return aim - above, width + (self.rounding_band if band is None else band)

    def _errors(self) -> Array:
        """A few segments, as rows on the system's state, whose sum holds the estimate's error."""
        assert self.observer.set is not None
        rows = self.observer.set.reduced(_FEW).rows[1:]
        rows = rows[np.abs(rows * self.observer.set.weights).max(axis=1) > self._faint]
        return np.pad(rows, ((0, 0), (0, self.exact.system.n_states - rows.shape[1])))

    def aim(self, k: int) -> Array:
        return self._aim

    def band(self, k: int) -> Array:
        return self._band

    def start(self, k: int, x: Array, goal: Array, held: HeldInput, inside: bool) -> bool:
        """Rely on the estimate x, if that can be done yet.

        It can once it shows that the held input is safe, or when waiting would gain nothing.
        `inside` says that the held input is known to be safe already.
        """
        unknown, slack = self.observer.unknown, held.rows(k, x, goal)[1]
        assert unknown is not None
        left, safe = (
            np.abs(self._images(k, unknown)).sum(axis=0),
            slack.min() >= -self.rounding_band,
        )
        if left.max() > (_GUESSED if safe else _FORGOTTEN):
            self._waited = 0
            return False
        if not safe:
            # The first estimate rests on few readings, and a little wait makes it much better.
            # Nor is a plant that may be at rest on a limit moved, only to make sure.
            self._waited += 1
            waits = self._waited <= self._patience or bool((goal == held.at(k)).all())
            if waits and not inside and self._is_in_doubt(k, held.z(), slack):
                return False
        self.observer.begin()
        return True

    def _is_in_doubt(self, k: int, z: Array, slack: Array) -> bool:
        """Whether holding is safe for some of the states that may be true, but not for all."""
        may = (slack + self._band).min() >= 0 or self._edge.holds(k, z, trusted=True)
        return bool(may) and not self._edge.holds(k, z, trusted=False)

    def _images(self, k: int, states: Array) -> Array:
        Z = np.zeros((len(states), self.exact.system.size))
        Z[:, : states.shape[1]] = states
        return self.exact.storage.times(k, Z)


def _leeway(tables: Tables, edge: Edge, n: int, traps: Mask) -> Array:
    """Twice the effect of an error, by (steady-state row, period ahead, state). It is kept free.

    With calibrated bounds, or with noisy sensors and no disturbance, the estimate stays in doubt by
    more than the sets allow for. At rest any nearer one of the limits `traps`, no move that starts
    the wrong way could be shown safe, and v would stay there.
    """
    system, first = tables.system, tables.first
    states = np.eye(n, system.n_states)
    effects = np.abs(edge.forecast.transients(0, states, _FORGOTTEN, every_tick=True)[0]) * traps
    limits = first.origin[: first.n_steady] - system.g.size
    on_outputs = limits < system.g.size
    leeway: Array = 2 * effects.T[limits * on_outputs] * on_outputs[:, None, None]
    return leeway


def _may_start_wrong(tables: Tables, edge: Edge) -> Mask:
    """The limits that several inputs move, or that one moves both ways."""
    system = tables.system
    steps = np.tile(np.eye(system.n_inputs), system.n_segments)
    steps /= column_sizes(tables.first.H[:, system.n_states :] @ steps.T)[:, None]
    pushes = edge.forecast.ahead(0, np.zeros(system.size), steps, _FORGOTTEN).pushes
    noise = GUARD * np.abs(pushes).max(axis=(0, 1))
    ways: Mask = np.sum([(sign * pushes > noise).any(axis=1) for sign in (1, -1)], axis=(0, 1)) > 1
    return ways


def settled_error(model: Model, tables: Tables) -> Array:
    """The most that each state differs from its estimate, long after the start, with none lost."""
    observer = Observer(model, Allowances(model, tables).effect)
    N, before = model.period, np.full(model.n_states, np.inf)
    for stretch in range(_MOST_STRETCHES):
        worst = np.zeros(model.n_states)
        for k in [*range(N)] * math.ceil(_STRETCH / N):
            centre = 0.0 if observer.set is None else observer.set.centre
            observer.compare(k, model.C_measured[k] @ (model.x_trim[k] + centre))
            worst = np.maximum(worst, observer.bound())
            observer.advance(k, np.zeros(model.n_inputs))
        if not stretch:
            observer.begin()
        elif np.allclose(worst, before, rtol=_SETTLED, atol=0.0):
            break
        before = worst
    return worst
