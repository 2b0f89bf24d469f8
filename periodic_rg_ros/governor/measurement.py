"""Checking the measurement that a step is given in place of the state."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.arguments import vector


def measurement(value: ArrayLike, names: tuple[str, ...]) -> Array:
    """As `vector`, but NaN stands for a sensor that gave no reading."""
    missing = np.zeros(1, bool)
    with suppress(TypeError, ValueError):  # not numbers, as `vector` will say
        missing = np.isnan(value)
        value = np.where(missing, 0, value) if missing.any() else value
    return np.where(missing.ravel(), np.nan, vector("measurement", value, names))
