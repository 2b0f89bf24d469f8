"""The two types of real number, and the tolerances that the C takes from each."""

from dataclasses import dataclass

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.tolerances import IMPLIED, ROUNDING


@dataclass(frozen=True)
class Precision:
    """A C type, taken to be IEEE 754.

    Attributes:
        largest: no argument or table may reach this. It stands for infinity too.
        unmoved: a row that theta moves by less than this, against the most moved, is rounding.
        pad: the least violation is found to this share of the violation's size.
        dependent: a normal whose squared share outside the others' span is below this is in it.
        spread: "nearest" is in the user's units while the inputs' effects are within this ratio.
            Past it they are rescaled, or the search could not tell its faces apart.
    """

    type: str
    dtype: str
    suffix: str
    largest: float
    unmoved: float
    pad: float
    dependent: float
    spread: float

    @property
    def bytes(self) -> int:
        return np.dtype(self.dtype).itemsize

    @property
    def unit_roundoff(self) -> float:
        return float(np.finfo(self.dtype).eps) / 2

    @property
    def tiny(self) -> float:
        """The least normal number. Some processors flush anything smaller to zero."""
        return float(np.finfo(self.dtype).tiny)

    def rounded(self, values: Array) -> Array:
        """The values as the C will hold them."""
        values = np.clip(values, -self.largest, self.largest)
        return np.where(np.abs(values) < self.tiny, 0.0, values).astype(self.dtype).astype(float)

    def rounded_down(self, values: Array) -> Array:
        """The same, but never upward. Values below `-largest` stay there."""
        near = self.rounded(values)
        below = np.nextafter(near.astype(self.dtype), np.array(-np.inf, self.dtype))
        below = np.where(np.abs(below) < self.tiny, -self.tiny, below)
        return np.where((near > values) & (values > -self.largest), below, near)

    def literal(self, value: float) -> str:
        """The shortest C constant that gives exactly this, already rounded, value."""
        return str(np.dtype(self.dtype).type(value + 0.0)) + self.suffix


DOUBLE = Precision("double", "float64", "", 1e100, ROUNDING, IMPLIED, 1e-22, 1e6)
SINGLE = Precision("float", "float32", "f", 1e30, 1e-6, 1e-6, 1e-10, 1e2)
