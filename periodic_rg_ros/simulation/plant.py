"""The true plant of a model, simulated."""

from collections import deque
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError, ModelError
from periodic_rg_ros.formats.values import to_array
from periodic_rg_ros.model.model import Model

NOISES = ("none", "uniform", "extreme")


class Plant:
    """Steps the equations of `Model`, with its input delay, disturbance and estimation error.

    `noise` draws w and the error from their boxes: `none` (the middle), `uniform`, or `extreme`
    (a random corner). Until the first v reaches it the plant uses `v0`, held as a governor holds
    it (v - v_trim stays constant), or else v_trim. `x0` defaults to x_trim.

    Of a family it is the member numbered `seed`, counted round. If the family varies it is drawn
    anew at each tick: any mix under `uniform`, and otherwise a member.

    After a step, `y_within` has a row of outputs for each further instant of that timeslot.
    """

    def __init__(
        self,
        model: Model,
        x0: Any = None,
        v0: Any = None,
        slot: int = 0,
        seed: int = 0,
        noise: str = "none",
    ) -> None:
        if noise not in NOISES:
            raise InputError(f"noise: {noise!r} is not known. Choose {', '.join(NOISES)}.")
        if seed < 0:
            raise InputError(f"seed: is {seed}. Give a whole number from 0 up.")
        members = model.members or (model,)
        self.member = seed % len(members) if model.members and not model.varies else None
        self._members = members if self.member is None else (members[self.member],)
        self.y_within = np.zeros((0, model.n_outputs))
        self.model = model
        self.slot = slot % model.period
        self.x = model.x_trim[self.slot].copy() if x0 is None else _vector("x0", x0, model.n_states)
        held = 0.0 if v0 is None else _vector("v0", v0, model.n_inputs) - model.v_trim[self.slot]
        self._pending = deque(
            model.v_trim[(slot + ahead) % model.period] + held for ahead in range(model.input_delay)
        )
        self._noise = noise
        # Separate streams, so that the disturbance does not depend on how often x is measured.
        self._disturbances, self._errors, self._mixes = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(3)
        )

    def measure(self, error: Any = None) -> Array:
        """The state as an estimator gives it: x plus `error`, or plus a drawn one.

        With `C_measured` it is the measurement, with NaN for a sensor that gives no reading.
        """
        if self.model.n_measurements:
            return self._read_sensors(error)
        if error is None:
            return self.x + self._draw(self._errors, -self.model.x_error, self.model.x_error)
        return self.x + _vector("error", error, self.model.n_states)

    def step(self, v: Any, w: Any = None) -> Array:
        """Return y of this tick, and advance to the next. `w` replaces the drawn disturbance."""
        self._pending.append(_vector("v", v, self.model.n_inputs))
        u, members = self._pending.popleft(), self._members
        y: Array
        if len(members) > 1 and self._noise == "uniform":
            shares = self._mixes.dirichlet(np.ones(len(members)))
            moves = [self._move(member, u, w) for member in members]
            self.x, y, within = (shares @ np.array(part) for part in zip(*moves, strict=True))
        else:
            chosen = self._mixes.integers(len(members)) if len(members) > 1 else 0
            self.x, y, within = self._move(members[chosen], u, w)
        self.y_within = within.reshape(-1, len(y))
        self.slot = (self.slot + 1) % self.model.period
        return y

    def _move(self, model: Model, u: Array, w: Any) -> tuple[Array, Array, Array]:
        """The next state, y, and y at the further instants."""
        k = self.slot
        if w is None:
            w = self._draw(self._disturbances, model.w_min[k], model.w_max[k])
        else:
            w = _vector("w", w, model.n_disturbances)
        dx, du = self.x - model.x_trim[k], u - model.v_trim[k]
        x = model.x_trim[(k + 1) % model.period] + model.A[k] @ dx + model.B[k] @ du
        y = model.y_trim[k] + model.C[k] @ dx + model.D[k] @ du
        within = model.y_trim_within[k]
        if within.size:
            within = (
                within + model.C_within[k] @ dx + model.D_within[k] @ du + model.F_within[k] @ w
            )
        return x + model.E[k] @ w, y + model.F[k] @ w, within

    def _read_sensors(self, error: Any) -> Array:
        bound = self.model.measurement_error[self.slot]
        read = np.isfinite(bound)
        bound = np.where(read, bound, 0.0)
        drawn = self._draw(self._errors, -bound, bound)
        error = drawn if error is None else _vector("error", error, len(bound))
        return np.where(read, self.model.C_measured[self.slot] @ self.x + error, np.nan)

    def _draw(self, random: np.random.Generator, lower: Array, upper: Array) -> Array:
        if self._noise == "uniform":
            return random.uniform(lower, upper)
        if self._noise == "extreme":
            return np.where(random.random(len(lower)) < 0.5, lower, upper)
        return (lower + upper) / 2


def _vector(name: str, value: Any, length: int) -> Array:
    try:
        vector = to_array(value).ravel()
    except ModelError as error:
        raise InputError(f"{name}: {error}") from None
    if len(vector) != length:
        raise InputError(f"{name}: has {len(vector)} numbers. Give {length}.")
    if not np.isfinite(vector).all():
        raise InputError(f"{name}: holds an infinity. Give finite numbers.")
    return vector
