"""A user's `step(k, x, v) -> (next x, y)`, with what it returns checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError

StepFunction = Callable[[int, Array, Array], Any]
_RUNAWAY = 1e50  # well short of the largest state that a governor takes
_CONTRACT = "step(k, x, v) must return (next x, y), y being a vector or a row for each instant."


class Diverged(ModelError):
    """The simulator was taken where it has no answer."""


class Simulator:
    """Calls `step` with copies, and returns copies: simulators reuse and overwrite arrays."""

    def __init__(self, step: StepFunction) -> None:
        if not callable(step):
            raise ModelError(f"the simulator is a {type(step).__name__}. {_CONTRACT}")
        self._step = step
        self._shape: tuple[int, ...] | None = None

    def __call__(self, k: int, x: Array, v: Array) -> tuple[Array, Array]:
        """The next x, and y with one row for each instant."""
        try:
            with np.errstate(all="ignore"):
                result = self._step(k, x.copy(), v.copy())
        except (ArithmeticError, ValueError) as error:  # an overflow, or the root of a negative
            if self._shape is None:
                raise  # the very first call: a fault in `step`, best shown by its own traceback
            raise Diverged(f"the simulator raised {error!r} in timeslot {k}.") from error
        ahead, y = self._unpacked(result, len(x))
        if not ((np.abs(ahead) < _RUNAWAY).all() and np.isfinite(y).all()):
            raise Diverged(f"the simulator gave NaN, or grew without bound, in timeslot {k}.")
        return ahead, y

    def _unpacked(self, result: Any, n: int) -> tuple[Array, Array]:
        try:
            if not isinstance(result, (tuple, list)):
                raise TypeError
            ahead, y = (np.array(part, dtype=float) for part in result)
        except (TypeError, ValueError):
            raise ModelError(
                f"the simulator did not return two arrays of numbers. {_CONTRACT}"
            ) from None
        if ahead.size != n:
            raise ModelError(
                f"the simulator returned a state of {ahead.size} numbers for one of {n}. "
                f"{_CONTRACT}"
            )
        y = np.atleast_2d(y)
        self._shape = self._shape or y.shape
        if y.ndim > 2 or not y.size or y.shape != self._shape:
            raise ModelError(
                f"the simulator returned a y of shape {y.shape}. Give the same number of "
                f"instants and outputs in every timeslot. {_CONTRACT}"
            )
        return ahead.reshape(n), y
