"""Bounds on the C's work and memory. Each term is named after the function that it counts."""

from dataclasses import dataclass

from periodic_rg_ros.export.layout import Size
from periodic_rg_ros.export.precision import SINGLE, Precision

# What a 64-bit compiler adds to the arrays on the deepest path, without optimising: return
# addresses, saved registers, scalars and padding.
_FRAME_BYTES = 1024


@dataclass(frozen=True)
class Cost:
    """An operation is one +, -, *, / or comparison of reals."""

    table_bytes: int
    stack_bytes: int
    ordinary_operations: int  # in a step that keeps or moves the held v
    worst_operations: int


def passes(size: Size) -> int:
    """The passes over the rows that a search may make: ample to find an admissible theta."""
    return 32 if size.theta == 1 else 60 + 50 * size.theta


def searches(size: Size, single: bool) -> int:
    """The searches that one step may make. One is exact for a lone theta in double precision."""
    return 3 if single else min(size.theta, 2)


def cost_of(size: Size, precision: Precision, table_bytes: int) -> Cost:
    return Cost(table_bytes, _stack_bytes(size, precision), *_operations(size, precision is SINGLE))


def _stack_bytes(size: Size, precision: Precision) -> int:
    """The deepest path is the search, down to the roll of a cursor. Inlining can add a little."""
    z, theta = size.z, size.theta
    reals = 2 * size.states + size.inputs + 3 * theta + 5 * z
    if theta > 1:
        reals += 2 * theta**2 + 10 * theta + 2 * z
    return precision.bytes * (reals + reals // 8) + _FRAME_BYTES


def _operations(size: Size, single: bool) -> tuple[int, int]:
    n, theta, rows = size.states, size.theta, size.rows
    apply = 2 * (n + size.inputs) + 1
    advance, dot = n * apply, 2 * size.z
    rolls = size.period - 1 if size.rolled else 0
    near_rows = size.limit_rows if size.rolled else 0
    walk = rolls * advance + near_rows * apply + (rows - near_rows) * dot
    margin_at = (4 * size.z + rolls * (advance + 4 * n) + 4) if single else 0

    admissible = margin_at + walk + 3 * rows + 2 * theta + 1
    move_toward = 2 * walk + 7 * rows + 18 * theta + 3
    steady = size.steady_rows * (dot + 2) + 3 * theta + 2
    move = move_toward if size.segments == 1 else 2 * move_toward + steady
    if single:
        move = 3 * margin_at + 2 * (move + admissible) + 6 * theta + 2
    step = 16 * n + (10 if single else 36) * size.inputs + 4 * size.z + advance + admissible

    a_pass = 2 * walk + 14 * rows + 16
    if theta > 1:
        row_face = (theta + 1) * (rolls * advance + max(apply, dot)) + 4
        enter = 17 * theta**2 + 24 * theta + 8
        refit = 4 * theta**3 + 3 * theta**2 + 2 * theta
        a_pass += 18 * theta + row_face + enter + refit
    choose = (1 + passes(size)) * a_pass + 6 * theta
    afresh = searches(size, single) * (margin_at + choose + admissible)
    return step + move, step + max(move, afresh)
