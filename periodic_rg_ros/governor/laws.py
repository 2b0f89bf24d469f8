"""How far the held input may move toward the reference.

Each law sees the set as A move <= b, where b is the slack that the held input leaves. Holding is
always safe, so a row with no slack, or a little less through rounding, forbids only the moves
that push on it.
"""

import math

import numpy as np
from scipy.linalg.blas import idamax

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.nearest_point import nearest
from periodic_rg_ros.sets.tolerances import ROUNDING

LAWS = ("scalar", "vector", "command")
# A push on a row that is this small is rounding, as when v slides along a face of the set. The
# guard is a hundred thousand times larger.
NO_PUSH = ROUNDING / 10
_NO_PUSH, _ZERO = np.array(NO_PUSH), np.array(0.0)  # NumPy takes an array faster than a float


def algorithm_2(a: Array, b: Array) -> tuple[float, int]:
    """The largest kappa in [0, 1] with kappa a <= max(b, 0), and the row that sets it.

    The paper accepts a row only if 0 <= b/a < kappa. That skips a row whose b has rounded below
    zero, and crosses its limit; and it stops at b = 0 even when a < 0 asks to move inward. Here
    the sign of a alone says whether a row can bind.
    """
    load = a / np.maximum(b, _NO_PUSH)
    row = int(load.argmax())
    most = load.item(row)
    if most <= 1.0:
        return 1.0, row
    return (1.0 / most if b.item(row) > NO_PUSH else 0.0), row


def law_move(
    law: str, pushes: Array, b: Array, way: Array, weights: Array, guard: float
) -> Array | None:
    """The law's move, checked. None leaves it to Algorithm 2."""
    if law == "scalar":
        return None
    A = pushes[1:].T  # the first is the push of the whole way
    move = (vector_move if law == "vector" else command_move)(A, b, way, weights)
    return None if move is None else checked(A, b, move, guard)


def command_move(
    A: Array, b: Array, wanted: Array, weights: Array, active: list[int] | None = None
) -> Array | None:
    """The admissible move nearest the wanted one, or None if the solver found none.

    `active` carries the rows that bind from one step to the next: see `nearest`.
    """
    return nearest(wanted, A, np.maximum(b, _ZERO), weights, active)


def vector_move(
    A: Array, b: Array, wanted: Array, weights: Array, active: list[int] | None = None
) -> Array | None:
    """Remark 3: the same, with each input taking a share kappa_i in [0, 1] of its own way."""
    rows, m = A.shape
    columns, slack = np.zeros((m, rows + 2 * m)), np.zeros(rows + 2 * m)
    np.maximum(b, _ZERO, out=slack[:rows])
    for i, goal in enumerate(wanted.tolist()):
        if goal:
            column = columns[i]
            column[:rows] = A[:, i]
            # Each bound on kappa_i is scaled like the other rows, so it is held as finely.
            size = math.copysign(max(abs(column.item(idamax(column))), NO_PUSH / abs(goal)), goal)
            column[rows + i], column[rows + m + i], slack[rows + i] = size, -size, size * goal
    move = nearest(wanted, columns.T, slack, weights, active)
    if move is None:
        return None
    return np.minimum(np.maximum(move, np.minimum(wanted, _ZERO)), np.maximum(wanted, _ZERO))


def checked(A: Array, b: Array, move: Array, guard: float) -> Array | None:
    """A solver's answer if it is admissible, else None.

    Its rounding may use up half of the guard, over any number of steps, and no more. A row further
    out than the guard is so through estimation error, and may only be slid along.
    """
    if (np.abs(A) @ np.abs(move)).max() <= 100 * NO_PUSH:  # wedged: that is the solver's rounding
        return np.where(A.any(axis=0), 0.0, move)
    allowed = np.where(b < -2 * guard, 2 * NO_PUSH, np.maximum(b + guard / 2, 0.0))
    return move if (A @ move <= allowed).all() else None
