"""Every limit at every tick ahead, with the input held: the rows of the sets before pruning.

The sets keep only the rows that matter inside them. Outside them, and in the steady-state margin,
the others matter too. Each is its limit's steady value plus a transient that dies out.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance

from periodic_rg_ros.arrays import Array, each_times
from periodic_rg_ros.sets.frame import compressed
from periodic_rg_ros.sets.lifting import lift
from periodic_rg_ros.sets.system import System

MOST_ROWS = 1 << 17  # in one forecast, which then takes some milliseconds
_GONE = 1e-40  # a transient is followed until its slowest mode has shrunk by this, at most
_WELL_APART = 1e3  # modes are told apart only if that magnifies rounding by less than this


class Outlook(NamedTuple):
    """Each array ends in the axes (period ahead, limit), with the period's limits side by side.

    The last period is the steady state, and so are the timeslots of the first that are past.
    """

    level: Array  # the limit's row, for the middle of the disturbance's box
    error: Array  # the most that an error in the state adds to it
    pushes: Array  # what each move of theta adds to it
    whole: bool  # False if the transient was too slow to follow to its end


class Forecast:
    """`gain @ theta + offset` is each limit's steady value. `decay` is the slowest multiplier."""

    def __init__(self, system: System) -> None:
        N, n = system.period, system.n_states
        lifted = lift(system)
        self._system, self._L, self.gain = system, lifted.L[:, :n].T.copy(), lifted.Gamma
        self.decay = float(np.abs(np.linalg.eigvals(lifted.Phi_s)).max())
        errors = np.diag(system.s_error)[system.s_error > 0]
        self.errors: Callable[[], Array] = partial(np.asarray, errors)

        # The steady state of each timeslot, as a matrix on (theta, 1).
        drift, mean = each_times(system.E, system.w_middle), np.zeros(n)
        for k in range(N if drift.any() else 0):
            mean = system.A[k] @ mean + drift[k]
        self.rest = np.empty((N, n, lifted.X.shape[1] + 1))
        rest = np.column_stack([lifted.X, np.linalg.solve(np.eye(n) - lifted.Phi_s, mean)])
        for k in range(N):
            self.rest[k], rest = rest, system.A[k] @ rest
            rest[:, system.columns(k).start - n :][:, : system.n_inputs] += system.B[k]
            rest[:, -1] += drift[k]
        offset = system.Gx @ self.rest[:, :, -1:] + system.Gw @ system.w_middle[:, :, None]
        self.offset: Array = offset.ravel()

        # Phi, Phi^2, Phi^4, ..., and R for which |R e| bounds every row of the transient from e.
        self._powers: list[Array] = []
        root, power = compressed(self._L.T), lifted.Phi_s
        while (periods := 2 ** len(self._powers)) < n or self.decay**periods > _GONE:
            self._powers.append(power.T.copy())
            root, power = compressed(np.vstack([root, root @ power])), power @ power
        self._root = root.T.copy()
        self._root_but_slowest = (np.eye(n) - _slowest_part(lifted.Phi_s)).T @ self._root

    def ahead(
        self, k: int, z: Array, moves: Array, faint: float, every_tick: bool = False
    ) -> Outlook:
        """From z in timeslot k, until the transients of z and the moves add up to under `faint`.

        Once a single real mode is left, each later row lies between the last period's and the
        steady one. Those rows are left out, unless `every_tick` is asked for.
        """
        n = self._system.n_states
        rest, theta = self.rest[k], z[n:]
        away = z[:n] - rest[:, :-1] @ theta - rest[:, -1]
        rows, whole = self.transients(
            k, np.vstack([away, -moves @ rest[:, :-1].T, self.errors()]), faint, every_tick
        )
        pushes = rows[1 : 1 + len(moves)] + (moves @ self.gain.T)[:, None]
        error = np.abs(rows[1 + len(moves) :]).sum(axis=0)
        return Outlook(rows[0] + self.gain @ theta + self.offset, error, pushes, whole)

    def transients(
        self, k: int, states: Array, faint: float, every_tick: bool
    ) -> tuple[Array, bool]:
        """What each of these states adds to each row ahead, and whether that is `whole`."""
        system, count = self._system, len(states)
        path = np.zeros((system.period, *states.shape))
        for slot in range(k, system.period):
            path[slot], states = states, states.dot(system.A[slot].T)
        first = (system.Gx @ path.transpose(0, 2, 1)).reshape(-1, count).T

        root = self._root if every_tick else self._root_but_slowest
        starts, whole = states, True  # the state at the start of each later period
        for power in self._powers:
            if np.linalg.norm(starts[-count:] @ root, axis=1).sum() <= faint:
                break
            if 2 * len(starts) // count * system.g.size > MOST_ROWS:
                whole = False
                break
            starts = np.vstack([starts, starts @ power])
        later = (starts @ self._L).reshape(-1, count, system.g.size).transpose(1, 0, 2)
        return np.concatenate([first[:, None], later, 0 * first[:, None]], axis=1), whole


def _slowest_part(Phi: Array) -> Array:
    """The projector on the slowest modes, if they share one positive multiplier; else 0."""
    Phi, T = matrix_balance(Phi, permute=False)
    values, right = np.linalg.eig(Phi)
    slowest = values == np.abs(values).max()
    if np.linalg.cond(right) > _WELL_APART:
        return np.zeros(Phi.shape)
    projector = (right[:, slowest] @ np.linalg.inv(right)[slowest]).real
    return np.asarray(projector * T.diagonal()[:, None] / T.diagonal())
