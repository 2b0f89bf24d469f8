"""The zero-order hold of a continuous periodic system."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_PERIOD
from periodic_rg_ros.formats.unknown_keys import refuse_unknown
from periodic_rg_ros.formats.values import Form, Given, blaming, seconds, to_array, whole_number
from periodic_rg_ros.model.between_samples import between_samples
from periodic_rg_ros.model.checks import complete, refuse_systems
from periodic_rg_ros.model.flows import STEP_TOLERANCE, Integrator
from periodic_rg_ros.model.keys import ARRAY_KEYS, KEYWORDS
from periodic_rg_ros.model.options import read_flag
from periodic_rg_ros.model.splines import SPLINE_TOLERANCE, splines

_OWN_KEYS = ("cycle_time", "times", "between_samples")


def discretise(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `Model` for the keywords of `Model.from_continuous`."""
    refuse_unknown(keywords, [*KEYWORDS, *_OWN_KEYS])
    given = {key: value for key, value in keywords.items() if value is not None}
    refuse_systems(given)
    period, sample_time = _timing(given)
    _, times, between = (given.pop(key, None) for key in _OWN_KEYS)
    with blaming("between_samples"):
        between = between is not None and read_flag(between)
    if times is not None:
        given |= splines(given, times, period * sample_time)
    functions = {key: given[key] for key in ARRAY_KEYS if callable(given.get(key))}
    ticks = np.arange(period, dtype=float)
    for key, function in functions.items():
        given[key] = _sampled(key, function, sample_time * ticks)
    given["sample_time"] = sample_time
    at_ticks = complete(given)
    tolerance = STEP_TOLERANCE if times is None else SPLINE_TOLERANCE
    integrator = Integrator(functions, at_ticks, tolerance)
    flows = integrator.flows(ticks, np.ones(period))
    n, m = at_ticks["B"].shape[1:]
    for key, matrices in zip("ABE", np.split(flows[:, :n], [n, n + m], axis=2), strict=True):
        if key in given:
            given[key] = matrices
    if between:
        with blaming("between_samples"):
            given |= between_samples(integrator, given.keys())
    return given


def _timing(given: Mapping[str, Any]) -> tuple[int, float]:
    if "period" not in given or not given.keys() & {"cycle_time", "sample_time"}:
        raise ModelError(
            "the timing is missing. Give period (the number of timeslots) and cycle_time "
            "(the seconds of one period) or sample_time."
        )
    with blaming("period"):
        period = whole_number(given["period"], 1, MAX_PERIOD)
    times = []
    for key, slots in (("sample_time", 1), ("cycle_time", period)):
        if key in given:
            with blaming(key):
                times.append(seconds(given[key]) / slots)
    if not math.isclose(times[0], times[-1]):
        raise ModelError("cycle_time is not period times sample_time. Give only one of them.")
    return period, times[0]


def _sampled(key: str, function: Callable[[float], Any], times: Array) -> Given:
    """The function at the start of each timeslot, shaped so that it has one reading."""
    parts = []
    for t in times.tolist():
        with blaming(f"{key} at t = {t:g}"):
            value = to_array(function(t))
        parts.append(np.atleast_2d(value) if key.isupper() else np.atleast_1d(value))
    return Given(Form.LISTED, tuple(parts))
