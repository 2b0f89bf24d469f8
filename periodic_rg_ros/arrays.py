"""The array types of the package, and the product that every folder needs."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def each_times(matrices: Array, vectors: Array) -> Array:
    """M_k v_k for each timeslot k."""
    return (matrices @ vectors[:, :, None])[:, :, 0]
