"""The nearest point of a polytope: the quadratic program of the vector and command laws."""

import numpy as np
from scipy.optimize import nnls

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.tolerances import ROUNDING

# Each pass projects the last answer again, which removes the error left by a distant target.
# Where v is wedged, the polytope has no interior and the plain solve breaks down. The second
# attempt therefore widens it in each pass by a share of the distance still to go.
_ATTEMPTS = ((2, 0.0), (8, 1e-6))  # passes, widening
_OUT_OF_REACH = 1e7  # rows this many times further off than the worst violated one cannot bind


def nearest(target: Array, A: Array, b: Array, weights: Array) -> Array | None:
    """min sum(weights (u - target)^2) subject to A u <= b, or None if no such u was found.

    The answer is checked: it keeps every row to within a tenth of ROUNDING.
    """
    scale = 1 / np.sqrt(weights)
    G = A * scale
    norms = np.sqrt(np.einsum("ij,ij->i", G, G))
    norms[norms == 0] = 1.0
    G /= norms[:, None]
    tolerance = ROUNDING / 10 * np.maximum(1.0, np.abs(b))
    for passes, widening in _ATTEMPTS:
        u = target
        for left in range(passes, -1, -1):
            slack = b - A @ u
            if (slack >= -tolerance).all():
                return u
            c = (slack + tolerance / 2 if widening else slack) / norms
            move = _least_distance(G, c - widening * c.min()) if left else None
            if move is None:
                break
            u = u + scale * move
    return None


def _least_distance(G: Array, c: Array) -> Array | None:
    """min |u| subject to G u <= c, by non-negative least squares (Lawson and Hanson, ch. 23)."""
    unit = -c.min()
    near = c < _OUT_OF_REACH * unit
    E = -np.vstack([G[near].T, c[near] / unit])
    f = np.zeros(len(E))
    f[-1] = 1.0
    try:
        residual = E @ nnls(E, f, maxiter=30 * len(E) + 3 * E.shape[1])[0] - f
    except (RuntimeError, ValueError, np.linalg.LinAlgError):  # no convergence, or an overflow
        return None
    if not residual[-1] < -ROUNDING / 10:  # the rows contradict each other
        return None
    move: Array = -unit * residual[:-1] / residual[-1]
    return move
