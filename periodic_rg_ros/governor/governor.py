"""`Governor`: the online step (Section IV)."""

import numpy as np
from numpy.typing import ArrayLike

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.governor.arguments import chosen_law, chosen_weights, vector
from periodic_rg_ros.governor.held_input import Chooser
from periodic_rg_ros.governor.monitor import Monitor
from periodic_rg_ros.governor.steady_reference import steady_reference
from periodic_rg_ros.governor.precision_box import PrecisionBox
from periodic_rg_ros.governor.step import Status, Step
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

    One governor serves one loop, from one thread. Many may share the same sets.
    """

    def __init__(
        self,
        sets: Sets,
        law: str | None = None,
        v0: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        tables = tables_of(sets)
        model, system = sets.model, tables.system
        if not model.n_inputs:
            raise InputError(
                "These sets have no input, so there is no reference to govern. "
                "Give the model a B matrix, and compute the sets again."
            )
        self.sets = sets
        self.law = chosen_law(law, model.n_inputs)
        self._v0 = None if v0 is None else vector("v0", v0, model.input_names).copy()
        weights = chosen_weights(weights, model.input_names)
        self._chooser = Chooser(tables, model.n_states, self.law, weights)
        self._monitor = Monitor(system, tables.first.H, model.x_trim)
        self._span = PrecisionBox(tables)
        self._model, self._system, self._bounds = model, system, tables.bounds

        self._trimmed = bool(model.x_trim.any() or model.v_trim.any())
        self._clipped = bool(np.isfinite([model.v_min, model.v_max]).any())
        self._transition = np.concatenate([system.A, system.B], axis=2)
        self._one_segment = system.n_segments == 1
        self.reset()

    @property
    def holds_constant(self) -> bool:
        """Whether `hold` gives the same v in every timeslot."""
        return self._one_segment and bool((self._model.v_trim == self._model.v_trim[0]).all())

    def reset(self) -> None:
        """Forget the past, as if newly made."""
        self._slot = 0
        self._started = False
        self._inside = False  # the true state is known to be in the set for the held theta
        self._predicted: Array | None = None
        self._monitor.reset()

    def step(self, x: ArrayLike, r: ArrayLike, slot: int | None = None) -> Step:
        """Govern the reference r, given the state x in timeslot `slot` (None: the next one).

        If timeslots were skipped, v is taken to have been held through them. Bad input raises
        `Error` and changes nothing.
        """
        x = vector("x", x, self._model.state_names)
        r = vector("r", r, self._model.input_names)
        k = self._slot if slot is None else timeslot(slot, self._model.period)
        goal = r - self._system.v_trim[k] if self._trimmed else r
        holding = self._started or self._v0 is not None
        if k != self._slot or not self._started:
            self._arrive(k, self._span.clip(goal))
        if (wild := self._span.exceeded(goal)) is None:
            return self._govern(k, x, goal, r, holding)

        held = self._span.clip(self._chooser.held(k))
        near = self._span.along(held, goal) if self.law == "scalar" else self._span.clip(goal)
        step = self._govern(k, x, near, near + self._system.v_trim[k], holding)
        step.kappa *= float(np.linalg.norm(near - held) / np.linalg.norm(goal - held))
        if step.status is _PASSED:
            name = self._model.input_names[wild]
            step.status, step.limiting = _LIMITED, f"{name} (too large for double precision)"
        return step

    def hold(self, slot: int | None = None, v: ArrayLike | None = None) -> Array:
        """Let a timeslot pass with no state, and return `stored(slot)`, for the plant.

        If the plant was given something else, say so with `v`, to keep the pending inputs true.
        """
        k = self._slot if slot is None else timeslot(slot, self._model.period)
        stored = self.stored(k)
        given = stored if v is None else vector("v", v, self._model.input_names)
        self._arrive(k, None)
        self._advance(k)
        self._predicted = None
        self._inside &= bool((given == stored).all())
        if self._model.input_delay:
            self._chooser.pending[-len(given) :] = given - self._system.v_trim[k]
        return stored

    def stored(self, slot: int) -> Array:
        """The v that the sets assume for a timeslot, if no step changes it. Changes nothing."""
        k = timeslot(slot, self._model.period)
        if self._started:
            return self._output(k, None)
        if self._v0 is None:
            raise InputError("There is no v to hold yet. Call step first, or give v0.")
        return self._output(k, self._v0.copy())

    def steady_reference(self, x: ArrayLike, slot: int = 0) -> Array:
        """The constant reference whose steady state, in timeslot `slot`, is nearest x."""
        k = timeslot(slot, self._model.period)
        return steady_reference(self.sets, vector("x", x, self._model.state_names), k)

    def _govern(self, k: int, x: Array, goal: Array, r: Array, holding: bool) -> Step:
        """One step toward `goal`, which is r less its trim."""
        self._chooser.x[:] = x - self._model.x_trim[k] if self._trimmed else x
        error = 0.0
        if self._predicted is not None:
            error = self._monitor.compare(k, self._chooser.x, self._predicted)
        band = self._bounds.band(k) if self._inside and error <= 1.0 else None

        outcome = self._chooser.move(k, goal, band) if holding else None
        if outcome is None:
            kappa, margin, status, row = self._choose_afresh(k, goal, holding)
        else:
            kappa, slack, row = outcome
            status = _PASSED if kappa == 1.0 else _LIMITED
            if band is not None:
                slack += band - self._bounds.rounding_band
            margin = max(slack.item(slack.argmin()) + self._bounds.rounding_band, 0.0)
            self._inside = True

        v = self._output(k, r.copy() if status is _PASSED else None)
        self._predicted = self._advance(k)
        limiting = "" if status is _PASSED else self._bounds.name(k, row)
        return Step(v, kappa, k, margin, status, limiting, self._monitor.mismatch, error)

    def _arrive(self, k: int, goal: Array | None) -> None:
        """Start in timeslot k, or hold until it."""
        if not self._started:
            self._start(k, goal)
        N = self._model.period
        skipped = (k - self._slot) % N
        for before in range(min(skipped, self._model.input_delay), 0, -1):
            self._advance((k - before) % N)
        if skipped:
            self._predicted = None

    def _start(self, k: int, goal: Array | None) -> None:
        chooser, segments = self._chooser, self._system.n_segments
        v0 = self._system.v_trim[k] if self._v0 is None else self._v0
        before = v0 - self._system.v_trim[k]
        held = self._span.clip(before) if goal is None or self._v0 is not None else goal
        self._chooser.x[:] = 0.0
        self._chooser.pending[:] = np.tile(before, self._model.input_delay)
        chooser.theta[:] = np.tile(held, segments)
        chooser.wanted[:] = np.tile(held if goal is None else goal, segments)
        self._slot, self._started = k, True

    def _choose_afresh(
        self, k: int, goal: Array, holding: bool
    ) -> tuple[float, float, Status, int]:
        slack = self._chooser.afresh(k)
        row = int(slack.argmin())
        margin = slack.item(row) + self._bounds.rounding_band
        self._inside = margin >= 0.0
        reached = bool((self._chooser.held(k) == goal).all())
        if not self._inside:
            status = Status.INFEASIBLE
        elif holding:
            status = Status.RECOVERED
        else:
            status = _PASSED if reached else _LIMITED
        return float(reached and self._inside), margin, status, row

    def _output(self, k: int, v: Array | None) -> Array:
        """The held input in the user's units, unless `v` gives it already."""
        if v is None:
            v = self._chooser.held(k) + self._system.v_trim[k]
        if self._clipped:  # by no more than rounding, but for a v0 that was never admissible
            v = np.minimum(np.maximum(v, self._system.v_min[k]), self._system.v_max[k])
        return v

    def _advance(self, k: int) -> Array:
        """End timeslot k: queue its v, and return the state that should follow."""
        z = self._chooser.z
        if not self._one_segment:
            z = np.concatenate((z[: self._system.n_states], self._chooser.held(k)))
        ahead: Array = self._transition[k].dot(z)
        self._slot = (k + 1) % self._model.period
        if self._model.input_delay:
            self._chooser.pending[:] = ahead[self._model.n_states :]
            return ahead[: self._model.n_states]
        return ahead
