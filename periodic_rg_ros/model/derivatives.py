"""Central differences that need no step size, and so serve in any units."""

from collections.abc import Callable

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.model.simulator import Diverged

# Steps fall from the first share of a variable's size by this ratio. It is irrational, or two
# steps could round alike and agree by accident.
_FIRST_STEP, _RATIO = 1e-2, 2 * np.pi
_STEPS, _STEPS_FROM_ZERO = 10, 24  # a variable at 0 gives no clue to its units
_AGREED = 1e-9  # two estimates this close need no third
_PLATEAU = 0.05  # estimates that never come this close are of rounding or curvature, not of a slope


def slope(function: Callable[[Array], Array], point: Array, index: int, size: float) -> Array:
    """The derivative by one variable. Each entry takes the step at which its estimates agree best.

    Too long a step meets curvature and too short a one rounding, at lengths that differ by entry.
    """
    estimates: list[Array] = []
    steps = _STEPS if point[index] else _STEPS_FROM_ZERO
    for length in size * _FIRST_STEP / _RATIO ** np.arange(steps):
        up, down = point.copy(), point.copy()
        up[index] += length
        down[index] -= length
        if up[index] == down[index]:
            break
        try:
            estimates.append((function(up) - function(down)) / (up[index] - down[index]))
        except Diverged:
            continue
        if len(estimates) > 1 and np.allclose(estimates[-2], estimates[-1], rtol=_AGREED, atol=0.0):
            break
    if len(estimates) < 2:
        raise Diverged(
            "the simulator has no answer just beside the orbit. Choose a v_trim whose orbit lies "
            "inside the range that the simulator covers."
        )
    longer, shorter = np.array(estimates[:-1]), np.array(estimates[1:])
    gap, total = np.abs(longer - shorter), np.abs(longer) + np.abs(shorter)
    # Two zeros agree, but may only show that both steps were lost in rounding.
    share = np.divide(gap, total, out=np.ones_like(gap), where=total > 0)
    best = np.where(share.min(axis=0) < _PLATEAU, share.argmin(axis=0), gap.argmin(axis=0))
    chosen: Array = shorter[best, np.arange(len(best))]
    return chosen
