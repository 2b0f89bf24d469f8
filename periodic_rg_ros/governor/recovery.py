"""Choosing theta afresh: at the start, and when the state has left the set for the held one."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.projection import nearest
from periodic_rg_ros.sets.programs import column_sizes, deepest
from periodic_rg_ros.sets.tolerances import IMPLIED, ROUNDING


def choose_afresh(
    A: Array,
    b: Array,
    band: float,
    wanted: Array,
    held: Array,
    bounds: tuple[Array, Array],
    weights: Array,
) -> Array:
    """The theta with A theta <= b nearest `wanted`; if none, that of least violation.

    Rows that theta cannot move are past helping. If one of them is beyond `band`, the model is
    not to be trusted, so theta stays as near `held` as the other rows allow.
    """
    movable = (np.abs(A) > ROUNDING * column_sizes(A)).any(axis=1)
    target = wanted if (b[~movable] >= -band).all() else held
    A, b = A[movable], b[movable]
    theta = nearest(target, A, b, weights)
    if theta is None:
        theta = _least_violation(A, b, held, bounds, weights)
    return np.clip(theta, *bounds)


def _least_violation(
    A: Array, b: Array, held: Array, bounds: tuple[Array, Array], weights: Array
) -> Array:
    """Minimise the worst row's excess within the limits on v, and of such thetas stay nearest."""
    sizes = column_sizes(A)
    hard = np.concatenate([bounds[1] * sizes, -bounds[0] * sizes])
    finite = np.isfinite(hard)
    rows = np.vstack([A, np.vstack([np.diag(sizes), -np.diag(sizes)])[finite]])
    soft = np.arange(len(rows)) < len(b)
    unit = max(1.0, -float(b.min()))  # HiGHS takes 1e20 for infinity
    best = deepest(rows, np.append(b, hard[finite]) / unit, soft.astype(float), most=0.0)
    if best is None:
        return held
    theta = np.clip(best.point * unit, *bounds)
    least = max(float((A @ theta - b).max()), 0.0) + IMPLIED * unit
    nearer = nearest(held, rows, np.append(b + least, hard[finite]), weights)
    return theta if nearer is None else nearer
