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
WEDGED = 100 * NO_PUSH  # a move that pushes no row by more is the solver's rounding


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


def least_slack(slack: Array, band: Array | None, rounding: float) -> float:
    """The least slack of any row, given how far past its aim a state may be."""
    if band is not None:
        slack, rounding = slack + band, 0.0
    return slack.item(slack.argmin()) + rounding


def law_move(
    law: str,
    axes: Array,
    b: Array,
    way: Array,
    weights: Array,
    guard: float,
    active: list[int] | None = None,
) -> Array | None:
    """The law's move, `checked`. None leaves it to Algorithm 2. `axes` has a row an input."""
    if law == "scalar":
        return None
    move = (vector_move if law == "vector" else command_move)(axes.T, b, way, weights, active)
    return None if move is None else checked(axes.T, b, move, guard)


def scalar_moves(
    m: int, axes: Array, b: Array, way: Array, weights: Array, guard: float, active: list[int]
) -> Array | None:
    """The scalar law for a plan, checked: the m inputs of each tick take one kappa together."""
    pushes = (way[:, None] * axes).reshape(-1, m, len(b)).sum(axis=1)
    costs = (weights * way**2).reshape(-1, m).sum(axis=1)
    kappas = vector_move(pushes.T, b, np.sign(costs), np.where(costs, costs, 1.0), active)
    return None if kappas is None else checked(axes.T, b, kappas.repeat(m) * way, guard)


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
    goals, active = wanted.tolist(), [] if active is None else active
    for i, goal in enumerate(goals):
        if goal:
            column = columns[i]
            column[:rows] = A[:, i]
            # Each bound on kappa_i is scaled like the other rows, so it is held as finely.
            size = math.copysign(max(abs(column.item(idamax(column))), NO_PUSH / abs(goal)), goal)
            column[rows + i], column[rows + m + i], slack[rows + i] = size, -size, size * goal
    move = nearest(wanted, columns.T, slack, weights, active)
    if move is None:
        return None
    moves = move.tolist()
    for i, goal in enumerate(goals):  # a kappa_i at 0 or 1 is exactly so
        if i - 2 * m in active or abs(moves[i]) > abs(goal):
            moves[i] = goal
        if i - m in active or move.item(i) * goal < 0:
            moves[i] = 0.0
    return np.array(moves)


def checked(A: Array, b: Array, move: Array, guard: float) -> Array | None:
    """A solver's answer if it is admissible, else None. Takes its push off the slack b.

    Its rounding may use up half of the guard, over any number of steps, and no more. A row further
    out than the guard is so through estimation error, and may only be slid along.
    """
    push = A.dot(move)
    if abs(push.item(idamax(push))) <= WEDGED and np.abs(A).dot(np.abs(move)).max() <= WEDGED:
        return np.where(A.any(axis=0), 0.0, move)
    left = b - push
    if not left.item(left.argmin()) >= -guard / 2:
        allowed = np.where(b < -2 * guard, 2 * NO_PUSH, np.maximum(b + guard / 2, 0.0))
        if not (push <= allowed).all():
            return None
    b[:] = left
    return move
