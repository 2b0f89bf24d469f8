"""A model as the theory wants it: deviations from trim, no delay, limits as rows.

    s+ = A_k s + B_k v + E_k w          Gx_k s + Gv_k v + Gw_k w <= g_k

The state s is x followed by the pending inputs, oldest first. The inputs are held in theta,
one v for each segment of the period: one segment in Formulation 1, up to N in Formulation 2.
The sets live in z = (s, theta).
"""

from dataclasses import dataclass, replace

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, each_times
from periodic_rg_ros.model.limits import all_limits, all_outputs
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions

_LAST_PLACES = 1e-15  # a trim and a limit that differ by this share are one number, rounded twice


@dataclass(frozen=True)
class System:
    """The augmented plant. Arrays have the timeslot first; absent rows are 0 <= inf."""

    A: Array
    B: Array
    E: Array
    Gx: Array
    Gv: Array
    Gw: Array
    g: Array
    g_error: Array  # what calibration has taken off g: the most that the true row may be above
    g_band: Array  # and how far two predictions of that row may then differ
    g_size: Array  # the size of the terms that cancel in g, which sets its rounding
    limit_names: tuple[str, ...]  # one for each row of g, flattened
    w_middle: Array
    w_radius: Array
    s_error: Array
    segment: Indices
    # These three are indexed by the timeslot in which v is computed, not that in which it acts.
    v_trim: Array
    v_min: Array
    v_max: Array

    @property
    def period(self) -> int:
        return int(self.A.shape[0])

    @property
    def n_states(self) -> int:
        return int(self.A.shape[1])

    @property
    def n_inputs(self) -> int:
        return int(self.B.shape[2])

    @property
    def n_segments(self) -> int:
        return int(self.segment[-1]) + 1

    @property
    def size(self) -> int:
        """The length of z."""
        return self.n_states + self.n_segments * self.n_inputs

    @property
    def uncertain(self) -> bool:
        return bool(self.w_middle.any() or self.w_radius.any() or self.s_error.any())

    @property
    def g_stated(self) -> Array:
        """The distance from the trim to each limit as the user gave it."""
        return self.g + self.g_error

    def columns(self, k: int) -> slice:
        """Where in z the input of timeslot k is."""
        start = self.n_states + int(self.segment[k]) * self.n_inputs
        return slice(start, start + self.n_inputs)

    def limit_at(self, index: int) -> str:
        """A row of g, flattened, as a refusal names it."""
        return f"{self.limit_names[index]} in timeslot {index // self.g.shape[1]}"

    def worst_push(self, k: int, gain: Array) -> Array:
        """The largest value of each row of `gain @ w` in timeslot k."""
        push: Array = gain @ self.w_middle[k] + np.abs(gain) @ self.w_radius[k]
        return push

    def theta_bounds(self) -> tuple[Array, Array]:
        """The lowest and highest theta that keeps v within its limits in every timeslot."""
        starts = np.searchsorted(self.segment, np.arange(self.n_segments))
        low = np.maximum.reduceat(self.v_min - self.v_trim, starts)
        high = np.minimum.reduceat(self.v_max - self.v_trim, starts)
        return low.ravel(), high.ravel()

    def in_scales(self, scale: Array) -> "System":
        """The same system with each limit divided by its scale."""
        each = scale[:, :, None]
        return replace(
            self,
            Gx=self.Gx / each,
            Gv=self.Gv / each,
            Gw=self.Gw / each,
            g=self.g / scale,
            g_error=self.g_error / scale,
            g_band=self.g_band / scale,
            g_size=self.g_size / scale,
        )


def augment(model: Model, options: SetOptions) -> System:
    """Turn a model into the system whose sets are computed."""
    N, delay = model.period, model.input_delay
    S, s, names = _padded_limits(model)
    y = all_outputs(model)
    A, B, C, D = _delayed(model, y.C, y.D)
    n_pending = delay * model.n_inputs
    trim_size = np.abs(y.y_trim) + each_times(np.abs(y.C), np.abs(model.x_trim))
    trim_size += each_times(np.abs(y.D), np.abs(model.v_trim))
    stated = np.where(np.isfinite(s), np.abs(s), 0.0)
    g = s - each_times(S, y.y_trim)
    g[np.abs(g) <= _LAST_PLACES * stated] = 0.0
    error = each_times(np.maximum(S, 0.0), y.y_error_max) + each_times(
        np.minimum(S, 0.0), y.y_error_min
    )
    return System(
        A=A,
        B=B,
        E=np.concatenate([model.E, np.zeros((N, n_pending, model.n_disturbances))], axis=1),
        Gx=S @ C,
        Gv=S @ D,
        Gw=S @ y.F,
        g=g - error,
        g_error=error,
        g_band=each_times(np.abs(S), y.y_error_max - y.y_error_min),
        g_size=stated + each_times(np.abs(S), trim_size),
        limit_names=names,
        w_middle=(model.w_max + model.w_min) / 2,
        w_radius=(model.w_max - model.w_min) / 2,
        s_error=np.concatenate([model.x_error, np.zeros(n_pending)]),
        segment=np.arange(N) * options.n_segments(N) // N,
        v_trim=np.roll(model.v_trim, -delay, axis=0),
        v_min=np.roll(model.v_min, -delay, axis=0),
        v_max=np.roll(model.v_max, -delay, axis=0),
    )


def _padded_limits(model: Model) -> tuple[Array, Array, tuple[str, ...]]:
    distinct: dict[tuple[bytes, ...], tuple[Array, Array, tuple[str, ...]]] = {}
    slots = []
    for k, given in enumerate(zip(model.y_min, model.y_max, model.S, model.s, strict=True)):
        if (key := tuple(part.tobytes() for part in given)) not in distinct:
            distinct[key] = all_limits(model, k)
        slots.append(distinct[key])
    q = max(1, *(len(names) for _, _, names in slots))
    S = np.zeros((model.period, q, slots[0][0].shape[1]))
    s = np.full((model.period, q), np.inf)
    all_names: list[str] = []
    for k, (rows, bounds, names) in enumerate(slots):
        S[k, : len(names)], s[k, : len(names)] = rows, bounds
        all_names += [*names, *[""] * (q - len(names))]
    return S, s, tuple(all_names)


def _delayed(model: Model, C: Array, D: Array) -> tuple[Array, Array, Array, Array]:
    """A, B, C, D with a queue of pending inputs: the oldest acts, and v joins the back."""
    N, n, m = model.B.shape
    if not model.input_delay * m:
        return model.A, model.B, C, D
    size = n + model.input_delay * m
    step = np.zeros((N, size, size + m))
    step[:, :n, :n], step[:, :n, n : n + m] = model.A, model.B
    step[:, n:, n + m :] = np.eye(size - n)
    seen = np.zeros((*C.shape[:2], size))
    seen[:, :, :n], seen[:, :, n : n + m] = C, D
    return step[:, :, :size], step[:, :, size:], seen, np.zeros_like(D)
