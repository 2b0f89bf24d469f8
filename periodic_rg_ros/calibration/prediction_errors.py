"""The worst errors of a model's predictions over a record, from every tick to every later one.

Let f be the model's response to the recorded inputs alone, and d = x - f. The prediction from tick
t for tick t + h is f(t + h) + Phi d(t), Phi being the product of the A's between. One pass over the
record thus serves every start and every distance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array, Mask
from periodic_rg_ros.calibration.record import Record
from periodic_rg_ros.model.limits import all_outputs
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.stability import multipliers
from periodic_rg_ros.sets.progress import Progress, Report

_FORGOTTEN = 1e-3  # what is left of a start when looking further ahead shows nothing new
_EVERY_UP_TO, _THEN_GROWING = 24, 1.08  # distances ahead: each one at first, then ever fewer
# No governor acts on a prediction that leaves the limits. Those beyond them by more than this
# share are not counted, so that wild, ungoverned moves in a record cost no range.
_BEYOND = 0.15
# An error matters where it could cross a limit, and those of fast moves in mid-range are often far
# larger. One is counted if so many times it would reach the limit, or reach this share of the
# ticks that came nearest to the limit.
_REACH, _NEAREST = 3.0, 0.1


class Ticks(Progress):
    """Progress through a known number of ticks, which `rows` holds."""

    def __str__(self) -> str:
        return f"{self.stage}: {self.done} of {self.rows} ticks"


@dataclass(frozen=True)
class Errors:
    """The worst of each error in each timeslot, or NaN where there was none to measure."""

    y_over: Array  # true less predicted
    y_under: Array  # predicted less true
    x_step: Array
    x_drift: Array
    u_high: Array  # the highest input, from its trim, of the ticks that counted
    u_low: Array  # the same for minus the input

    def __or__(self, other: "Errors") -> "Errors":
        return Errors(*map(np.fmax, vars(self).values(), vars(other).values()))


def memory(model: Model, left: float) -> int:
    """The ticks after which only the share `left` of a deviation remains."""
    largest = float(np.abs(multipliers(model.A)).max())
    periods = math.log(left) / math.log(largest) if largest > 0 else 0.0
    return math.ceil(periods * model.period) + model.n_states


def near_limits(y_min: Array, y_max: Array, centre: Array) -> tuple[Array, Array]:
    """The limits on y, widened to hold all that a governed plant may meet."""
    distances = np.abs(np.array([y_min, y_max]) - centre)
    slack = _BEYOND * distances.max(axis=(0, 1), where=np.isfinite(distances), initial=0.0)
    return y_min - slack, y_max + slack


def prediction_errors(model: Model, record: Record, starts: Mask, report: Report) -> Errors:
    """The errors of the predictions that begin at the ticks marked in `starts`."""
    N, n, p = model.period, model.n_states, model.n_outputs
    C, D, y_trim = _output_maps(model, record.y.shape[1])
    low, high = near_limits(model.y_min, model.y_max, model.y_trim)
    bottom, top = _extremes(model, record)
    u = record.u - model.v_trim[record.slot]
    forced = _forced_response(model, record, u)
    d = record.x - model.x_trim[record.slot] - forced
    errors = Errors(*(np.full((N, size), np.nan) for size in (p, p, n, n, *[model.n_inputs] * 2)))
    left = record.ticks_left
    alive = record.by_timeslot(starts & ~np.isnan(d).any(axis=1), N)

    def note(worst: Array, values: Array) -> None:
        np.fmax(worst, np.fmax.reduce(values, axis=0, initial=np.nan), out=worst)

    farthest = min(memory(model, _FORGOTTEN), int(left.max()))
    for h, Phi in _transitions(model, farthest):
        report(Ticks("predicting ahead", h, farthest))
        for first, rows in enumerate(alive):
            k, rows = (first + h) % N, rows[left[rows] >= h]
            carried = d[rows] @ Phi[first].T
            y = (forced[rows + h] + carried) @ C[k].T + u[rows + h] @ D[k].T + y_trim[k]
            y = y.reshape(len(rows), record.y.shape[1], p)
            inside = ~((y < low[k]) | (y > high[k])).any(axis=(1, 2))
            alive[first] = rows[inside]
            later = rows[inside] + h
            y = y[inside].reshape(-1, p)
            y_miss = record.y[later].reshape(-1, p) - y
            reach = _REACH * np.abs(y_miss)
            up, down = y + reach >= top[k], y - reach <= bottom[k]
            x_miss = np.abs(d[later] - carried[inside])
            # A side with no limit is measured near the other, where it widens the quiet band.
            note(errors.y_over[k], y_miss * np.where(np.isfinite(model.y_max[k]), up, down))
            note(errors.y_under[k], -y_miss * np.where(np.isfinite(model.y_min[k]), down, up))
            note(errors.x_drift[k], x_miss)
            if h == 1:
                note(errors.x_step[k], x_miss)
                note(errors.u_high[k], u[later])
                note(errors.u_low[k], -u[later])
    return errors


def _extremes(model: Model, record: Record) -> tuple[Array, Array]:
    """The values beyond which each output is near its lower or upper limit, in each timeslot."""
    bottom, top = np.full(model.y_min.shape, np.inf), np.full(model.y_max.shape, -np.inf)
    for k, rows in enumerate(record.by_timeslot(np.ones(len(record), bool), model.period)):
        boxed = np.isfinite([model.y_min[k], model.y_max[k]]).any(axis=0) & ~model.S[k].any(axis=0)
        for i in np.flatnonzero(boxed):
            y = record.y[rows, :, i]
            if (y := y[np.isfinite(y)]).size:
                bottom[k, i] = max(np.quantile(y, _NEAREST), model.y_min[k, i])
                top[k, i] = min(np.quantile(y, 1 - _NEAREST), model.y_max[k, i])
    return bottom, top


def _transitions(model: Model, farthest: int) -> Iterator[tuple[int, Array]]:
    """Distances h, each with the Phi from every timeslot to h ticks later."""
    Phi, due = np.broadcast_to(np.eye(model.n_states), model.A.shape), 0.0
    for h in range(farthest + 1):
        if h <= _EVERY_UP_TO or h >= due or h == farthest:
            yield h, Phi
            due = h * _THEN_GROWING
        Phi = np.roll(model.A, -h, axis=0) @ Phi


def _forced_response(model: Model, record: Record, u: Array) -> Array:
    """The state's deviation under the inputs and the mean disturbance, from 0 at each break."""
    drift = (model.E @ (model.w_min + model.w_max)[:, :, None] / 2)[:, :, 0]
    forced = np.zeros_like(record.x)
    for t in np.flatnonzero(record.follows):
        k = record.slot[t - 1]
        forced[t] = model.A[k] @ forced[t - 1] + model.B[k] @ u[t - 1] + drift[k]
    return forced


def _output_maps(model: Model, instants: int) -> tuple[Array, Array, Array]:
    """C, D and the trim that predict each recorded instant by what the sets keep within limits.

    Where the model's instants are not the record's, that is the straight line from this tick's y
    to the next one's: it keeps whatever limits both ends keep.
    """
    outputs, p = all_outputs(model), model.n_outputs
    w = (model.w_min + model.w_max)[:, :, None] / 2
    maps = np.concatenate([outputs.C, outputs.D, outputs.y_trim[:, :, None] + outputs.F @ w], 2)
    n = model.n_states
    if maps.shape[1] != instants * p:
        now, following = maps[:, :p], np.roll(maps[:, :p], -1, axis=0)
        ahead = following[:, :, :n] @ np.concatenate([model.A, model.B, model.E @ w], axis=2)
        ahead[:, :, n:] += following[:, :, n:]
        if any(map(_varies, (model.y_min, model.y_max, model.S, model.s, model.v_trim))):
            ahead = now
        maps = np.concatenate([now + (ahead - now) * i / instants for i in range(instants)], 1)
    return maps[:, :, :n], maps[:, :, n:-1], maps[:, :, -1]


def _varies(by_timeslot: Any) -> bool:
    return not all(np.array_equal(by_timeslot[0], each) for each in by_timeslot)
