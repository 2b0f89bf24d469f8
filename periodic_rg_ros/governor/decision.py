"""The choice of the held input in one timeslot (Section IV). All is in deviations from trim."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.adjustable_limits import AdjustableLimits
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.family_rest import FamilyRest
from periodic_rg_ros.governor.held_input import SHORT, HeldInput, covered
from periodic_rg_ros.governor.laws import least_slack
from periodic_rg_ros.governor.precision_box import PrecisionBox
from periodic_rg_ros.governor.recovery import Polytope, Recovery
from periodic_rg_ros.governor.step import Status
from periodic_rg_ros.sets.family_tables import FamilyBounds, FamilyTables
from periodic_rg_ros.sets.sets import Tables

Outcome = tuple[float, float, Status, str]  # kappa, the margin, the status, the limit that binds
_PASSED, _LIMITED = Status.PASSED, Status.LIMITED


class Decision:
    """Moves the held input as far toward the reference as is safe.

    Attributes:
        holding: an input is in use already.
        inside: holding it is known to be safe for the true state.
        far: the numbers are too large for the sets' fixed guard.
    """

    def __init__(self, tables: Tables, held: HeldInput, edge: Edge, weights: Array) -> None:
        self.held, self.box = held, PrecisionBox(tables, edge)
        self._edge, self._recovery = edge, Recovery(tables, edge, weights)
        self._system, self._bounds, self._weights = tables.system, tables.bounds, weights
        bounds: object = tables.bounds
        self.limits = bounds if isinstance(bounds, AdjustableLimits) else None
        self._family = bounds if isinstance(bounds, FamilyBounds) else None
        self._rest: FamilyRest | None = None
        if isinstance(tables, FamilyTables) and not tables.first.slots:
            self._rest = FamilyRest(tables)
        self.reset()

    def reset(self) -> None:
        self.holding = self.inside = self.far = self._as_predicted = self._mismatch = False
        self._edge.reset()
        self._recovery.reset()
        if self.limits:
            self.limits.reset()

    def decide(self, k: int, x: Array, r: Array, as_predicted: bool, mismatch: bool) -> Outcome:
        """One step, given what the monitor says of the state x."""
        self._as_predicted, self._mismatch = as_predicted, mismatch
        outcome = self._step(k, x, r, self.inside and as_predicted)
        self.holding, self.inside = True, outcome[1] >= 0.0
        return outcome

    def _step(self, k: int, x: Array, r: Array, trusted: bool) -> Outcome:
        if self.limits and self.limits.pending:
            return self._tighten(self.limits, k, x, r, trusted)
        return self._move(k, x, r, trusted)

    def _move(self, k: int, x: Array, r: Array, trusted: bool, cut: Array | None = None) -> Outcome:
        """If holding is admissible, move by the law. `cut` is slack that the move may not use."""
        band, rounding = self._bounds.band(k) if trusted else None, self._bounds.rounding_band
        pushes, slack = self.held.rows(k, x, r)
        admissible = (margin := least_slack(slack, band, rounding)) >= 0.0
        if self._family and trusted and not admissible:
            admissible = self._family.excused(k, slack)
        if self._rest:
            self._rest.ease(k, *self.held.goal(), slack, trusted)
        if not (admissible and self.holding) or self.far:
            return self._beyond_the_set(k, trusted, admissible and self.holding)
        if self.held.has_arrived():
            return 1.0, max(margin, 0.0), _PASSED, ""

        if cut is not None:
            slack -= cut
        kappa, row = self.held.move(k, pushes, slack)
        margin = max(least_slack(slack, band, rounding), 0.0)
        if kappa == 1.0:
            return 1.0, margin, _PASSED, ""
        if self._edge.is_met(*self.held.goal()):
            return self._move_at_edge(k, kappa, margin, self._bounds.name(k, row))
        return kappa, margin, _LIMITED, self._bounds.name(k, row)

    def _move_at_edge(self, k: int, kappa: float, margin: float, limiting: str) -> Outcome:
        """Go on into the margin, from a move that has covered the share kappa."""
        (before, wanted), own = self.held.goal(), self.own(k)
        if (before[own] != wanted[own]).any():
            theta, name = self._edge.move(k, self.held.z(), wanted)
            self.held.take(theta)
            if (theta[own] != wanted[own]).any():
                more = covered(wanted[own] - before[own], wanted[own] - theta[own], self._weights)
                return min(kappa + (1.0 - kappa) * more, SHORT), margin, _LIMITED, name or limiting
        return 1.0, margin, _PASSED, ""

    def _beyond_the_set(self, k: int, trusted: bool, in_set: bool) -> Outcome:
        """Theta is not in the set, or the numbers are large. Keep it if safe, else choose again."""
        z, (held, wanted), rounding = self.held.z(), self.held.goal(), self._bounds.rounding_band
        A, b = rows = self.held.polytope(k)
        self.far = self.far and not self.box.has_rows(b - A @ held, held)
        if (in_set and not self.far) or self._edge.holds(k, z, trusted, not self.holding, self.far):
            return self._from_the_margin(k, rows)

        theta, broken = self._recovery.admissible(rows, held, wanted, leash=self._mismatch), ""
        if theta is None or (self.limits and self.limits.narrow):  # the sets may be far inside
            as_planned = self._as_predicted and not self.inside
            least, broken = self._recovery.least_harmful(k, z, wanted, rows, as_planned)
            if theta is None or self._edge.holds(k, np.append(z[: -len(least)], least), False):
                theta = least
        self.held.take(theta)
        slack = b - A @ theta
        margin, name = least_slack(slack, None, rounding), self._bounds.name(k, int(slack.argmin()))
        if margin < 0.0 and not self._edge.holds(k, self.held.z(), trusted=False):
            best = rounding - self._recovery.shortfall(rows, theta)
            return 0.0, best if best < 0.0 else margin, Status.INFEASIBLE, broken or name

        margin, reached = max(margin, 0.0), bool((theta == wanted)[self.own(k)].all())
        if not reached and self._edge.is_met(theta, wanted):
            _, _, status, limiting = self._move_at_edge(k, 0.0, margin, name)
            reached, name = status is _PASSED, limiting or name
        if self.holding:
            return float(reached), margin, Status.RECOVERED, name
        return (1.0, margin, _PASSED, "") if reached else (0.0, margin, _LIMITED, name)

    def _from_the_margin(self, k: int, rows: Polytope) -> Outcome:
        """Move from a theta that is safe, though it is not in the set."""
        (A, b), (held, wanted), rounding = rows, self.held.goal(), self._bounds.rounding_band
        margin = max(least_slack(b - A @ held, None, rounding), 0.0)
        outcome = self._move_at_edge(k, 0.0, margin, "")
        if outcome[0] or not self._edge.is_leaving(self.held.goal()[0], wanted):
            return outcome
        # The plant may be too slow to look ahead to its end. The sets need no look ahead.
        if (theta := self._recovery.admissible(rows, held, wanted, self._mismatch)) is None:
            return outcome
        self.held.take(theta)
        left, way = (wanted - theta)[self.own(k)], (wanted - held)[self.own(k)]
        if not left.any():
            return 1.0, margin, _PASSED, ""
        kappa = covered(way, left, self._weights) if way.any() else 0.0
        return min(kappa, SHORT), margin, _LIMITED, outcome[3]

    def _tighten(
        self, limits: AdjustableLimits, k: int, x: Array, r: Array, trusted: bool
    ) -> Outcome:
        """Put the pending limits in force if some theta keeps them, and else approach them."""
        slack = self.held.rows(k, x, r)[1]
        (held, wanted), own, cut = self.held.goal(), self.own(k), limits.tightening(len(slack))
        theta: Array | None = held
        if not (self.holding and (slack - cut)[cut > 0].min() >= -self._bounds.rounding_band):
            A, b = self.held.polytope(k)
            theta = self._recovery.admissible((A, b - cut), held, wanted, leash=self._mismatch)
            if limits.narrow and (theta is None or (theta != wanted).any()):
                # The sets may be far inside. A first v is chosen by `_move`, once they are lowered.
                kept = limits.are_kept(k, self.held.z()) if self.holding else theta is not None
                theta = held if kept else None
        if theta is not None:
            self.held.take(theta)
            limits.commit()
            return self._move(k, x, r, trusted)
        if (near := limits.approach(self.held.z(), wanted)) is None:
            return self._move(k, x, r, trusted, cut)

        self.held.want(near)
        outcome = self._move(k, x, near[own], trusted)
        self.held.want(wanted)
        _, margin, status, limiting = outcome
        if (near[own] == r).all() or status not in (_PASSED, _LIMITED):
            return outcome
        way = r - held[own]
        kappa = covered(way, r - self.held.at(k), self._weights) if np.any(way) else 0.0
        return min(kappa, SHORT), margin, _LIMITED, limiting or limits.in_the_way(wanted)

    def own(self, k: int) -> slice:
        """Where in theta the input of timeslot k is."""
        start = int(self._system.segment[k]) * self._system.n_inputs
        return slice(start, start + self._system.n_inputs)
