"""How far a state may be from its predictions, given what the model declares."""

from functools import reduce

import numpy as np

from periodic_rg_ros.arrays import Array, each_times
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import gramian, largest_multiplier, monodromy
from periodic_rg_ros.sets.sets import Tables

# With nothing declared, a miss is still forgiven if it could move no row of the set by more than
# this share of its scale, or if it is within what single-precision messages lose.
_HARMLESS = 1e-4
SINGLE_PRECISION = 1e-6
# Such misses are forgiven until they have added up to this many times as much.
_ADDED_UP = 100
_ROWS = 1024  # beyond this the rows are thinned: those of neighbouring ticks are alike
_SLOWER = (1.0, 0.5, 0.1, 0.01)  # the rates tried by `lasting_effect`, as shares of the plant's


class Allowances:
    """Arrays with the timeslot first.

    Attributes:
        effect: the most that one unit of each state moves a row of the set.
        both: the miss allowed in each state, after one tick and after any number.
        drift: what the middle of the disturbance adds to the next state; None if nothing.
    """

    def __init__(self, model: Model, tables: Tables) -> None:
        system, n = tables.system, model.n_states
        self.effect = _effects(tables)[:, :n]
        with np.errstate(divide="ignore"):
            forgiven = _HARMLESS / self.effect + SINGLE_PRECISION * np.abs(model.x_trim)
        pushes = model.E * system.w_radius[:, None, :]
        one = np.roll(np.abs(pushes).sum(axis=2) + np.abs(model.A) @ model.x_error, 1, axis=0)
        one += model.x_error + model.x_step_error + forgiven
        many = lasting_effect(model.A, pushes) + model.x_error + _ADDED_UP * forgiven
        unbounded = model.x_step_error.any() and not model.x_drift_error.any()
        many += np.inf if unbounded else model.x_drift_error
        self.both = np.stack([one, many], axis=1)
        drift = each_times(model.E, system.w_middle)
        self.drift = drift if drift.any() else None


def _effects(tables: Tables) -> Array:
    system = tables.system
    N, n = system.period, system.n_states
    effects, rows = np.empty((N, n)), tables.first.H[:, :n]
    for k in range(N, 0, -1):
        if k < N:
            rows = np.vstack([system.Gx[k], rows @ system.A[k]])
        effects[k % N] = np.abs(rows).max(axis=0, initial=0.0)
        if len(rows) > _ROWS:
            rows = np.vstack([rows[np.abs(rows).argmax(axis=0)], rows[:: 2 * len(rows) // _ROWS]])
    return effects


def lasting_effect(A: Array, pushes: Array) -> Array:
    """A bound on each state, in each timeslot, under x+ = A_k x + pushes_k w with |w| <= 1.

    By Cauchy and Schwarz, sum |c_j| <= sqrt(sum(c_j^2 / rho^j) / (1 - rho)) for any rho below 1.
    The first sum is a Gramian, so the work grows with N and not with its square.
    """
    N, n, count = pushes.shape
    if not pushes.any():
        return np.zeros((N, n))
    rate = max(largest_multiplier(A) ** (1 / N), 0.25)
    best = np.full((N, count, n), np.inf)
    with np.errstate(all="ignore"):  # a rate that is too fast overflows, and is passed over
        for rho in 1 - (1 - rate) * np.array(_SLOWER):
            step = A / np.sqrt(rho)

            def onward(P: Array, k: int, step: Array = step) -> Array:
                new = pushes[k].T[:, :, None] * pushes[k].T[:, None]
                return np.asarray(step[k] @ P @ step[k].T + new)

            P = reduce(onward, range(N), np.zeros((count, n, n)))
            P = gramian(monodromy(step), P)
            for k in range(N):
                best[k] = np.fmin(best[k], np.sqrt(np.abs(P.diagonal(0, 1, 2)) / (1 - rho)))
                P = onward(P, k)
    return np.asarray(best.sum(axis=1))
