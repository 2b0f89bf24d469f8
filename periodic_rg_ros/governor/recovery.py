"""Choosing theta again: at the start, and when the state has left the set for the held one."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.nearest_point import nearest
from periodic_rg_ros.sets.linear_programs import column_sizes, deepest
from periodic_rg_ros.sets.tolerances import IMPLIED, ROUNDING

_NEVER_WORST = 1e9  # rooms of slack beyond the worst row; HiGHS cannot take 1e20

Polytope = tuple[Array, Array]


def choose_again(
    rows: Polytope, steady: Polytope, band: float, wanted: Array, held: Array, weights: Array
) -> Array:
    """The theta nearest `wanted` that keeps the rows; if none does, that of least violation.

    Rows that theta cannot move are past helping. If one of them is beyond `band`, the model is
    not to be trusted, so theta stays as near `held` as the other rows allow.
    """
    A, b = rows
    movable = (np.abs(A) > ROUNDING * column_sizes(A)).any(axis=1)
    target = wanted if (b[~movable] >= -band).all() else held
    A, b = A[movable], b[movable]
    theta = nearest(target, A, b, weights)
    return _least_violation(A, b, steady, held, weights) if theta is None else theta


def _least_violation(A: Array, b: Array, steady: Polytope, held: Array, weights: Array) -> Array:
    """Minimise the worst row's excess, and of such thetas stay nearest `held`.

    Theta keeps to the steady-state set. Left free it would be a high-gain feedback of the state,
    which can destabilise a plant that is not the model: just when this is called.
    """
    H, h = steady
    rows, b = np.vstack([A, H]), np.minimum(b - b.min(initial=0.0), _NEVER_WORST)
    soft = np.arange(len(rows)) < len(b)
    best = deepest(rows, np.append(b, h), soft.astype(float), most=_NEVER_WORST)
    theta = held if best is None else best.point
    least = float((A @ theta - b).max(initial=-_NEVER_WORST)) + IMPLIED
    nearer = nearest(held, rows, np.append(b + least, h), weights)
    return theta if nearer is None else nearer
