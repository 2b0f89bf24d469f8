"""The governor's memory with a horizon: h planned inputs come before the held one."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.held_input import SHORT, HeldInput, covered
from periodic_rg_ros.governor.laws import algorithm_2, least_slack
from periodic_rg_ros.governor.nearest_point import KEPT, nearest
from periodic_rg_ros.governor.plan_progress import PlanProgress
from periodic_rg_ros.governor.plan_rows import PlanRows
from periodic_rg_ros.governor.warm_law import WarmLaw
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.sets.sets import Tables

Outcome = tuple[float, float, str]  # kappa, the margin, and the limit that holds the plan back

# The held input stands for every later tick, but most of those will be planned again. On the
# benchmark, weights from 1 to 4 track within 1% of each other.
_HELD_WEIGHT = 2.0


class PlannedInput(HeldInput):
    """Owns the plan, which is the inputs of the next h ticks and then theta.

    The last plan, moved on by a tick, is always admissible. It takes the place that the held input
    has in the paper: the law moves it toward the references, and it stands if the solver fails.
    """

    def __init__(
        self, model: Model, tables: Tables, law: str, weights: Array, horizon: int, edge: Edge
    ) -> None:
        super().__init__(tables, model.n_states, law, weights)
        system, m = tables.system, len(weights)
        self._horizon, self._edge, self._m = horizon, edge, m
        self._rows = PlanRows(tables, horizon, model.input_names)
        self._progress = PlanProgress(tables, edge, horizon)
        held = np.tile(_HELD_WEIGHT * weights, system.n_segments)
        self._costs = np.append(np.tile(weights, horizon), held)
        self._planner = WarmLaw(law if m > 1 else "command", self._costs, tables.first.guard, m)
        # For each timeslot, the entries of z that make the plan of holding theta.
        slots = (np.arange(system.period)[:, None] + np.arange(horizon)) % system.period
        ahead = (system.segment[slots][:, :, None] * m + np.arange(m)).reshape(system.period, -1)
        theta = np.tile(np.arange(len(held)), (system.period, 1))
        self._holding = system.n_states + np.hstack([ahead, theta])
        self._plan = self._target = np.zeros(len(self._costs))
        self._left = 0  # the ticks until the plan is to hold theta; `_plan` means nothing at 0
        self._now = 0  # the timeslot of the plan's first input

    @property
    def is_planning(self) -> bool:
        """Whether safety rests on the plan, and not on holding theta."""
        return self._left > 0

    def start(self, pending: Array, held: Array, wanted: Array) -> None:
        super().start(pending, held, wanted)
        self._left = 0
        self._planner.reset()
        self._progress.reset()

    def at(self, k: int, periods: int = 0) -> Array:
        tick = (k - self._now) % len(self._holding) + periods * len(self._holding)
        if tick < self._left:
            return self._plan[tick * self._m : (tick + 1) * self._m].copy()
        return super().at(k)

    def replan(
        self, k: int, x: Array, r: Array, preview: Array | None, trusted: bool, wary: bool
    ) -> Outcome | None:
        """Move the plan toward the references. None if it has ended, or is not admissible.

        `wary` asks for no new plan: the last one is played out.
        """
        z, m, end = self._Z[0], self._m, self._horizon * self._m
        z[self._x], self._wanted[self._columns[k]] = x, r
        self._target = target = self._wanted.take(self._holding[k])
        if preview is not None:
            # With several segments, theta's target stays each one's latest reference.
            count = end - m * (self._segments > 1)
            target[m : m + count] = preview.ravel()[:count]
        wary = wary or not self._progress.lasts(target[end:])
        # Only a held input goes on from the margin to a reference on the limit.
        if (wary or self._edge.is_met(z[self._theta], target[end:])) and self._can_hold(k):
            self.drop_plan()
            return None

        plan = self._plan if self._left else z.take(self._holding[k])
        columns, aim, band = self._rows.at(k)
        n, rounding = self._theta.start, self._tables.bounds.rounding_band
        slack = aim - np.concatenate((z[:n], plan)).dot(columns)
        if count := self._rows.n_input_rows:  # theta's rounding, which the output clips away
            np.maximum(slack[-count:], 0.0, out=slack[-count:])
        band = band if trusted else None
        if not least_slack(slack, band, rounding) >= 0.0:
            return None

        way, axes = target - plan, columns[n:]
        left, row = (way, None) if wary else self._improve(k, plan, way, axes, slack)
        margin = max(least_slack(slack, band, rounding), 0.0)
        if not any(left[:m].tolist()):
            return 1.0, margin, ""
        moved = left is not way and any(way[:m].tolist())
        kappa = covered(way[:m], left[:m], self._weights) if moved else 0.0
        row = algorithm_2(way.dot(axes), slack)[1] if row is None else row
        return min(kappa, SHORT), margin, self._rows.name(k, row, len(aim))

    def drop_plan(self) -> None:
        """Hold theta from now on. The caller must see to it that this is safe."""
        self._left = 0

    def rescue(self, k: int, lenient: bool) -> Outcome | None:
        """Plan afresh, with the references that `replan` took. None if no plan keeps the limits.

        `lenient` accepts a plan that breaks only rows that no input moves. Its margin is negative.
        """
        (columns, aim, _), n = self._rows.at(k), self._theta.start
        axes, rounding = columns[n:], self._tables.bounds.rounding_band
        free, movable = aim - self._Z[0, :n].dot(columns[:n]), axes.any(axis=0)
        if not lenient and (free[~movable] < -rounding).any():
            return None
        plan = nearest(self._target, axes.T, np.where(movable, free, np.inf), self._costs)
        # The guard must cover the plan's own rounding, however large its inputs are.
        if plan is None or (np.abs(plan) @ np.abs(axes)).max() * KEPT > rounding:
            return None
        slack = free - plan.dot(axes)
        row = int(slack.argmin())
        margin = slack.item(row) + rounding
        self._adopt(k, plan)
        kappa = float((plan == self._target)[: self._m].all())
        return kappa, margin, self._rows.name(k, row, len(aim))

    def advance(self, k: int, given: Array | None = None) -> Array:
        if self._left:
            plan, m, end = self._plan, self._m, self._horizon * self._m
            given = plan[:m] if given is None else given
            last = self._Z[0, self._columns[(k + self._horizon) % len(self._holding)]]
            self._plan = np.concatenate((plan[m:end], last, plan[end:]))
            self._left, self._now = self._left - 1, k + 1
        return super().advance(k, given)

    def _adopt(self, k: int, plan: Array) -> None:
        self._plan, self._left, self._now = plan, self._horizon, k
        self._Z[0, self._theta] = plan[self._horizon * self._m :]

    def _improve(
        self, k: int, plan: Array, way: Array, axes: Array, slack: Array
    ) -> tuple[Array, int | None]:
        """Move the plan, and update `slack`. Returns what is left of the way, and a binding row."""
        if not any(way.tolist()):
            return way, None
        move, row = self._planner.move(axes, slack, way) or (None, None)
        if move is way:
            self._adopt(k, self._target)
            return way - way, row
        if move is not None:
            way = way - move
            self._adopt(k, np.where(way, plan + move, self._target))
        self._progress.note(self._costs.dot(way * way))
        return way, row

    def _can_hold(self, k: int) -> bool:
        """Whether theta could be held from now, in place of what is left of the plan."""
        if not self._left:
            return True
        slack = self._aim(k) - self._times(k, self._Z[:1])[0]
        return least_slack(slack, None, self._tables.bounds.rounding_band) >= 0.0
