"""The governor's memory: the input that it holds, and those still on their way to the plant."""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.kept_rows import KeptRows
from periodic_rg_ros.governor.laws import algorithm_2
from periodic_rg_ros.governor.warm_law import WarmLaw
from periodic_rg_ros.sets.sets import Tables

# A kappa of 1 sends r itself to the plant, so no lesser move may round up to it.
SHORT = math.nextafter(1.0, 0.0)


def covered(way: Array, left: Array, weights: Array) -> float:
    """The share of the way that a move covered, for any law."""
    return max(1.0 - math.sqrt(weights.dot(left * left) / weights.dot(way * way)), 0.0)


class HeldInput:
    """The one owner of z = (x, pending inputs, theta), in deviations from trim."""

    def __init__(self, tables: Tables, n_measured: int, law: str, weights: Array) -> None:
        system, first = tables.system, tables.first
        n, m = system.n_states, system.n_inputs
        self._tables, self._times, self._aim = tables, tables.storage.times, tables.bounds.aim
        self._segments, self._weights = system.n_segments, weights
        self._x, self._pending, self._theta = (
            slice(n_measured),
            slice(n_measured, n),
            slice(n, None),
        )
        self._columns = [system.columns(k) for k in range(system.period)]
        H, h = first.steady_rows()
        self._steady = H, h - first.guard
        self._law = law if m > 1 else "scalar"  # with one input, the three laws agree
        # Row 0 is z, and row 1 the move to the reference, so one pass over the set serves both.
        self._Z = np.zeros((2, system.size))
        self._kept = None if self._law == "scalar" else KeptRows(tables)
        self._wanted = np.zeros(system.size)  # in theta's place, each segment's latest reference
        self._solver = WarmLaw(self._law, weights, first.guard, m)

    def start(self, pending: Array, held: Array, wanted: Array) -> None:
        """Begin with these pending inputs, and the same held and wanted input in every segment."""
        self._Z[0, self._x], self._Z[0, self._pending] = 0.0, pending
        self._solver.reset()
        self._Z[0, self._theta] = np.tile(held, self._segments)
        self._wanted[self._theta] = np.tile(wanted, self._segments)

    def z(self) -> Array:
        """A copy of z."""
        return np.array(self._Z[0])

    def goal(self) -> tuple[Array, Array]:
        """Copies of theta, and of each segment's latest reference."""
        return self._Z[0, self._theta].copy(), self._wanted[self._theta].copy()

    def at(self, k: int, periods: int = 0) -> Array:
        """The input for the next time that timeslot k comes, or that many periods later."""
        return self._Z[0, self._columns[k]].copy()

    def rows(self, k: int, x: Array, r: Array) -> tuple[Array, Array]:
        """Take the state and the reference. Returns the pushes for `move`, and h_k - H_k z."""
        Z, z, columns = self._Z, self._Z[0], self._columns[k]
        if self._segments > 1:
            Z[1] = 0.0
        z[self._x], self._wanted[columns] = x, r
        np.subtract(r, z[columns], Z[1, columns])
        if self._kept is None:
            rows = self._times(k, Z)
            return rows[1], self._aim(k) - rows[0]
        axes, level = self._kept.at(k, z)
        return axes, self._aim(k) - level

    def has_arrived(self) -> bool:
        """Whether the reference that `rows` took is the held input."""
        return not any(self._Z[1].tolist())

    def move(self, k: int, pushes: Array, slack: Array) -> tuple[float, int]:
        """Move toward the reference, and update `slack`. Returns kappa and the row that binds."""
        if self._law == "scalar":
            kappa, row = algorithm_2(pushes, slack)
            self._go(k, kappa, pushes, slack)
        else:
            kappa, row = self._solve(k, pushes, slack)
        if kappa == 1.0 or self._segments == 1:
            return kappa, row
        together = self._move_together(k, slack)
        return 1.0 if together == 1.0 else min(kappa + (1.0 - kappa) * together, SHORT), row

    def _go(self, k: int, kappa: float, a: Array, slack: Array) -> None:
        """Cover the share kappa of the way, which pushes on the rows by a."""
        columns = self._columns[k]
        if kappa == 1.0:
            self._Z[0, columns] = self._wanted[columns]
            slack -= a
        elif kappa:
            self._Z[0, columns] += kappa * self._Z[1, columns]
            slack -= kappa * a

    def _solve(self, k: int, axes: Array, slack: Array) -> tuple[float, int]:
        """Move by the vector or the command law. The scalar law stands in if the solver fails."""
        columns = self._columns[k]
        way = self._Z[1, columns]
        if (found := self._solver.move(axes, slack, way)) is None:
            a = way.dot(axes)
            kappa, row = algorithm_2(a, slack)
            self._go(k, kappa, a, slack)
            return kappa, row
        move, row = found
        if move is None:
            return 0.0, row
        if move is way:
            self._Z[0, columns] = self._wanted[columns]
            return 1.0, row
        left = way - move
        held = self._Z[0, columns]
        held += move
        if 0.0 in left.tolist():  # an input that arrives is its reference exactly
            np.copyto(held, self._wanted[columns], where=left == 0.0)
        return min(covered(way, left, self._weights), SHORT), row

    def _move_together(self, k: int, slack: Array) -> float:
        """Formulation 2's way out of a corner. Updates the slack.

        Moving one v_k at a time can jam for ever against the steady-state set. If the latest
        references are inside that set, the straight line to them never leaves it.
        """
        (H, h), Z, theta = self._steady, self._Z, self._theta
        if not (H @ self._wanted[theta] <= h).all():
            return 0.0
        Z[1, theta] = self._wanted[theta] - Z[0, theta]
        a = self._times(k, Z[1:2])[0]
        kappa, _ = algorithm_2(a, slack)
        Z[0, theta] = (self._wanted if kappa == 1.0 else Z[0] + kappa * Z[1])[theta]
        slack -= kappa * a
        return kappa

    def polytope(self, k: int) -> tuple[Array, Array]:
        """Omega_k at the present state, as A theta <= b."""
        z, n = self._Z[0], self._theta.start
        Z = np.eye(len(z))[n - 1 :]
        Z[0, :n] = z[:n]
        rows = self._times(k, Z)
        return rows[1:].T, self._aim(k) - rows[0]

    def take(self, theta: Array) -> None:
        """Hold a theta that was chosen elsewhere."""
        self._Z[0, self._theta] = theta

    def want(self, wanted: Array) -> None:
        """Put these in the place of each segment's latest reference."""
        self._wanted[self._theta] = wanted

    def advance(self, k: int, given: Array | None = None) -> Array:
        """End timeslot k: queue its input, or the one `given`. Returns the input that acts."""
        z = self._Z[0]
        v = z[self._columns[k]] if given is None else given
        if self._pending.start == self._pending.stop:
            return v
        queue = np.concatenate((z[self._pending], v))
        z[self._pending] = queue[len(v) :]
        return queue[: len(v)]
