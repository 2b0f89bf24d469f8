"""Many small linear programs over one polytope, solved together by the dual simplex method.

Each asks whether a z <= b holds all over {H z <= h}. There are thousands, in a dozen unknowns,
so a general solver spends its time on being called; here one NumPy operation advances them all.
A program stops at its first certificate, often long before its optimum.

Keeping a row is always safe, so only the verdict IMPLIED has to be right. It is given only after
its certificate, weights >= 0 with weights H = a and weights h <= b, is checked against H itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, Mask
from periodic_rg_ros.sets.tolerances import IMPLIED, ROUNDING

# The programs start from a corner of the box |z| <= _BOX, where the set is about 1 across. No
# certificate may rest on the box: it only separates NEEDED from FAR.
_BOX = 1e6
_PIVOT = 1e-11  # a smaller pivot, against the largest on offer, is rounding
_CELLS = 1 << 19  # numbers in a batch's largest array, so that it stays in the cache


class Verdict(IntEnum):
    UNDECIDED = 0
    NEEDED = 1  # the set has a point beyond the row
    FAR = 2  # it has, but only outside the box
    TOUCHING = 3  # implied, and the row may touch the set
    CLEAR = 4  # implied, with a gap


@dataclass(frozen=True)
class Verdicts:
    """For each program its verdict and, if implied, the rows of H that imply it (else -1)."""

    verdict: Indices
    support: Indices


def judge(
    H: Array,
    h: Array,
    a: Array,
    b: Array,
    without: Indices | None = None,
    tick: Callable[[int], object] = lambda _done: None,
) -> Verdicts:
    """Whether H z <= h implies each a_i z <= b_i, leaving out row `without[i]` of H.

    The origin must be in the set, and the set about as wide one way as another.
    """
    size = H.shape[1]
    box = np.vstack([np.eye(size), -np.eye(size)])
    table = np.column_stack([np.vstack([H, box]), -np.append(h, np.full(2 * size, _BOX))])
    verdicts = Verdicts(np.zeros(len(a), int), np.full((len(a), size), -1))
    chunk = max(16, _CELLS // max(len(table), size * size))
    for start in range(0, len(a), chunk):
        batch = _Batch(table, a, b, np.arange(start, min(start + chunk, len(a))), without)
        for _ in range(100 + 20 * size):  # several times what it takes unless it cycles
            tick(start)
            if not batch.advance(verdicts):
                break
    return verdicts


class _Batch:
    """The programs still open. The program is the last axis of every array."""

    def __init__(
        self, table: Array, a: Array, b: Array, programs: Indices, without: Indices | None
    ) -> None:
        size = a.shape[1]
        self.table, self.table_T = table, np.ascontiguousarray(table.T)
        self.n_rows = len(table) - 2 * size
        self.nearest = max(float(-table[:, -1].max()), ROUNDING)
        self.programs, self.without = programs, without
        self.a, self.b = np.ascontiguousarray(a[programs].T), b[programs]
        negative, axes = self.a < 0, np.arange(size)
        self.basis = self.n_rows + axes[:, None] + size * negative
        self.bounds = np.full(self.a.shape, _BOX)
        self.weights = np.abs(self.a)
        self.inverse = np.zeros((size, size, len(programs)))  # of the basis' rows
        self.inverse[axes, axes] = np.where(negative, -1.0, 1.0)
        self.open = np.ones(len(programs), bool)

    def advance(self, verdicts: Verdicts) -> bool:
        """Close the programs that have their answer, and pivot the others."""
        each = np.arange(len(self.b))
        vertex = np.ones((len(self.a) + 1, len(each)))
        np.einsum("ijk,jk->ik", self.inverse, self.bounds, out=vertex[:-1])
        excess = vertex.T @ self.table_T
        if self.without is not None:
            excess[each, self.without[self.programs]] = -np.inf
        excess[each, self.basis] = 0.0
        entering = excess.argmax(axis=1)
        worst = excess[each, entering]

        self._close(verdicts, worst, np.abs(vertex).max(axis=0))
        left = np.count_nonzero(self.open)
        if left:
            if left < 0.8 * len(each):  # copying costs about as much as a pivot
                entering = entering[self.open]
                self._compact()
            self._pivot(entering)
        return bool(left)

    def _close(self, verdicts: Verdicts, worst: Array, reach: Array) -> None:
        value = np.einsum("ik,ik->k", self.weights, self.bounds)
        optimal = worst <= ROUNDING * reach
        # Pulled toward the origin until it is inside, the vertex may still be beyond the row.
        needed = value > (self.b + IMPLIED) * (1 + np.where(optimal, 0.0, worst) / self.nearest)
        on_box = np.einsum("ik,ik->k", self.weights, self.basis >= self.n_rows) > ROUNDING
        enough = self.b + (IMPLIED if self.without is None else -IMPLIED)
        certified = ~on_box & (optimal | (value < enough))
        closing = self.open & (needed | optimal | certified)
        if not closing.any():
            return
        self.open &= ~closing
        verdicts.verdict[self.programs[closing]] = np.where(needed, Verdict.NEEDED, Verdict.FAR)[
            closing
        ]
        if (chosen := closing & certified).any():
            self._check(verdicts, chosen, needed[chosen])

    def _check(self, verdicts: Verdicts, chosen: Mask, needed: Mask) -> None:
        """Test the certificates on the rows themselves, whatever error the pivots gathered."""
        basis, a, b = self.basis[:, chosen], self.a[:, chosen], self.b[chosen]
        rows, weights = self.table[basis], self.weights[:, chosen]
        miss = a - np.einsum("ik,ikj->jk", weights, rows)[:-1]
        weights = weights + np.einsum("ik,ijk->jk", miss, self.inverse[:, :, chosen])
        weights[(weights < 0) | (basis >= self.n_rows)] = 0.0
        made = np.einsum("ik,ikj->jk", weights, rows)
        miss = np.abs(a - made[:-1]).max(axis=0)
        bound = _BOX * np.maximum(miss - 2 * ROUNDING, 0.0) - made[-1]
        verdict = np.where(needed, Verdict.NEEDED, Verdict.UNDECIDED)
        verdict[bound <= b + IMPLIED] = Verdict.TOUCHING
        verdict[bound < b - IMPLIED] = Verdict.CLEAR
        verdicts.verdict[self.programs[chosen]] = verdict
        verdicts.support[self.programs[chosen]] = np.where(weights > 0, basis, -1).T

    def _compact(self) -> None:
        keep = np.flatnonzero(self.open)
        for name in ("programs", "a", "b", "basis", "bounds", "weights", "inverse", "open"):
            setattr(self, name, getattr(self, name).take(keep, axis=-1))

    def _pivot(self, entering: Indices) -> None:
        """Bring in the most violated row, for the one whose weight first falls to zero."""
        each = np.arange(len(entering))
        row = self.table_T.take(entering, axis=1)
        alpha = np.einsum("ik,ijk->jk", row[:-1], self.inverse)
        usable = alpha > _PIVOT * np.abs(alpha).max(axis=0)
        # The small addend breaks ties between zero weights in favour of the largest pivot.
        ratio = np.where(usable, alpha, 0.0) / (self.weights + ROUNDING / 1000)
        leaving = ratio.argmax(axis=0)
        self.open &= usable[leaving, each]
        pivot = np.where(self.open, alpha[leaving, each], np.inf)

        step = self.weights[leaving, each] / pivot
        self.weights -= alpha * step
        np.maximum(self.weights, 0.0, out=self.weights)
        self.weights[leaving, each] = step
        column = np.ascontiguousarray(self.inverse[:, leaving, each] / pivot)
        self.inverse -= column[:, None, :] * alpha
        self.inverse[:, leaving, each] = column
        self.basis[leaving, each] = entering
        self.bounds[leaving, each] = -row[-1]
