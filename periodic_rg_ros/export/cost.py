"""Bounds on the C's work and memory. Each term is named after the function that it counts."""

from dataclasses import dataclass

from periodic_rg_ros.export.layout import Size
from periodic_rg_ros.export.precision import SINGLE, Precision
from periodic_rg_ros.export.transients import Transients

# What a 64-bit compiler adds to the arrays on the deepest path, without optimising: return
# addresses, saved registers, scalars and padding.
_FRAME_BYTES = 1400
_COUNT_BYTES = 8  # at most


@dataclass(frozen=True)
class Cost:
    """An operation is one +, -, *, / or comparison of reals."""

    table_bytes: int
    stack_bytes: int
    ordinary_operations: int  # in a step that keeps or moves the held v inside the set
    edge_operations: int  # in one that does so by looking ahead
    worst_operations: int


def passes(size: Size) -> int:
    """The passes over the rows that a search for the nearest point may make."""
    return 1 if size.theta == 1 else 20 + 20 * size.theta


def relief_passes(size: Size) -> int:
    """The same for the least violation, which takes several such searches."""
    return 24 if size.theta == 1 else 3 * passes(size)


def cost_of(size: Size, ahead: Transients, precision: Precision, table_bytes: int) -> Cost:
    work = _Work(size, ahead, precision is SINGLE)
    edge = work.ordinary() + work.holds() + work.move_at_edge() + work.find_admissible()
    worst = edge + work.holds() + work.find_least_harm()
    return Cost(table_bytes, _stack_bytes(size, precision), work.ordinary(), edge, worst)


def _stack_bytes(size: Size, precision: Precision) -> int:
    """The outlook and the search are never in use together, but inlining can give each its room."""
    z, theta, kinds = size.z, size.theta, size.kinds
    path = 3 * z if precision is SINGLE else z
    outlook = (size.errors + 3) * path + kinds + 2 * z + 3 * theta
    search = (9 + theta) * theta + 6 * kinds + (theta + 2) * z + path
    if theta > 1:
        search += theta**2 + 8 * theta
    reals = 4 * size.states + 2 * size.inputs + outlook + search
    others = _COUNT_BYTES * (2 * kinds + theta) + kinds + size.limits // 4
    return precision.bytes * (reals + reals // 8) + others + _FRAME_BYTES


class _Work:
    """Operations. A term of `dot` takes 2, and one of `terms` takes 4."""

    def __init__(self, size: Size, ahead: Transients, single: bool) -> None:
        self.size, self.ahead, self.single = size, ahead, single
        n, theta, acting = size.states, size.theta, size.states + size.inputs
        self.limit, self.applied_terms = 2 * acting + 2, 4 * acting + 1
        self.advance, self.row = n * (2 * acting + 1), 2 * size.z + 2
        self.rolls = size.period - 1 if size.rolled else 0
        near_rows = size.limit_rows if size.rolled else 0
        self.walk = self.rolls * self.advance + near_rows * self.limit
        self.walk += (size.rows - near_rows) * self.row
        self.margin_at = single * (4 * size.z + self.rolls * (self.advance + 4 * n) + 4)
        self.admissible = self.margin_at + self.walk + 3 * size.rows + 3 * theta + 2

        self.level, self.level_size = 2 * theta + 1, 4 * theta + 1
        self.doubt = single * (8 * theta + 3)
        self.is_within = self.level + self.level_size + self.doubt + 5
        self.is_on = self.level_size + self.doubt + 6
        self.opens_margins = size.limits * (self.level + 1 + self.is_within + self.is_on)
        self.allowed_level = self.is_within + self.level + self.doubt + 4

        states = size.z - theta
        self.set_out = single * 3 * states + (1 + 8 * single) * n
        self.less_rest = n * (2 * theta + 1 + single * (4 * theta + 2)) + 5 * (states - n)
        self.roll = self.advance + single * (states + n * (2 * self.applied_terms + 6))
        self.blur = single * (4 * states + 2 * self.applied_terms + 3)
        self.tail = (1 + single) * 4 * states + 1
        self.size_of = self.level_size + self.applied_terms + 1

        offer, self.method = 10, 12
        if theta > 1:
            # A face that is dropped was entered before, so on the whole a pass has two rounds.
            rounds, refit = 17 * theta**2 + 24 * theta + 8, 8 * theta**3 + 4 * theta**2 + 6 * theta
            offer, self.method = 6 * theta + 5, 20 * theta + 2 * (rounds + refit) + 10
        self.a_row = 4 * theta + 2 * (2 * theta + 4) + offer + 5  # movable, two demands, an offer
        axis_walk = self.rolls * self.advance + size.rows * max(self.limit, 2 * states + 4)
        self.the_set = self.walk + theta * axis_walk + size.rows * self.a_row
        is_beyond = 2 * (self.level + self.doubt) + self.allowed_level + self.is_within + 9
        self.steady = size.limits * (2 * is_beyond + 2 * self.level + theta + offer + 3)
        self.holdable = passes(size) * (self.steady + self.method)

    def ordinary(self) -> int:
        size, n, theta = self.size, self.size.states, self.size.theta
        move_toward = 2 * self.walk + 7 * size.rows + 18 * theta + 3
        steady = size.steady_rows * (self.row + 2) + 3 * theta + 2
        move = move_toward if size.segments == 1 else 2 * move_toward + steady
        if self.single:
            move = 2 * (self.margin_at + move + self.admissible) + 4 * theta + 2
        predict = (2 + size.errors) * self.advance + 2 * n + self.single * (4 * size.z + 2)
        compare = (32 + 3 * size.errors) * n
        meets_margin = size.limits * (2 * self.level + self.allowed_level + 4) + self.opens_margins
        enter_margin = self.margin_at + meets_margin + 4 * size.inputs + 1
        step = 5 * n + 60 * size.inputs + size.z + size.period * predict + compare
        return step + self.admissible + move + enter_margin

    def _look(self, paths: int, each_limit: int) -> int:
        """One outlook with this many paths of its own, and this much work on each limit."""
        size, paths = self.size, self.size.errors + paths
        tails = (size.errors + 1) * (self.tail + 1)
        error_of = size.errors * (self.limit + self.blur + 4)
        each_limit += error_of + self.size_of
        a_period = size.period * (paths * self.roll + 3 * size.z) + size.limits * each_limit
        a_period += size.kinds * (tails + 1)
        start = paths * (self.set_out + self.less_rest + size.theta) + 7 * size.z
        start += size.limits * (2 * self.size_of + 2 * tails + 4 * (self.level + self.doubt) + 30)
        return start + self.ahead.horizon // size.period * a_period + 2 * size.kinds * (tails + 1)

    def holds(self) -> int:
        paths = 1 + self.single
        each = paths * (self.limit + self.blur + self.doubt) + self.level + 20
        return self._look(paths, each) + self.walk + 4 * self.size.rows + 4 * self.size.z

    def move_at_edge(self) -> int:
        size, signal = self.size, self.limit + self.blur
        steady_kappa = 2 * (self.level + self.level_size) + 12
        each = 3 * (signal + self.doubt) + 2 * self.level + self.applied_terms + 30
        toward = (1 + self.single) * self._look(3, each)
        toward += self._look(2, 2 * signal + steady_kappa + 8) + self.opens_margins
        toward += size.limits * (self.allowed_level + self.is_on + 3 * steady_kappa + 5)
        toward += 40 * size.theta + 3 * size.z
        back = size.limits * (3 * self.level + 6) + 10 * size.theta
        return (2 + (size.segments > 1)) * toward + 2 * back

    def find_admissible(self) -> int:
        size = self.size
        in_set = passes(size) * (self.the_set + self.method) + 2 * self.admissible
        return self.opens_margins + self.holdable + (2 + self.single) * in_set + 30 * size.theta

    def find_least_harm(self) -> int:
        size, theta, ticks = self.size, self.size.theta, self.ahead.longest_plan
        face_ahead = (theta + 1) * self.limit + 2 * theta + 3
        each = 2 * face_ahead + self.blur + self.a_row + 2 * theta + 14
        a_period = size.limits * each + size.period * (self.roll + theta * self.advance)
        a_pass = self.set_out + ticks // size.period * a_period + self.steady + self.method
        a_pass += size.robust * self.the_set
        ticks_to_look = (ticks + size.kinds) * (self.roll + self.tail + 1)
        demands = size.kinds * (1 + size.robust)
        plans = 2 + (demands + 1) * passes(size) + (demands + size.kinds) * relief_passes(size)
        rest = self.steady + self.admissible + 4 * size.kinds * demands + 60 * theta
        return 2 * self.holdable + ticks_to_look + plans * a_pass + rest
