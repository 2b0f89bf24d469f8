"""Corollary 1: every timeslot's set from the first."""

from collections.abc import Iterator

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.progress import Progress, Report, silent
from periodic_rg_ros.sets.system import System


def earlier_set(system: System, k: int, H: Array, h: Array) -> tuple[Array, Array]:
    """Omega_k from Omega_{k+1} = {H z <= h}: keep this timeslot's limits, and step into it.

    H_k = [S_k C_k; H A_k] and h_k = [s_k; h], less the worst that a disturbance can add.
    """
    n, q, held = system.n_states, system.g.shape[1], system.columns(k)
    H_k = np.zeros((q + len(H), system.size))
    H_k[:q, :n], H_k[:q, held] = system.Gx[k], system.Gv[k]
    H_k[q:, :n], H_k[q:, n:] = H[:, :n] @ system.A[k], H[:, n:]
    H_k[q:, held] += H[:, :n] @ system.B[k]
    h_k = np.concatenate([system.g[k], h])
    if system.E.size:
        h_k -= system.worst_push(k, np.vstack([system.Gw[k], H[:, :n] @ system.E[k]]))
    return H_k, h_k


def all_sets(
    system: System, H_0: Array, h_0: Array, report: Report = silent
) -> Iterator[tuple[int, Array, Array]]:
    """Yield (k, H_k, h_k) for k = 0, then N-1 down to 1, holding one set at a time."""
    yield 0, H_0, h_0
    H, h = H_0, h_0
    for k in range(system.period - 1, 0, -1):
        report(Progress("storing", system.period - k, len(h)))
        H, h = earlier_set(system, k, H, h)
        yield k, H, h
