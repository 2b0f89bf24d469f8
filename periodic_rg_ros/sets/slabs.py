"""A polytope's rows as slabs: each row together with the one that faces it."""

import numpy as np
from scipy.linalg import qr

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.sets.tolerances import ROUNDING

# A row with no opposite is a slab this wide, where the set is about 1 across; and so is each axis.
_WIDE = 2e6
_OPPOSITE = 1e-12  # unit rows that sum to less than this face each other
_SINGLE = 1e-6  # what single precision leaves in a row
_STRETCHES = 8  # the rows are cut into this many, and each offers its most violated


class Slabs:
    """h - width <= H z <= h: the polytope's rows, and then the axes.

    Attributes:
        upper, lower: the row of the polytope that each side is, or -1 if it is made up.
        ratio: how many times longer the upper row is than the lower.
        first: n slabs that are narrow and far from parallel.
        inverse: its row j moves slab `first[j]` by 1, and leaves the others of `first`.
    """

    def __init__(self, H: Array, h: Array, exact: bool) -> None:
        rows, size = H.shape
        self.H, self.h = np.vstack([H, np.eye(size)]), np.append(h, np.full(size, _WIDE / 2))
        self.upper = np.append(np.arange(rows), np.full(size, -1))
        self.lower, self.ratio = np.full(rows + size, -1), np.ones(rows + size)
        lengths = np.sqrt(np.einsum("ij,ij->i", H, H))
        units = H / np.where(lengths > 0, lengths, np.nan)[:, None]
        gaps = units[:-1] + units[1:]  # a limit's two sides are neighbours
        pairs = np.flatnonzero(np.einsum("ij,ij->i", gaps, gaps) < _OPPOSITE**2)
        for one, other in ((pairs + 1, pairs), (pairs, pairs + 1)):
            self.lower[one], self.ratio[one] = other, lengths[one] / lengths[other]
        self.width = np.where(self.lower >= 0, self.h + self.ratio * self.h[self.lower], _WIDE)

        once = np.flatnonzero(self.lower < np.arange(rows + size))
        narrow = self.H[once] / np.clip(self.width[once], 1 / _WIDE, None)[:, None]
        self.first = once[qr(narrow.T, mode="r", pivoting=True, check_finite=False)[1][:size]]
        self.inverse = np.linalg.inv(self.H[self.first].T)

        # Single precision is enough to choose a row, where the last digits are not wanted.
        self.noise = ROUNDING if exact else _SINGLE
        self._stretch = -(-rows // _STRETCHES)
        self._starts = np.arange(0, rows, self._stretch)
        shape = (size + 1, len(self._starts) * self._stretch)
        self._table = np.zeros(shape, float if exact else np.float32)
        self._table[-1] = -np.inf
        self._table[:-1, :rows], self._table[-1, :rows] = H.T, -h

    def violated(self, points: Array) -> Indices:
        """For each point, the row of each stretch that it is furthest beyond."""
        lifted = np.ones((len(points), len(self._table)), self._table.dtype)
        lifted[:, :-1] = points
        excess = (lifted @ self._table).reshape(len(points), -1, self._stretch)
        rows: Indices = np.minimum(excess.argmax(axis=2) + self._starts, self.upper.max())
        return rows
