"""`Governor`: the online step (Section IV)."""

import numpy as np
from numpy.typing import ArrayLike

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.governor.arguments import chosen_law, chosen_weights, vector
from periodic_rg_ros.governor.held_input import HeldInput
from periodic_rg_ros.governor.monitor import Monitor
from periodic_rg_ros.governor.precision_box import PrecisionBox
from periodic_rg_ros.governor.steady_reference import steady_reference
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
        self._held = HeldInput(tables, model.n_states, self.law, weights)
        self._monitor = Monitor(system, tables.first.H, model.x_trim)
        self._box = PrecisionBox(tables)
        self._model, self._system, self._bounds = model, system, tables.bounds

        self._trimmed = bool(model.x_trim.any() or model.v_trim.any())
        self._clipped = bool(np.isfinite([model.v_min, model.v_max]).any())
        self.reset()

    @property
    def holds_constant(self) -> bool:
        """Whether `hold` gives the same v in every timeslot."""
        return self._system.n_segments == 1 and not np.ptp(self._model.v_trim, axis=0).any()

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
            self._arrive(k, self._box.clip(goal))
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
        self._arrive(k, None)
        self._held.advance(k, given - self._system.v_trim[k])
        self._slot, self._predicted = (k + 1) % self._model.period, None
        self._inside &= bool((given == stored).all())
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
        """Section IV: one step toward `goal`, which is r less its trim."""
        x = x - self._model.x_trim[k] if self._trimmed else x
        error = 0.0 if self._predicted is None else self._monitor.compare(k, x, self._predicted)
        rounding = self._bounds.rounding_band
        band = self._bounds.band(k) if self._inside and error <= 1.0 else None

        pushes, slack = self._held.rows(k, x, goal)
        if holding and _least(slack, band, rounding) >= 0.0:
            kappa, row = self._held.move(k, pushes, slack)
            status = _PASSED if kappa == 1.0 else _LIMITED
            margin = max(_least(slack, band, rounding), 0.0)
        else:
            slack = self._held.choose_again(k)
            row, margin = int(slack.argmin()), _least(slack, None, rounding)
            kappa = float(margin >= 0.0 and (self._held.at(k) == goal).all())
            status = Status.RECOVERED if holding else _PASSED if kappa else _LIMITED
            status = status if margin >= 0.0 else Status.INFEASIBLE

        v = self._output(k, r.copy() if status is _PASSED else None)
        self._inside, self._predicted = margin >= 0.0, self._held.advance(k)
        self._slot = (k + 1) % self._model.period
        limiting = "" if status is _PASSED else self._bounds.name(k, row)
        return Step(v, kappa, k, margin, status, limiting, self._monitor.mismatch, error)

    def _arrive(self, k: int, goal: Array | None) -> None:
        """Start in timeslot k, or hold until it."""
        if not self._started:
            self._start(k, goal)
        N = self._model.period
        skipped = (k - self._slot) % N
        for before in range(min(skipped, self._model.input_delay), 0, -1):
            self._held.advance((k - before) % N)
        if skipped:
            self._predicted = None

    def _start(self, k: int, goal: Array | None) -> None:
        v0 = self._system.v_trim[k] if self._v0 is None else self._v0
        before = v0 - self._system.v_trim[k]
        held = self._box.clip(before) if goal is None or self._v0 is not None else goal
        pending = np.tile(before, self._model.input_delay)
        self._held.start(pending, held, held if goal is None else goal)
        self._slot, self._started = k, True

    def _output(self, k: int, v: Array | None) -> Array:
        """The held input in the user's units, unless `v` gives it already."""
        if v is None:
            v = self._held.at(k) + self._system.v_trim[k]
        if self._clipped:  # by no more than rounding, but for a v0 that was never admissible
            v = np.minimum(np.maximum(v, self._system.v_min[k]), self._system.v_max[k])
        return v


def _least(slack: Array, band: Array | None, rounding: float) -> float:
    """The least slack of any row, given how far past its aim a state may be."""
    if band is not None:
        slack, rounding = slack + band, 0.0
    return slack.item(slack.argmin()) + rounding
