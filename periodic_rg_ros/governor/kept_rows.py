"""The products with the sets that the vector and command laws need at each step."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.slot_cache import first_slots
from periodic_rg_ros.sets.corollary import all_sets
from periodic_rg_ros.sets.sets import Tables
from periodic_rg_ros.sets.storage import PartialStorage

_MOST_KEPT = 6 << 20  # bytes, for each of the two tables; the rest is worked out at each step


class KeptRows:
    """Keeps each input's pushes. Where they fit it keeps the paper's products of A too, which are
    twice as quick as rolling the state forward in partial storage."""

    def __init__(self, tables: Tables) -> None:
        system = self._system = tables.system
        self._times, size, N = tables.storage.times, system.size, system.period
        self._axes = first_slots(self._pushes, lambda axes: axes.nbytes, N, _MOST_KEPT)
        self._ahead: dict[int, Array] = {}  # the limits until the period ends, and then z there
        fits = 8 * size * N * (system.g.size // 2 + size) <= _MOST_KEPT
        if fits and isinstance(tables.storage, PartialStorage):
            self._H_0_T = np.ascontiguousarray(tables.first.H.T)
            sets = all_sets(system, np.eye(size), np.zeros(size))
            self._ahead = {k: np.ascontiguousarray(H.T) for k, H, _ in sets}

    def at(self, k: int, z: Array) -> tuple[Array, Array]:
        """How a unit of each input of timeslot k pushes on each row, and H_k z."""
        axes = self._axes[k] if k < len(self._axes) else self._pushes(k)
        if not self._ahead:
            return axes, self._times(k, z[None])[0]
        ahead = z.dot(self._ahead[k])
        return axes, np.concatenate((ahead[: -len(z)], ahead[-len(z) :].dot(self._H_0_T)))

    def _pushes(self, k: int) -> Array:
        axes = np.eye(self._system.size)[self._system.columns(k)]
        return np.ascontiguousarray(self._times(k, axes))
