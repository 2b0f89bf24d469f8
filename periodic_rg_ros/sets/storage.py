"""The two ways to keep the sets for the online step (Section IV-A). Both give H_k Z."""

from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dtbtrs

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.sets.corollary import all_sets
from periodic_rg_ros.sets.progress import Report, silent
from periodic_rg_ros.sets.system import System

MAX_BYTES = 4 << 30  # tables that grow with N squared are refused beyond this


class Storage(Protocol):
    """The rows H_k of every timeslot's set."""

    @property
    def nbytes(self) -> int: ...

    def times(self, k: int, Z: Array) -> Array:
        """(H_k z) for each row z of Z, as the rows of a new array."""
        ...


def require_fit(system: System, first_rows: int, columns: int, what: str, cure: str) -> None:
    """Refuse a table with `columns` numbers for each row of each set, if it is too large."""
    N, q = system.g.shape
    size = 8 * columns * (N * first_rows + q * N * (N - 1) // 2)
    if size > MAX_BYTES:
        raise SetsError(
            f"{what} would take {size / 2**30:.1f} GiB, and the most is {MAX_BYTES >> 30}. {cure}"
        )


class CompleteStorage:
    """All N matrices H_k."""

    def __init__(self, system: System, H_0: Array, report: Report = silent) -> None:
        require_fit(system, len(H_0), system.size, "Complete storage", "Use storage: partial.")
        sets = all_sets(system, H_0, np.zeros(len(H_0)), report)
        self._H_T = {k: np.ascontiguousarray(H.T) for k, H, _ in sets}

    @property
    def nbytes(self) -> int:
        return sum(H.nbytes for H in self._H_T.values())

    def times(self, k: int, Z: Array) -> Array:
        return Z.dot(self._H_T[k])  # type: ignore[no-any-return]


class PartialStorage:
    """H_0 and the plant's own matrices: memory in proportion to N.

    By Corollary 1, H_k z lists the limits from timeslot k to the end of the period, and then H_0
    times the state reached there. The paper stores the products of A that this takes, N squared
    of them. Here the state is rolled forward instead. The roll is a banded triangular system in
    the unknowns (s_k, v_k, ..., s_N), so one LAPACK call does it.
    """

    def __init__(self, system: System, H_0: Array) -> None:
        N, n, m = system.B.shape
        self._n, self._width, self._period = n, n + m, N
        self._H_0_T = np.ascontiguousarray(H_0.T)
        # Timeslot 0 is H_0 itself, so these begin at timeslot 1.
        self._G = np.concatenate([system.Gx, system.Gv], axis=2)[1:].copy()
        starts = n + system.segment[1:, None] * m
        self._inputs = starts + np.arange(m) if system.n_segments > 1 else None

        step = np.concatenate([system.A, system.B], axis=2)[1:]
        band = np.zeros((N, n + m, 2 * n + m))  # LAPACK's lower band form, transposed
        for j in range(n + m):
            band[:-1, j, n + m - j : 2 * n + m - j] = -step[:, :, j]
        self._band = band.reshape(N * (n + m), -1).T

    @property
    def nbytes(self) -> int:
        parts = (self._H_0_T, self._G, self._band, self._inputs)
        return sum(part.nbytes for part in parts if part is not None)

    def times(self, k: int, Z: Array) -> Array:
        if not k:
            return Z.dot(self._H_0_T)  # type: ignore[no-any-return]
        n, count = self._n, len(Z)
        path = np.zeros((count, self._period - k + 1, self._width))
        if self._inputs is None:
            path[:, :, n:] = Z[:, None, n:]
        else:
            path[:, :-1, n:] = Z.take(self._inputs[k - 1 :], axis=1)
        path[:, 0, :n] = Z[:, :n]
        band = self._band[:, (k - 1) * self._width :]
        path = dtbtrs(band, path.reshape(count, -1).T, "L", "N", "U", 1)[0].T.reshape(path.shape)

        if self._inputs is None:
            end = path[:, -1]
        else:
            end = np.concatenate((path[:, -1, :n], Z[:, n:]), axis=1)
        limits = np.matmul(self._G[k - 1 :], path[:, :-1].transpose(1, 2, 0))
        return np.concatenate((limits.reshape(-1, count).T, end.dot(self._H_0_T)), axis=1)
