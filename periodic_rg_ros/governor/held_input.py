"""The choice of theta in one timeslot: keep it and move it by the law, or choose it afresh."""

import math
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.laws import algorithm_2, checked, command_move, vector_move
from periodic_rg_ros.governor.recovery import choose_afresh
from periodic_rg_ros.sets.sets import Tables

Outcome = tuple[float, Array, int]  # kappa, the slack of each row after it, the row that binds
# A kappa of 1 sends r itself to the plant, so no lesser move may round up to it.
_SHORT = math.nextafter(1.0, 0.0)


class Chooser:
    """Holds z = (s, theta), in deviations from trim, and changes its theta."""

    def __init__(self, tables: Tables, n_measured: int, law: str, weights: Array) -> None:
        system, first = tables.system, tables.first
        n, m = system.n_states, system.n_inputs
        self._times, self._aim = tables.storage.times, tables.bounds.aim
        self._guard, self._band = first.guard, tables.bounds.rounding_band
        self._bounds, self._weights = system.theta_bounds(), weights
        self._segments, self._n, self._measured = system.n_segments, n, n_measured
        H, h = first.steady_rows()
        self._steady = H, h - first.guard
        # With one input, the three laws have the same answer.
        self._solve = {"vector": vector_move, "command": command_move}.get(law) if m > 1 else None

        # Row 0 is z. The others are directions, so that one pass over the set serves all: the
        # move to the reference, then each input alone if the law needs it.
        self._Z = np.zeros((2 + (m if self._solve else 0), system.size))
        self._Z[2:, n : n + m] = np.eye(m)[: len(self._Z) - 2]
        self.wanted = np.zeros(system.size - n)  # each segment's latest reference
        self._segment: list[int] = system.segment.tolist()
        self._make_views()

    def _make_views(self) -> None:
        n, m = self._n, len(self._weights)
        self.z, self.theta = self._Z[0], self._Z[0, n:]
        self.x, self.pending = self.z[: self._measured], self.z[self._measured : n]
        self._views: list[tuple[Array, Array, Array, Array]] = [
            (self.z[held], self._Z[1, held], self._Z[2:, held], self.wanted[start : start + m])
            for start in range(0, len(self.theta), m)
            for held in [slice(n + start, n + start + m)]
        ]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's views would be arrays of their own, and it would judge a state long gone."""
        vars(self).update(state)
        self._make_views()

    def held(self, k: int) -> Array:
        """The part of theta that timeslot k uses, as a view."""
        return self._views[self._segment[k]][0]

    def move(self, k: int, r: Array, band: Array | None) -> Outcome | None:
        """Move toward r by the law. None, with no move, if the held theta is not admissible."""
        held, direction, axes, wanted = self._views[self._segment[k]]
        if self._segments > 1:
            self._Z[1:] = 0.0
            np.fill_diagonal(axes, 1.0)
        wanted[:] = r
        np.subtract(r, held, direction)
        rows = self._times(k, self._Z)
        a, b = rows[1], self._aim(k) - rows[0]
        kept = b if band is None else b + band - self._band
        if not kept.item(kept.argmin()) >= -self._band:
            return None

        kappa, row = algorithm_2(a, b)
        if kappa == 1.0:
            held[:] = r
            return 1.0, b - a, row
        move = self._solved(rows[2:].T, b, direction) if self._solve else None
        if move is not None:
            held += move
            b -= move @ rows[2:]
            kappa = self._covered(direction, r - held)
            row = int(np.where(direction @ rows[2:] > 0, b, np.inf).argmin())
        elif kappa:
            held += kappa * direction
            b -= kappa * a
        together = self._move_together(k, b) if self._segments > 1 else 0.0
        return 1.0 if together == 1.0 else min(kappa + (1.0 - kappa) * together, _SHORT), b, row

    def _solved(self, A: Array, b: Array, direction: Array) -> Array | None:
        """The law's quadratic program; None falls back on the scalar law."""
        assert self._solve is not None
        move = self._solve(A, b, direction, self._weights)
        return None if move is None else checked(A, b, move, self._guard)

    def _covered(self, before: Array, after: Array) -> float:
        left = math.sqrt((self._weights @ after**2) / (self._weights @ before**2))
        return max(1.0 - left, 0.0)

    def _move_together(self, k: int, b: Array) -> float:
        """Formulation 2's way out of a corner. Updates the slack b.

        Moving one v_k at a time can jam for ever against the steady-state set. If the latest
        references are inside that set, the straight line to them never leaves it.
        """
        H, h = self._steady
        if not (H @ self.wanted <= h).all():
            return 0.0
        direction = self._Z[1:2]
        direction[0, self._n :] = self.wanted - self.theta
        a = self._times(k, direction)[0]
        kappa, _ = algorithm_2(a, b)
        self.theta[:] = self.wanted if kappa == 1.0 else (self.z + kappa * direction[0])[self._n :]
        b -= kappa * a
        return kappa

    def afresh(self, k: int) -> Array:
        """Choose all of theta anew, and return the slack of each row."""
        n = self._n
        Z = np.eye(len(self.z))[n - 1 :]
        Z[0, :n] = self.z[:n]
        rows, aim = self._times(k, Z), self._aim(k)
        weights = np.tile(self._weights, self._segments)
        polytope = rows[1:].T, aim - rows[0]
        theta = choose_afresh(polytope, self._steady, self._band, self.wanted, self.theta, weights)
        self.theta[:] = np.clip(theta, *self._bounds)
        return aim - self._times(k, self._Z[:1])[0]  # type: ignore[no-any-return]
