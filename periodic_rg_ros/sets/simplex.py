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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.sets.tolerances import IMPLIED, ROUNDING

# The programs start from a corner of the box |z| <= _BOX, where the set is about 1 across. No
# certificate may rest on the box: it only separates NEEDED from FAR.
_BOX = 1e6
# FAR programs get a second, rougher try in this box, in case a limit that far off settles them.
_VAST_BOX = 1e20
_PIVOT = 1e-11  # a smaller pivot, against the largest on offer, is rounding
_CELLS = 1 << 19  # numbers in a batch's largest array, so that it stays in the cache
_FEW = 24  # a batch this small is no faster for being smaller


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
    verdicts = Verdicts(np.zeros(len(a), int), np.full((len(a), size), -1))
    if not size:
        verdicts.verdict[:] = Verdict.CLEAR
        return verdicts
    axes = np.vstack([np.eye(size), -np.eye(size)])
    chunk = max(16, _CELLS // max(len(H), size * size))
    programs = np.arange(len(a))
    for box in (_BOX, _VAST_BOX):
        table = np.column_stack([np.vstack([H, axes]), -np.append(h, np.full(2 * size, box))])
        for start in range(0, len(programs), chunk):
            batch = _Batch(table, a, b, programs[start : start + chunk], without)
            for _ in range(100 + 20 * size):  # several times what it takes unless it cycles
                tick(start)
                if not batch.advance():
                    break
            batch.conclude(verdicts)
        if box == _BOX:
            programs = np.flatnonzero(verdicts.verdict == Verdict.FAR)
    verdicts.verdict[programs] = np.maximum(verdicts.verdict[programs], Verdict.FAR)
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
        self.bounds = -table[self.basis, -1]
        self.weights = np.abs(self.a)
        self.inverse = np.zeros((size, size, len(programs)))  # of the basis' rows
        self.inverse[axes, axes] = np.where(negative, -1.0, 1.0)
        self.open = np.ones(len(programs), bool)
        self.state = np.zeros((3, len(programs)), bool)  # needed, optimal, certified
        self.closed: list[tuple[NDArray[Any], ...]] = []

    def advance(self) -> bool:
        """Close the programs that have their answer, and pivot the others."""
        each = np.arange(len(self.b))
        vertex = np.ones((len(self.a) + 1, len(each)))
        np.einsum("ijk,jk->ik", self.inverse, self.bounds, out=vertex[:-1])
        excess = vertex.T @ self.table_T
        if self.without is not None:
            excess[each, self.without[self.programs]] = -np.inf
        excess[each, self.basis] = 0.0
        entering = excess.argmax(axis=1)

        self._close(excess[each, entering], np.abs(vertex).max(axis=0))
        left = np.count_nonzero(self.open)
        if left:
            if left < 0.6 * len(each) and len(each) > _FEW:
                entering = entering[self.open]
                self._set_aside()
            self._pivot(entering)
        return bool(left)

    def _close(self, worst: Array, reach: Array) -> None:
        """A closed program is pivoted no more, so this finds the same about it each time."""
        needed, optimal, certified = self.state
        value = np.einsum("ik,ik->k", self.weights, self.bounds) - self.b
        np.less_equal(worst, ROUNDING * reach, out=optimal)
        # Pulled toward the origin until it is inside, the vertex may still be beyond the row.
        np.greater(
            value, IMPLIED + (self.b + IMPLIED) / self.nearest * worst * ~optimal, out=needed
        )
        off_box = np.einsum("ik,ik->k", self.weights, self.basis >= self.n_rows) <= ROUNDING
        enough = IMPLIED if self.without is None else -IMPLIED
        np.logical_and(off_box, optimal | (value < enough), out=certified)
        self.open &= ~self.state.any(axis=0)

    def _set_aside(self) -> None:
        """Take the closed programs out of the arrays."""
        parts = (self.programs, self.state, self.a, self.b, self.basis, self.weights, self.inverse)
        self.closed.append(tuple(part.compress(~self.open, axis=-1) for part in parts))
        keep = np.flatnonzero(self.open)
        for name in (
            "programs",
            "state",
            "a",
            "b",
            "basis",
            "bounds",
            "weights",
            "inverse",
            "open",
        ):
            setattr(self, name, getattr(self, name).take(keep, axis=-1))

    def conclude(self, verdicts: Verdicts) -> None:
        """Test the certificates on the rows themselves, whatever error the pivots gathered."""
        self.open[:] = False
        self._set_aside()
        programs, (needed, optimal, certified), a, b, basis, weights, inverse = (
            np.concatenate(parts, axis=-1) for parts in zip(*self.closed, strict=True)
        )
        rows = self.table[basis]
        miss = a - np.einsum("ik,ikj->jk", weights, rows)[:-1]
        weights += np.einsum("ik,ijk->jk", miss, inverse)
        weights[(weights < 0) | (basis >= self.n_rows)] = 0.0
        made = np.einsum("ik,ikj->jk", weights, rows)
        miss = np.abs(a - made[:-1]).max(axis=0)
        bound = np.where(certified, _BOX * np.maximum(miss - 2 * ROUNDING, 0.0) - made[-1], np.inf)
        verdicts.verdict[programs] = np.select(
            [bound < b - IMPLIED, bound <= b + IMPLIED, needed, optimal & ~certified],
            [Verdict.CLEAR, Verdict.TOUCHING, Verdict.NEEDED, Verdict.FAR],
            Verdict.UNDECIDED,
        )
        verdicts.support[programs] = np.where(weights > 0, basis, -1).T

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
        each, leaving = each[self.open], leaving[self.open]

        change = np.zeros((len(row), len(entering)))  # stays zero for closed programs
        change[:-1, each], change[-1, each] = (
            self.inverse[:, leaving, each],
            self.weights[leaving, each],
        )
        change[:, each] /= alpha[leaving, each]
        self.inverse -= change[:-1, None, :] * alpha
        self.weights -= change[-1] * alpha
        np.maximum(self.weights, 0.0, out=self.weights)
        self.inverse[:, leaving, each], self.weights[leaving, each] = (
            change[:-1, each],
            change[-1, each],
        )
        self.basis[leaving, each] = entering[each]
        self.bounds[leaving, each] = -row[-1, each]
