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

from periodic_rg_ros.arrays import Array, Mask, each_times
from periodic_rg_ros.calibration.record import Record
from periodic_rg_ros.calibration.relevance import Relevance
from periodic_rg_ros.model.limits import all_outputs
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import largest_multiplier
from periodic_rg_ros.sets.progress import Progress, Report

_FORGOTTEN = 1e-3  # what is left of a start when looking further ahead shows nothing new
_EVERY_UP_TO, _THEN_GROWING = 24, 1.08  # distances ahead: each one at first, then ever fewer


class Ticks(Progress):
    """Progress through a known number of ticks, which `rows` holds."""

    def __str__(self) -> str:
        return f"{self.stage}: {self.done} of {self.rows} ticks"


@dataclass(frozen=True)
class Errors:
    """The worst of each error in each timeslot, or NaN where there was none to measure."""

    y_over: Array  # true less predicted
    y_under: Array  # predicted less true
    y_anywhere: Array  # either way, and near a limit or not
    x_step: Array
    x_drift: Array

    def __mul__(self, factor: float) -> "Errors":
        return Errors(*(worst * factor for worst in vars(self).values()))

    def __or__(self, other: "Errors") -> "Errors":
        return Errors(*map(np.fmax, vars(self).values(), vars(other).values()))


def memory(model: Model, left: float) -> int:
    """The ticks after which only the share `left` of a deviation remains."""
    largest = largest_multiplier(model.A)
    periods = math.log(left) / math.log(largest) if largest > 0 else 0.0
    return math.ceil(periods * model.period) + model.n_states


def prediction_errors(relevance: Relevance, record: Record, starts: Mask, report: Report) -> Errors:
    """The errors of `relevance.model`'s predictions that begin at the ticks marked in `starts`."""
    model = relevance.model
    N, n, p = model.period, model.n_states, model.n_outputs
    C, D, y_trim = _output_maps(model, record.y.shape[1])
    u = record.u - model.v_trim[record.slot]
    forced = _forced_response(model, record, u)
    d = record.x - model.x_trim[record.slot] - forced
    errors = Errors(*(np.full((N, size), np.nan) for size in (p, p, p, n, n)))
    left, excess, offset = record.ticks_left, relevance.recent.copy(), relevance.offset.copy()
    origins = record.by_timeslot(starts & ~np.isnan(d).any(axis=1), N)

    def note(worst: Array, values: Array) -> None:
        values = values.reshape(-1, len(worst))
        np.fmax(worst, np.fmax.reduce(values, axis=0, initial=np.nan), out=worst)

    farthest = min(memory(model, _FORGOTTEN), int(left.max()))
    for h, Phi in _transitions(model, farthest):
        report(Ticks("predicting ahead", h, farthest))
        for first, rows in enumerate(origins):
            k, rows = (first + h) % N, rows[left[rows] >= h]
            later, carried = rows + h, d[rows] @ Phi[first].T
            y = (forced[later] + carried) @ C[k].T + u[later] @ D[k].T + y_trim[k]
            y = y.reshape(len(rows), record.y.shape[1], p)
            offset[rows] = np.fmax(offset[rows], relevance.offset[later])
            x_miss = np.abs(d[later] - carried) / (excess[rows] * offset[rows])[:, None]
            excess[rows] = np.fmax(excess[rows], relevance.excess(k, y))
            y_miss = (record.y[later] - y) / (excess[rows] * offset[rows])[:, None, None]
            over, under = relevance.near_limits(k, y, y_miss)
            note(errors.y_over[k], y_miss * over)
            note(errors.y_under[k], -y_miss * under)
            note(errors.y_anywhere[k], np.abs(y_miss))
            note(errors.x_drift[k], x_miss)
            if h == 1:
                note(errors.x_step[k], x_miss)
    return errors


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
    drift = each_times(model.E, model.w_min + model.w_max) / 2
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
