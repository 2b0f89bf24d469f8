"""Omega_0 as it is kept: its rows, and the limit that each row stands for."""

from dataclasses import dataclass

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.sets.system import System


@dataclass(frozen=True)
class FirstSet:
    """Omega_0 = {z: H z <= h}, in deviations from trim, each row divided by its limit's scale.

    With R = N q limits in a period, `origin` is i for limit i at some time ahead, R + i for its
    steady state, and 2 R + 2 j or 2 R + 2 j + 1 for the upper or lower limit on entry j of theta.
    The rows on theta alone, those from R up, come first.
    """

    H: Array
    h: Array
    origin: Indices
    scale: Array  # (N, q), in the user's units: see `scale`
    margin: Array  # (N, q), in scales: what the steady-state rows keep free
    promised_margin: Array  # (N, q), in scales: epsilon times the room, which is no more
    reserve: Array  # (N, q), in scales: the most that disturbances add in steady state
    guard: float
    centre: Array  # a theta well inside the steady-state set

    @property
    def n_steady(self) -> int:
        return int(np.count_nonzero(self.origin >= self.scale.size))

    def steady_rows(self) -> tuple[Array, Array]:
        """The rows on theta alone, as H theta <= h."""
        n_states = self.H.shape[1] - len(self.centre)
        return self.H[: self.n_steady, n_states:], self.h[: self.n_steady]


def row_name(system: System, input_names: tuple[str, ...], origin: int) -> str:
    """The limit that a row stands for, in the user's words."""
    kind, index = divmod(origin, system.g.size)
    if kind == 0:
        return system.limit_names[index]
    if kind == 1:
        return f"{system.limit_names[index]} (steady-state margin)"
    entry, lower = divmod(origin - 2 * system.g.size, 2)
    return f"{input_names[entry % system.n_inputs]} {'>= v_min' if lower else '<= v_max'}"
