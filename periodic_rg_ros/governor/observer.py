"""Output feedback: where the state can be, given the measurements so far.

The observer carries a set that holds the true state: each tick widens it by the disturbance, and
each measurement narrows it. The set is right for any gain and any pattern of lost measurements,
so its size is a bound that is derived, not assumed. All is in deviations from trim.

A second set is carried on without the measurements. It shows a slow drift from the model, which
the first would follow, and it keeps noisy sensors from costing more than none would.
"""

import math

import numpy as np

from periodic_rg_ros.arrays import Array, each_times
from periodic_rg_ros.governor.allowances import SINGLE_PRECISION
from periodic_rg_ros.governor.enclosure import Enclosure
from periodic_rg_ros.governor.monitor import Score
from periodic_rg_ros.governor.steady_reference import steady_gain
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.sensors import readings

# A state's size is the change in it that would use up a whole limit. Before any measurement, each
# state is taken to be within this many sizes of its steady state.
PRIOR = 1e3
_HARMLESS = 1e-4  # in sizes: a miss in each tick that the gain is designed to follow
_SUDDEN, _LASTING = 1e-3, 1e-2  # in sizes: what is forgiven of a miss by the first and second set
_ROUNDED = 1e-7  # of a measurement: single precision, which is allowed for up to _HARMLESS
_EXACT = 1e-12  # in sizes: the error of an exact sensor
_MOST_UNSEEN = 1000  # ticks: beyond this it is quicker to estimate afresh than to catch up
_FAINT = 1e-4  # a state that no limit sees weighs this much of what the sensors would give it


class Observer:
    """Takes the monitor's place, with measurements for states.

    Attributes:
        set: holds the state; None until the first tick.
        blind: also holds it, from when the governor `begin`s to rely on the first.
        unknown: what is left, in `set`, of the ignorance at the start; None once it is relied on.
    """

    def __init__(self, model: Model, effect: Array) -> None:
        self._model, self.score = model, Score(model.period)
        self._weights = _weights(model, effect.max(axis=0))
        self._sizes = np.divide(
            1.0, self._weights, np.zeros(model.n_states), where=self._weights > 0
        )
        self._signals = np.abs(model.C_measured) @ self._sizes
        self._trims = each_times(model.C_measured, model.x_trim)
        self._read = readings(model)
        self._drift = each_times(model.E, model.w_max + model.w_min) / 2
        pushes = model.E.transpose(0, 2, 1) * (model.w_max - model.w_min)[:, :, None] / 2
        misses = np.roll(model.x_step_error, -1, axis=0)[:, :, None] * np.eye(model.n_states)
        pushes = np.hstack([pushes, misses])
        self._pushes = pushes[:, pushes.any(axis=(0, 2))]
        self.reset()

    def reset(self) -> None:
        self.score.reset()
        self._tick: int | None = None  # as the caller numbers them
        self.lose_track()

    def lose_track(self) -> None:
        """Forget where the state is."""
        self.set: Enclosure | None = None
        self.blind: Enclosure | None = None
        self.unknown: Array | None = None
        self._due: tuple[Array, Array, Array, Array] | None = None  # for the user's own gain

    def unseen(self, tick: int) -> int:
        """The ticks of the whole periods that passed before this one, which timeslots hide."""
        ticks = 0 if self._tick is None else max(int(tick) - self._tick, 0)
        if ticks > _MOST_UNSEEN:
            self.lose_track()
            ticks = min(ticks, math.ceil(_MOST_UNSEEN / self._model.period) * self._model.period)
        self._tick = int(tick) - ticks
        return ticks

    def begin(self) -> None:
        """The governor relies on the set from now on."""
        self.blind, self.unknown = self.set, None

    def compare(self, k: int, measurement: Array, held: Array | None = None) -> float:
        """Take the measurement of timeslot k, with NaN for no reading. `held` is the held input.

        Returns its worst miss, over what is allowed.
        """
        if self.set is None:
            self._start(k, held, PRIOR)
        assert self.set is not None
        read = self._read[k] & ~np.isnan(measurement)
        if not read.any():
            return 0.0
        C, signal, size = self._model.C_measured[k, read], self._signals[k, read], measurement[read]
        m, size = size - self._trims[k, read], np.abs(size)
        e = self._model.measurement_error[k, read] + _EXACT * signal
        e += np.minimum(_ROUNDED * size, _HARMLESS * signal)
        L = self._gain(C, e)
        # A miss is harmless if it is small, and so is what the gain makes of it.
        pull = np.maximum(np.abs(L.T * self._weights).max(axis=1), 1 / signal)
        error, miss = _misses(self.set, C, m, e + _SUDDEN / pull + SINGLE_PRECISION * size)
        if error > 1.0 and self._is_unknown(C, e):
            self._start(k, held, PRIOR * max(1.0, float((miss / signal).max())))
            L, error = self._gain(C, e), 0.0
        elif self.blind is not None and error <= 1.0:
            slow = _misses(self.blind, C, m, e + _LASTING * signal + SINGLE_PRECISION * size)
            error, miss = max((error, miss), slow, key=lambda found: found[0])

        was_mismatch = self.score.mismatch
        if error > 1.0:
            self.score.missed(float((miss / signal).max()))
        else:
            self.score.met()
        if error > 1.0 and self.score.mismatch:
            # Nothing is guaranteed now, and the governor is better off with a guess than with none.
            wider = np.diag(float((miss / signal).max()) * self._sizes)
            self.set = self.set.mapped(np.eye(len(wider)), np.zeros(len(wider)), wider)
            self._correct(C, m, e, self._gain(C, e))
            self.blind = self.blind and self.set
        elif error > 1.0 or was_mismatch > self.score.mismatch:
            # Any state may have been kicked, or this reading be false.
            self._start(k, held, PRIOR * max(1.0, float((miss / signal).max())))
        elif self._model.observer_gain.size and self.unknown is None:
            self._due = C, m, e, self._model.observer_gain[k][:, read]
        else:
            self._correct(C, m, e, L)
        return error

    def advance(self, k: int, u: Array) -> None:
        """End timeslot k, in which the input u acts."""
        self._tick = None if self._tick is None else self._tick + 1
        if self.set is None:
            return
        A, shift, pushes = (
            self._model.A[k],
            self._model.B[k].dot(u) + self._drift[k],
            self._pushes[k],
        )
        if self.blind is not None:
            self.blind = self.blind.mapped(A, shift, pushes)
        if self.unknown is not None:
            self.unknown = self.unknown.dot(A.T)
        if self._due is None:
            self.set = self.set.mapped(A, shift, pushes)
            return
        (C, m, e, L), self._due = self._due, None
        self.set = self.set.mapped(A - L @ C, shift + L @ m, np.vstack([pushes, (L * e).T]))
        if np.abs(self.set.rows[1:] * self._weights).max() > PRIOR:
            self.set = self.blind  # lost measurements can make a fixed gain unstable

    @property
    def second_opinion(self) -> Enclosure | None:
        """`blind`, if it may know better than `set`, and nothing speaks against it."""
        return self.blind if self._pushes.size and not self.score.miss else None

    def bound(self) -> Array:
        """How far each state can be from the centre of `set`."""
        assert self.set is not None
        return np.where(self._weights > 0, self.set.spread(self.set.rows), np.inf)

    def _start(self, k: int, held: Array | None, sizes: float) -> None:
        self.lose_track()
        centre = 0 * self._sizes if held is None else steady_gain(self._model, k) @ held
        self.set = Enclosure.box(centre, sizes * self._sizes, self._weights)
        self.unknown = np.diag(sizes * self._sizes)

    def _gain(self, C: Array, e: Array) -> Array:
        assert self.set is not None
        return self.set.gain(C, e, _HARMLESS * self._sizes)

    def _correct(self, C: Array, m: Array, e: Array, L: Array) -> None:
        """The state is (I - L C) x + L (m - its error), whatever L is."""
        assert self.set is not None
        F = np.eye(len(L)) - L @ C
        self.set = self.set.mapped(F, L @ m, (L * e).T)
        if self.unknown is not None:
            self.unknown = self.unknown.dot(F.T)

    def _is_unknown(self, C: Array, e: Array) -> bool:
        """Whether a miss says only that the plant began further out than was supposed."""
        if self.unknown is None or self.set is None:
            return False
        whole = self.set.spread(self.set.rows.dot(C.T)) + e
        return bool((2 * np.abs(self.unknown.dot(C.T)).sum(axis=0) > whole).any())


def _misses(known: Enclosure, C: Array, m: Array, allowed: Array) -> tuple[float, Array]:
    images = known.rows.dot(C.T)
    miss = np.abs(m - images[0])
    return float((miss / (known.spread(images) + allowed)).max()), miss


def _weights(model: Model, effect: Array) -> Array:
    """One over each state's size. It is 0 for a state that neither a limit nor a sensor sees."""
    rows = np.abs(model.C_measured).max(axis=0)
    error = np.where(np.isfinite(model.measurement_error), model.measurement_error, 0).max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        signals = np.where(rows * effect > 0, rows / effect, np.inf).min(axis=1)
    signals = error + np.where(np.isfinite(signals), signals, 0.0)
    signals = np.where(signals > 0, signals, rows.sum(axis=1) + ~rows.any(axis=1))
    sensed, links = (rows / signals[:, None]).max(axis=0), np.abs(model.A).max(axis=0)
    for _ in effect:  # a state may show through others
        sensed = np.where(sensed > 0, sensed, sensed @ links)
    weights: Array = np.maximum(effect, _FAINT * sensed)
    return weights
