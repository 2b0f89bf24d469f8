"""The right-hand sides h_k as the online step uses them, and the name of each row."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.first_set import FirstSet, row_name
from periodic_rg_ros.sets.progress import Report
from periodic_rg_ros.sets.robust_bounds import RobustBounds
from periodic_rg_ros.sets.storage import Storage
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tolerances import ROUNDING


class Bounds:
    """Two bounds for each row: one to move v by, and a wider one to keep v by.

    A new v must satisfy H_k z <= aim(k), which is h_k less the rounding guard and less the worst
    estimation error. The true state is then in the set, and stays in it while v is held. Later
    estimates may err the other way, so they are consistent with that up to aim(k) + band(k).
    Errors are thus paid for once, not once a sample as a disturbance is. A calibrated
    model's error is the same: it is in h_k already, and a later prediction may err the other way.
    """

    def __init__(
        self,
        system: System,
        first: FirstSet,
        input_names: tuple[str, ...],
        storage: Storage,
        report: Report,
    ) -> None:
        N, self._q = system.g.shape
        self._period = N
        self.rounding_band = first.guard + ROUNDING
        # With no uncertainty, h_k is a tail of this one vector.
        self._aim = np.concatenate([system.g[1:].ravel(), first.h]) - first.guard
        self._band = None
        if system.g_band.any():
            ahead = np.append(system.g_band.ravel(), 0.0)[np.minimum(first.origin, system.g.size)]
            self._band = self.rounding_band + np.concatenate([system.g_band[1:].ravel(), ahead])
        self._robust = RobustBounds(system, first, storage, report) if system.uncertain else None

        kinds, kind_of_row = np.unique(first.origin, return_inverse=True)
        names = [*system.limit_names[self._q :]]
        names += [row_name(system, input_names, origin) for origin in kinds.tolist()]
        index = {name: i for i, name in enumerate(dict.fromkeys(names))}
        labels, ahead = np.array([index[name] for name in names], np.int32), (N - 1) * self._q
        self._labels = np.concatenate([labels[:ahead], labels[ahead:][kind_of_row]])
        self._names = tuple(index)

    @property
    def nbytes(self) -> int:
        tables = (self._aim, self._labels, self._band, self._robust)
        return sum(table.nbytes for table in tables if table is not None)

    def aim(self, k: int) -> Array:
        if self._robust:
            return self._robust.at(k).aim
        return self._aim[(k - 1) % self._period * self._q :]

    def band(self, k: int) -> Array | None:
        """None if the state and the model are exact: `rounding_band` then serves for every row."""
        band = None if self._band is None else self._band[(k - 1) % self._period * self._q :]
        if self._robust and (error := self._robust.at(k).error) is not None:
            return 2 * error + (self.rounding_band if band is None else band)
        return band

    def name(self, k: int, row: int) -> str:
        return self._names[self._labels.item((k - 1) % self._period * self._q + row)]
