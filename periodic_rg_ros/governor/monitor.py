"""Comparing each state with its prediction, to notice a plant that is not the model."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.frame import compressed
from periodic_rg_ros.sets.system import System

# With nothing declared, a miss is still forgiven if it could move no row of the set by more than
# this share of its room, or if it is within what single-precision messages lose.
_HARMLESS = 1e-4
SINGLE_PRECISION = 1e-6
# One kick makes one miss, and one bad sample two. Three are a pattern.
STRIKES = 3
# A wrong model may show in one timeslot only, or only while v moves, so misses are forgotten
# only after two clean periods, and at least this many clean ticks.
_LEAST_MEMORY = 50


def memory(period: int) -> int:
    """The clean ticks after which misses are forgotten."""
    return max(2 * period, _LEAST_MEMORY)


def allowances(system: System, H_0: Array, n: int) -> Array:
    """For each timeslot, how far each of the n states may be from its prediction."""
    N = system.period
    seen = np.empty((N, n))
    root = H_0[:, : system.n_states]  # has the column norms of H_k
    for k in range(N, 0, -1):
        if k < N:
            root = np.vstack([system.Gx[k], root @ system.A[k]])
        root = compressed(root) if len(root) > 4 * system.n_states else root
        seen[k % N] = np.linalg.norm(root[:, :n], axis=0)
    declared = (np.abs(system.E) @ system.w_radius[:, :, None])[:, :, 0]
    declared += np.abs(system.A) @ system.s_error + system.s_error
    with np.errstate(divide="ignore"):
        allowed: Array = np.roll(declared[:, :n], 1, axis=0) + _HARMLESS / seen
    return allowed


class Monitor:
    """Counts the misses that the declared disturbance and estimation error cannot explain."""

    def __init__(self, system: System, H_0: Array, x_trim: Array) -> None:
        n = x_trim.shape[1]
        self.allowed = allowances(system, H_0, n) + SINGLE_PRECISION * np.abs(x_trim)
        drift = (system.E @ system.w_middle[:, :, None])[:, :n, 0]
        self.drift = np.roll(drift, 1, axis=0) if drift.any() else None
        self._memory = memory(system.period)
        self.reset()

    def reset(self) -> None:
        self._strikes = self._clean = 0
        self.mismatch = False

    def compare(self, k: int, x: Array, predicted: Array) -> float:
        """The worst miss over its allowance. Both states are deviations from trim."""
        miss = x - predicted
        if self.drift is not None:
            miss -= self.drift[k]
        error: float = max(map(abs, (miss / self.allowed[k]).tolist()))
        if error > 1.0:
            error = float((np.abs(miss) / (self.allowed[k] + SINGLE_PRECISION * np.abs(x))).max())
        if error > 1.0:
            self._strikes, self._clean = self._strikes + 1, 0
            self.mismatch = self._strikes >= STRIKES
        elif self._strikes:
            self._clean += 1
            if self._clean >= self._memory:
                self.reset()
        return error
