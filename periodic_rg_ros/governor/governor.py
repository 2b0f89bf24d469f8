"""`Governor`: the online step (Section IV)."""

import numpy as np
from numpy.typing import ArrayLike

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.governor.arguments import (
    chosen_horizon,
    chosen_law,
    chosen_weights,
    preview_rows,
    vector,
)
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.estimated_bounds import EstimatedBounds
from periodic_rg_ros.governor.family_edge import FamilyEdge
from periodic_rg_ros.governor.family_monitor import FamilyMonitor
from periodic_rg_ros.governor.held_input import SHORT, HeldInput, covered
from periodic_rg_ros.governor.laws import least_slack
from periodic_rg_ros.governor.measurement import measurement
from periodic_rg_ros.governor.monitor import Monitor
from periodic_rg_ros.governor.observer import Observer
from periodic_rg_ros.governor.planned_input import PlannedInput
from periodic_rg_ros.governor.precision_box import PrecisionBox
from periodic_rg_ros.governor.recovery import Recovery
from periodic_rg_ros.governor.steady_reference import resting_input, steady_reference
from periodic_rg_ros.governor.step import Status, Step
from periodic_rg_ros.model.measurements import sensed_names
from periodic_rg_ros.sets.family_tables import FamilyTables
from periodic_rg_ros.sets.sets import Sets, tables_of, timeslot

_PASSED, _LIMITED = Status.PASSED, Status.LIMITED


class Governor:
    """v(t) = v(t-1) + kappa (r(t) - v(t-1)), with kappa as large as the limits allow.

    Args:
        sets: from `compute_sets` or `load_sets`.
        law: "scalar" (one kappa), "vector" (a kappa for each input) or "command" (the nearest
            admissible v). The default is "scalar" for one input and "vector" for more.
        v0: the input in use before the first step. With none, the first step takes the admissible
            v nearest r, and a plant with an input delay is taken to have been using v_trim.
        weights: one for each input; "nearest" minimises sum(weights (v - r)^2).
        horizon: how many inputs to plan before the held one. The default law is then "command".

    One governor serves one loop, from one thread. Many may share the same sets.
    """

    def __init__(
        self,
        sets: Sets,
        law: str | None = None,
        v0: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        horizon: int = 0,
    ) -> None:
        tables = tables_of(sets)
        model, system = sets.model, tables.system
        if not model.n_inputs:
            raise InputError(
                "These sets have no input, so there is no reference to govern. "
                "Give the model a B matrix, and compute the sets again."
            )
        self.sets = sets
        self.horizon = chosen_horizon(horizon, model)
        self.law = chosen_law(law, model.n_inputs, self.horizon)
        self._v0 = None if v0 is None else vector("v0", v0, model.input_names).copy()
        weights = chosen_weights(weights, model.input_names)
        self._family = family = tables if isinstance(tables, FamilyTables) else None
        self._estimated = estimated = (
            EstimatedBounds(model, tables) if model.n_measurements else None
        )
        if estimated:
            self._monitor: Monitor | FamilyMonitor | Observer = estimated.observer
            tables = estimated.tables
        else:
            self._monitor = FamilyMonitor(model, family) if family else Monitor(model, tables)
        edge = self.law, weights, model.input_names
        self._edge = FamilyEdge(family, *edge) if family else Edge(tables, *edge)
        if estimated:
            self._edge.forecast.errors = estimated.errors
        self._plan = None
        if self.horizon:
            self._plan = PlannedInput(model, tables, self.law, weights, self.horizon, self._edge)
        self._held = self._plan or HeldInput(tables, model.n_states, self.law, weights)
        self._recovery = Recovery(tables, self._edge, weights)
        self._box = PrecisionBox(tables, self._edge.gain)
        self._model, self._system, self._bounds = model, system, tables.bounds
        self._weights, self._sensed = weights, sensed_names(model)

        self._trimmed = bool(model.x_trim.any() or model.v_trim.any())
        self._clipped = bool(np.isfinite([model.v_min, model.v_max]).any())
        self.reset()

    @property
    def holds_constant(self) -> bool:
        """Whether `hold` gives the same v in every timeslot."""
        varies = self.horizon or self._system.n_segments > 1
        return not (varies or np.ptp(self._model.v_trim, axis=0).any())

    def reset(self) -> None:
        """Forget the past, as if newly made."""
        self._slot = 0
        self._preview: Array | None = None  # of this step, less the trims
        self._started = False
        self._inside = False  # the true state is known to be in the set for the held theta
        self._far = False  # the numbers are too large for the sets' fixed guard
        self._monitor.reset()
        self._edge.reset()
        self._recovery.reset()

    def step(
        self, x: ArrayLike, r: ArrayLike, slot: int | None = None, preview: ArrayLike | None = None
    ) -> Step:
        """Govern the reference r, given the state x in timeslot `slot` (None: the next one).

        `preview` has a row for the reference of each tick after this one, for the horizon to use.
        If timeslots were skipped, they are taken to have had `hold`. Bad input raises `Error` and
        changes nothing. With `C_measured`, x is the measurement, with NaN for no reading.
        """
        x = measurement(x, self._sensed) if self._estimated else vector("x", x, self._sensed)
        r = vector("r", r, self._model.input_names)
        k = self._slot if slot is None else timeslot(slot, self._model.period)
        goal = r - self._system.v_trim[k] if self._trimmed else r
        self._preview = None if preview is None else self._coming(k, preview)
        holding = self._started or self._v0 is not None
        if self._estimated:
            self._arrive(k, None if self._started else resting_input(self.sets, x, k), slot)
        elif k != self._slot or not self._started:
            self._arrive(k, self._box.clip(goal))
        if self._box.has(goal):
            return self._govern(k, x, goal, r, holding)
        self._far |= not self._box.has(self._box.clip(goal))
        if (far := self._box.exceeded(goal)) is None:
            return self._govern(k, x, goal, r, holding)

        held = self._box.clip(self._held.at(k))
        near = self._box.along(held, goal) if self.law == "scalar" else self._box.clip(goal)
        step = self._govern(k, x, near, near + self._system.v_trim[k], holding)
        step.kappa *= float(np.linalg.norm(near - held) / np.linalg.norm(goal - held))
        if step.status is _PASSED:
            name = self._model.input_names[far]
            step.status, step.limiting = _LIMITED, f"{name} (too large for double precision)"
        return step

    def hold(self, slot: int | None = None, v: ArrayLike | None = None) -> Array:
        """Let a timeslot pass with no state, and return `stored(slot)`, for the plant.

        If the plant was given something else, say so with `v`, to keep the pending inputs true.
        """
        k = self._slot if slot is None else timeslot(slot, self._model.period)
        stored = self.stored(k)
        given = stored if v is None else vector("v", v, self._model.input_names)
        self._arrive(k, None, slot)
        self._end(k, None if v is None else given - self._system.v_trim[k])
        self._inside &= bool((given == stored).all())
        return stored

    def lose_track(self) -> None:
        """Say that an unknown number of ticks have passed, so the next state is not predicted."""
        self._monitor.lose_track()

    def stored(self, slot: int) -> Array:
        """The v that the sets assume for a timeslot, if no step changes it. Changes nothing."""
        k = timeslot(slot, self._model.period)
        if self._started:
            return self._output(k, None)
        if self._v0 is None:
            raise InputError("There is no v to hold yet. Call step first, or give v0.")
        return self._output(k, self._v0.copy())

    def planned(self, ticks: int) -> Array:
        """The v that `hold` would give that many ticks after the next one. Changes nothing."""
        N = self._model.period
        k = (self._slot + timeslot(ticks, N)) % N
        if not self._started:
            return self.stored(k)
        return self._output(k, self._held.at(k, max(ticks, 0) // N) + self._system.v_trim[k])

    def steady_reference(self, x: ArrayLike, slot: int = 0) -> Array:
        """The constant reference whose steady state, in timeslot `slot`, is nearest x."""
        k = timeslot(slot, self._model.period)
        x = measurement(x, self._sensed) if self._estimated else vector("x", x, self._sensed)
        return steady_reference(self.sets, x, k)

    def _govern(self, k: int, x: Array, goal: Array, r: Array, holding: bool) -> Step:
        """Section IV: one step toward `goal`, which is r less its trim."""
        if self._estimated:
            return self._govern_estimate(self._estimated, k, x, goal, r)
        x = x - self._model.x_trim[k] if self._trimmed else x
        return self._decide(k, x, goal, r, holding, self._monitor.compare(k, x))

    def _govern_estimate(
        self, bounds: EstimatedBounds, k: int, sensed: Array, goal: Array, r: Array
    ) -> Step:
        """The same on an estimate. v is held until that can be relied on."""
        x, error = bounds.update(k, sensed, self._held.at(k))
        self._inside &= error <= 1.0
        if bounds.is_starting and not bounds.start(k, self._held.rows(k, x, goal)[1], self._inside):
            v, score = self._output(k, None), self._monitor.score
            self._end(k)
            return Step(v, 0.0, k, 0.0, Status.ESTIMATING, "", score.mismatch, error, score.miss)
        estimate = x + self._model.x_trim[k], bounds.observer.bound()
        step = self._decide(k, x, goal, r, True, error)
        step.estimate, step.estimate_error = estimate
        return step

    def _decide(self, k: int, x: Array, goal: Array, r: Array, holding: bool, error: float) -> Step:
        trusted = self._inside and error <= 1.0
        choose = self._move_plan if self._plan else self._move_held
        kappa, margin, status, limiting = choose(k, x, goal, holding, trusted, error)

        v = self._output(k, r.copy() if status is _PASSED else None)
        self._inside, score = margin >= 0.0, self._monitor.score
        self._end(k)
        return Step(v, kappa, k, margin, status, limiting, score.mismatch, error, score.miss)

    def _move_held(
        self, k: int, x: Array, goal: Array, holding: bool, trusted: bool, error: float
    ) -> tuple[float, float, Status, str]:
        """Returns kappa, the margin, the status and the limit that binds."""
        band, rounding = self._bounds.band(k) if trusted else None, self._bounds.rounding_band
        pushes, slack = self._held.rows(k, x, goal)
        kept = least_slack(slack, band, rounding) >= 0.0
        if self._family and trusted and not kept:
            kept = self._family.bounds.excused(k, slack)
        if holding and kept and not self._far:
            kappa, row = self._held.move(k, pushes, slack)
            margin = max(least_slack(slack, band, rounding), 0.0)
            status, limiting = (
                (_PASSED, "") if kappa == 1.0 else (_LIMITED, self._bounds.name(k, row))
            )
            if kappa < 1.0 and self._edge.is_met(*self._held.goal()):
                kappa, status, limiting = self._move_at_edge(k, kappa, limiting)
        else:
            kappa, margin, status, limiting = self._beyond_the_set(k, holding, trusted, error)
        return kappa, margin, status, limiting

    def _move_plan(
        self, k: int, x: Array, goal: Array, holding: bool, trusted: bool, error: float
    ) -> tuple[float, float, Status, str]:
        """The same with a horizon. A held input serves wherever the plan does not."""
        assert self._plan is not None
        # A plan feeds the state back at a high gain, which is safe only on the true model.
        wary = self._far or self._monitor.score.mismatch
        planned = self._plan.is_planning
        outcome = self._plan.replan(k, x, goal, self._preview, trusted, wary)
        if recovered := outcome is None:
            held = self._move_held(k, x, goal, holding, trusted and not planned, error)
            if wary or held[2] is not Status.INFEASIBLE:
                return held
            outcome = self._plan.rescue(k)
        if outcome is None:
            return held
        kappa, margin, limiting = outcome
        if recovered and holding:
            return kappa, margin, Status.RECOVERED, limiting
        return (1.0, margin, _PASSED, "") if kappa == 1.0 else (kappa, margin, _LIMITED, limiting)

    def _coming(self, k: int, preview: ArrayLike) -> Array | None:
        """The horizon's references less their trims, the last that is given standing."""
        rows = preview_rows(preview, self._model.input_names)[: self.horizon]
        if not len(rows):
            return None
        if self._trimmed:
            rows = rows - self._system.v_trim.take(range(k + 1, k + 1 + len(rows)), 0, mode="wrap")
        rows = rows.take(range(self.horizon), 0, mode="clip")
        return np.minimum(np.maximum(rows, -self._box.size), self._box.size)

    def _move_at_edge(self, k: int, kappa: float, limiting: str) -> tuple[float, Status, str]:
        """Go on from a move that has covered the share kappa."""
        (before, wanted), own = self._held.goal(), self._own(k)
        if (before[own] != wanted[own]).any():
            theta, name = self._edge.move(k, self._held.z(), wanted)
            self._held.take(theta)
            if (theta[own] != wanted[own]).any():
                more = covered(wanted[own] - before[own], wanted[own] - theta[own], self._weights)
                return min(kappa + (1.0 - kappa) * more, SHORT), _LIMITED, name or limiting
        return 1.0, _PASSED, ""

    def _beyond_the_set(
        self, k: int, holding: bool, trusted: bool, error: float
    ) -> tuple[float, float, Status, str]:
        """The held theta is not in the set: keep it if that is safe, and else choose again."""
        z, (held, wanted) = self._held.z(), self._held.goal()
        A, b = self._held.polytope(k)
        rounding, own = self._bounds.rounding_band, self._own(k)
        self._far = self._far and not self._box.has_rows(b - A @ held, held)
        if self._edge.holds(k, z, trusted, at_rest=not holding):
            kappa, status, limiting = self._move_at_edge(k, 0.0, "")
            return kappa, max(float((b - A @ held).min()) + rounding, 0.0), status, limiting

        mismatch, limiting = self._monitor.score.mismatch, ""
        theta = self._recovery.admissible((A, b), held, wanted, leash=mismatch)
        if theta is None:
            as_planned = not self._inside and error <= 1.0
            theta, limiting = self._recovery.least_harmful(k, z, wanted, (A, b), as_planned)
        self._held.take(theta)
        slack = b - A @ theta
        margin, row = float(slack.min(initial=np.inf)) + rounding, int(slack.argmin())
        if margin < 0.0 and not self._edge.holds(k, self._held.z(), trusted=False):
            best = rounding - self._recovery.shortfall((A, b), theta)
            return (
                0.0,
                best if best < 0.0 else margin,
                Status.INFEASIBLE,
                limiting or self._bounds.name(k, row),
            )

        kappa, status, limiting = (
            float((theta == wanted)[own].all()),
            _LIMITED,
            self._bounds.name(k, row),
        )
        if not kappa and self._edge.is_met(theta, wanted):
            kappa, _, name = self._move_at_edge(k, 0.0, limiting)
            kappa, limiting = float(kappa == 1.0), name or limiting
        if holding:
            status = Status.RECOVERED
        elif kappa:
            status, limiting = _PASSED, ""
        return kappa, max(margin, 0.0), status, limiting

    def _own(self, k: int) -> slice:
        """Where in theta the input of timeslot k is."""
        start = int(self._system.segment[k]) * self._model.n_inputs
        return slice(start, start + self._model.n_inputs)

    def _arrive(self, k: int, goal: Array | None, tick: int | None = None) -> None:
        """Start in timeslot k, or hold until it."""
        if not self._started:
            self._start(k, goal)
        while self._slot != k:
            self._end(self._slot)
        if self._estimated and tick is not None:
            for _ in range(self._estimated.observer.unseen(tick)):
                self._end(self._slot)

    def _start(self, k: int, goal: Array | None) -> None:
        model = self._model
        trims = model.v_trim[(k + np.arange(model.input_delay + 1)) % model.period]
        # Each input on its way counts from the trim of the timeslot in which it acts.
        inputs = 0 * trims if self._v0 is None else self._v0 - trims
        held = self._box.clip(inputs[-1]) if goal is None or self._v0 is not None else goal
        self._held.start(inputs[:-1].ravel(), held, held if goal is None else goal)
        self._slot, self._started, self._far = k, True, not self._box.has(held)

    def _end(self, k: int, given: Array | None = None) -> None:
        """End timeslot k, in which the held input went out, or else the one `given`."""
        self._monitor.advance(k, self._held.advance(k, given))
        self._slot = (k + 1) % self._model.period

    def _output(self, k: int, v: Array | None) -> Array:
        """The held input in the user's units, unless `v` gives it already."""
        if v is None:
            v = self._held.at(k) + self._system.v_trim[k]
        if self._clipped:  # by no more than rounding, but for a v0 that was never admissible
            v = np.minimum(np.maximum(v, self._system.v_min[k]), self._system.v_max[k])
        return v
