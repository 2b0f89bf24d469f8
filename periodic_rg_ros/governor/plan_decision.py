"""The choice in one timeslot with a horizon. A held input serves wherever the plan does not."""

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.decision import Decision, Outcome
from periodic_rg_ros.governor.planned_input import PlannedInput
from periodic_rg_ros.governor.step import Status


class PlanDecision(Decision):
    """`preview` is this step's coming references, less their trims."""

    held: PlannedInput
    preview: Array | None = None

    def _step(self, k: int, x: Array, r: Array, trusted: bool) -> Outcome:
        # A plan feeds the state back at a high gain, which is safe only on the true model.
        wary = self.far or self._mismatch or bool(self.limits and self.limits.pending)
        planned = self.held.is_planning
        if (moved := self.held.replan(k, x, r, self.preview, trusted, wary)) is not None:
            return _outcome(*moved, recovered=False)

        # A state that a rounded message puts just outside gets a plan like the last, not a jump.
        lost = self.held.is_planning
        if wary or not lost or (fresh := self.held.rescue(k, self._as_predicted)) is None:
            self.held.drop_plan()
            without = super()._step(k, x, r, trusted and not planned)
            first = without[2] is Status.LIMITED and not self.holding
            worth_it = not (wary or lost) and (first or without[2] is Status.INFEASIBLE)
            if not worth_it or (fresh := self.held.rescue(k, False)) is None:
                return without
        return _outcome(*fresh, recovered=self.holding)


def _outcome(kappa: float, margin: float, limiting: str, recovered: bool) -> Outcome:
    if margin < 0.0:
        return 0.0, margin, Status.INFEASIBLE, limiting
    if recovered:
        return kappa, margin, Status.RECOVERED, limiting
    if kappa == 1.0:
        return 1.0, margin, Status.PASSED, ""
    return kappa, margin, Status.LIMITED, limiting
