"""How far a polytope reaches beyond given rows, for `verify`.

By Farkas' lemma, H z <= h implies a z <= b when some weights >= 0 give weights H = a and
weights h <= b. Lawson and Hanson's non-negative least squares finds them, plain arithmetic checks
them, and HiGHS measures any row that has none. The computation of the sets uses none of this.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.sets.linear_programs import column_sizes, deepest, support
from periodic_rg_ros.sets.tolerances import ROUNDING

# A certificate that misses a by d is charged d times this: it then holds for every z up to this
# many times the size at which one coordinate alone would reach a limit.
_RADIUS = 1e3
_RECENT = 24  # certificates whose rows are remembered


def is_empty(H: Array, h: Array) -> bool:
    best = deepest(H, h, np.ones(len(h)), most=1.0)
    return best is None or best.value < 0


def excess(
    H: Array, h: Array, a: Array, b: Array, tolerance: float, tick: Callable[[], object]
) -> Array:
    """For each row, an upper bound on max(0, a z - b) over {H z <= h}.

    Stops at the first row found beyond `tolerance`, leaving 0 for the rest.
    """
    sizes = column_sizes(np.vstack([H, a]))
    H, a = H / sizes, a / sizes
    tick()
    result = _by_one_row(H, h, a, b)
    unproved = np.flatnonzero(result > ROUNDING * _RADIUS)
    result[unproved] = 0.0
    cone = np.column_stack([np.eye(H.shape[1] + 1)[-1], np.vstack([H.T, h])])
    # Rows of neighbouring timeslots are alike, so those that served lately are tried first.
    recent: deque[int] = deque(maxlen=_RECENT * len(cone))
    for i in unproved:
        tick()
        for columns in (np.unique([0, *recent]), np.arange(cone.shape[1])):
            result[i], used = _by_weights(cone[:, columns], a[i], b[i])
            if result[i] <= ROUNDING * _RADIUS:
                break
        if len(columns) == cone.shape[1]:
            recent.extend(used.tolist())
        if result[i] > tolerance:
            reach = support(a[i], H, h)
            result[i] = result[i] if np.isnan(reach) else max(reach - b[i], 0.0)
        if result[i] > tolerance:
            break
    return result


def _charge(miss: Array, over: Array) -> Array:
    charge: Array = np.maximum(over + _RADIUS * np.abs(miss).sum(axis=-1), 0.0)
    return charge


def _by_one_row(H: Array, h: Array, a: Array, b: Array) -> Array:
    """Most rows to prove are rows of H already: in place by Corollary 1, or found by sorting."""
    if not len(H):
        return _charge(a, -b)
    in_place = np.clip(np.arange(len(a)) + len(H) - len(a), 0, None)
    result = _charge(a - H[in_place], h[in_place] - b)
    rest = np.flatnonzero(result > ROUNDING * _RADIUS)
    if len(rest):
        mix = np.cos(np.arange(H.shape[1]))  # any direction that tells rows apart
        order = np.argsort(H @ mix)
        place = np.searchsorted((H @ mix)[order], a[rest] @ mix)
        for neighbour in (place - 1, place):
            j = order[np.clip(neighbour, 0, len(H) - 1)]
            result[rest] = np.minimum(result[rest], _charge(a[rest] - H[j], h[j] - b[rest]))
    return result


def _by_weights(cone: Array, a: Array, b: float) -> tuple[float, Indices]:
    """The bound that the best weights give, and the columns they use. Column 0 is the slack."""
    with suppress(RuntimeError, np.linalg.LinAlgError):  # it did not converge
        weights = nnls(cone, np.append(a, b))[0]
        used = 1 + np.flatnonzero(weights[1:] > 0)
        made = cone[:, used] @ weights[used]
        return float(_charge(a - made[:-1], made[-1] - b)), used
    return np.inf, np.zeros(0, int)
