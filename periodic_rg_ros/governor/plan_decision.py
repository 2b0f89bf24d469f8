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
        outcome = self.held.replan(k, x, r, self.preview, trusted, wary)
        if rescued := outcome is None:
            without = super()._step(k, x, r, trusted and not planned)
            first = without[2] is Status.LIMITED and not self.holding
            if wary or not (first or without[2] is Status.INFEASIBLE):
                return without
            outcome = self.held.rescue(k)
        if outcome is None:
            return without
        kappa, margin, limiting = outcome
        if rescued and self.holding:
            return kappa, margin, Status.RECOVERED, limiting
        if kappa == 1.0:
            return 1.0, margin, Status.PASSED, ""
        return kappa, margin, Status.LIMITED, limiting
