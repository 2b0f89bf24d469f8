"""The candidate rows of Omega_0: the steady-state rows, then each period's limits in turn."""

from dataclasses import dataclass, fields

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, Mask
from periodic_rg_ros.sets.frame import whitened
from periodic_rg_ros.sets.lifting import Lifted
from periodic_rg_ros.sets.steady import SteadySet
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tolerances import ROUNDING
from periodic_rg_ros.sets.uncertainty import Uncertainty


@dataclass(frozen=True)
class Rows:
    """Rows H z <= h, with the same rows as a u <= b in the frame where they are compared."""

    H: Array
    h: Array
    a: Array
    b: Array
    origin: Indices
    period: Indices  # how many periods ahead; -1 in steady state

    def __len__(self) -> int:
        return len(self.h)

    def __getitem__(self, which: Mask | slice) -> "Rows":
        return Rows(*(getattr(self, part.name)[which] for part in fields(self)))

    def __add__(self, other: "Rows") -> "Rows":
        names = [part.name for part in fields(self)]
        return Rows(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


class RowsAhead:
    """Looks further and further ahead, with the input held."""

    def __init__(
        self,
        system: System,
        lifted: Lifted,
        uncertainty: Uncertainty,
        steady: SteadySet,
        centre: Array,
        decay: float,
    ) -> None:
        n = self.n_states = system.n_states
        self.system, self.decay, self.periods = system, decay, 0
        self._Phi, self._uncertainty = lifted.Phi, uncertainty
        self._origin = real = np.flatnonzero(np.isfinite(system.g.ravel()))
        self._L, self._Gamma = lifted.L[real], lifted.Gamma[real]
        self._g = (system.g.ravel() - uncertainty.first_period)[real]
        self.centre = np.concatenate([lifted.X @ centre + uncertainty.mean_state, centre])

        slack = steady.h - steady.H @ centre
        first_slack = self._g - self._L @ self.centre
        self._frame = whitened(self._L[:, :n], first_slack, steady.H, slack, lifted.Phi_s, decay)
        no_state = np.zeros((len(slack), n))
        self.steady = Rows(
            np.hstack([no_state, steady.H]),
            steady.h,
            *self._frame.rows(no_state, steady.H, slack),
            steady.origin,
            np.full(len(slack), -1),
        )

    @property
    def rows_a_period(self) -> int:
        return len(self._origin)

    def settled(self, rows: Rows) -> Mask:
        """The rows whose transient is down to rounding: their steady-state rows imply them."""
        transient = rows.a[:, : self._frame.for_state.shape[1]]
        died_out: Mask = np.abs(transient).max(axis=1, initial=0.0) < ROUNDING / 100
        return died_out

    def retire(self, origins: Indices) -> None:
        """Look no further ahead for these limits."""
        done = np.zeros(self.system.g.size, bool)
        done[origins] = True
        left = ~done[self._origin]
        self._origin, self._g = self._origin[left], self._g[left]
        self._L, self._Gamma = self._L[left], self._Gamma[left]

    def next(self, periods: int) -> Rows:
        """The limits of the next `periods` periods, in order of time."""
        n, blocks, bounds = self.n_states, [], []
        for _ in range(periods):
            blocks.append(self._L)
            bounds.append(self._g)
            if self.system.E.size:
                self._g = self._g - self._uncertainty.push(self._L[:, :n])
            self._L = self._L.dot(self._Phi)
        H, h = np.vstack(blocks), np.concatenate(bounds)
        a, b = self._frame.rows(H[:, :n], np.tile(self._Gamma, (periods, 1)), h - H @ self.centre)
        period = np.arange(self.periods, self.periods + periods).repeat(self.rows_a_period)
        self.periods += periods
        return Rows(H, h, a, b, np.tile(self._origin, periods), period)
