"""A family keeps to its sets: looking ahead with one plant's matrices would show nothing safe."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.sets.family_tables import FamilyTables


class FamilyEdge(Edge):
    """Never enters the margin. Recovery plans with the first member, within all the steady rows."""

    looks_ahead = False

    def __init__(
        self, tables: FamilyTables, law: str, weights: Array, names: tuple[str, ...]
    ) -> None:
        super().__init__(tables.first.candidates[0].tables, law, weights, names)
        H, h = tables.first.steady_rows()
        self.gain = np.vstack([self.gain, H])
        bounds = [self.tight, h - tables.first.guard]
        self.tight = self.utmost = np.concatenate(bounds)

    def allowed(self, wanted: Array) -> Array:
        return self.tight

    def is_met(self, theta: Array, wanted: Array) -> bool:
        return False

    def holds(
        self, k: int, z: Array, trusted: bool, at_rest: bool = False, far: bool = False
    ) -> bool:
        return False
