"""The array types of the package."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray["np.integer[Any]"]  # quoted, as NumPy 1.21 cannot subscript it
Mask = NDArray[np.bool_]
