"""The zero-order hold of a continuous periodic system.

Over a timeslot (x, v, w)' = M(t) (x, v, w) with M = [A B E; 0 0 0], and the top rows of its
transition matrix are A_k, B_k and E_k. That matrix is found by the sixth-order Magnus method
(Blanes, Casas and Ros, 2000), splitting steps until they agree. Only sums and products of matrices
are used, and errors are judged entry by entry, so the result does not depend on units.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_NUMBERS, MAX_PERIOD
from periodic_rg_ros.formats.unknown_keys import refuse_unknown
from periodic_rg_ros.formats.values import Form, Given, blaming, seconds, to_array, whole_number
from periodic_rg_ros.model.checks import complete
from periodic_rg_ros.model.keys import ARRAY_KEYS, KEYWORDS

# Between a step and its two parts, relative to an entry's natural size. The parts, which are
# kept, are some 40 times better still, and this is far enough above rounding to be reached.
STEP_TOLERANCE = 1e-10
# Where a step is split. In halves, a pulse could weigh the same in the step and in its parts.
_SPLIT = math.sqrt(2) - 1
# In timeslots. Only a jump needs short steps, and floats cannot place it more finely than this.
_SHORTEST_STEP = 2.0**-52
# Steps split at once. It bounds the time spent on a function that never settles.
_MAX_STEPS = 2**16
# Terms of exp(X) - I that reach full precision once the spectral radius of |X| is below 1/2.
_TAYLOR_TERMS = 16
# Lobatto's four points include both ends of a step, so no jump can hide outside them.
_NODES = np.array([0, 0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05), 1])
_WEIGHTS = np.array([1, 5, 5, 1]) / 12


def discretise(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `Model` for the keywords of `Model.from_continuous`."""
    refuse_unknown(keywords, [*KEYWORDS, "cycle_time"])
    given = {key: value for key, value in keywords.items() if value is not None}
    period, sample_time = _timing(given)
    given.pop("cycle_time", None)
    functions = {key: given[key] for key in ARRAY_KEYS if callable(given.get(key))}
    for key, function in functions.items():
        given[key] = _sampled(key, function, sample_time * np.arange(period, dtype=float))
    given["sample_time"] = sample_time
    at_ticks = complete(given)
    with np.errstate(over="ignore", invalid="ignore"):
        flows = _Integrator(functions, at_ticks).flows()
    n, m = at_ticks["B"].shape[1:]
    for key, matrices in zip("ABE", np.split(flows[:, :n], [n, n + m], axis=2), strict=True):
        if key in given:
            given[key] = matrices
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


class _Integrator:
    """Finds the transition matrices of all timeslots at once."""

    def __init__(
        self, functions: Mapping[str, Callable[[float], Any]], at_ticks: Mapping[str, Any]
    ) -> None:
        self.functions, self.at_ticks = functions, at_ticks
        self.period, self.width = at_ticks["period"], at_ticks["sample_time"]
        self.size = sum(at_ticks[key].shape[2] for key in "ABE")

    def flows(self) -> Array:
        starts, lengths = np.arange(self.period, dtype=float), np.ones(self.period)
        samples = self._samples(starts, lengths)
        largest = np.abs(samples).max(axis=(0, 1))
        self.rate = max(float(np.abs(np.linalg.eigvals(largest)).max()), 1 / self.period)
        self.natural = _reach(largest / (2 * self.rate))
        return self._refine(starts, lengths, _magnus(samples, self.rate))

    def _refine(self, starts: Array, lengths: Array, whole: Array) -> Array:
        """Better `whole`, the flows over some steps (in timeslots), by splitting those steps."""
        starts = np.stack([starts, starts + _SPLIT * lengths])
        lengths = np.outer([_SPLIT, 1 - _SPLIT], lengths)
        parts = _magnus(self._samples(starts.ravel(), lengths.ravel()), self.rate * lengths.max())
        parts = parts.reshape(2, *whole.shape)
        flows: Array = parts[1] @ parts[0]
        allowed = STEP_TOLERANCE * (self.natural + np.abs(parts[1]) @ np.abs(parts[0]))
        rough = ~((np.abs(flows - whole) <= allowed) & np.isfinite(flows)).all(axis=(1, 2))
        if rough.any():
            most = max(self.period, min(_MAX_STEPS, MAX_NUMBERS // (16 * self.size**2)))
            if rough.sum() > most or lengths[:, rough].min() < _SHORTEST_STEP:
                raise self._unsettled(starts[0, rough][0])
            steps = (np.concatenate(each[:, rough]) for each in (starts, lengths, parts))
            first, second = np.split(self._refine(*steps), 2)
            flows[rough] = second @ first
        if not np.isfinite(flows).all():
            raise self._unsettled(starts[0, rough][0])
        return flows

    def _samples(self, starts: Array, lengths: Array) -> Array:
        """M times the length of a step, at each node of each step."""
        spans = lengths[:, None]
        inset = np.minimum(8 * math.ulp(self.period), spans / 4)  # keeps off a switch on a tick
        times = (starts[:, None] + np.clip(_NODES * spans, inset, spans - inset)).ravel()
        slots = np.minimum(times.astype(int), self.period - 1)
        blocks = [
            self._call(key, times * self.width)
            if key in self.functions
            else self.at_ticks[key][slots]
            for key in "ABE"
        ]
        M = np.zeros((len(times), self.size, self.size))
        M[:, : blocks[0].shape[1]] = np.dstack(blocks)
        M *= np.repeat(lengths * self.width, len(_NODES))[:, None, None]
        return M.reshape(len(starts), len(_NODES), self.size, self.size)

    def _call(self, key: str, times: Array) -> Array:
        shape = self.at_ticks[key].shape[1:]
        values = np.empty((len(times), *shape))
        function = self.functions[key]
        for index, t in enumerate(times.tolist()):
            value = function(t)
            if not (isinstance(value, np.ndarray) and value.dtype == float):
                value = _quick_array(key, t, value)
            if value.shape != shape and (1 not in shape or value.size != math.prod(shape)):
                raise ModelError(f"{key} at t = {t:g}: changes size. Return one size at all times.")
            values[index] = value.reshape(shape)
        for t in times[~np.isfinite(values).all(axis=(1, 2))][:1]:
            raise ModelError(f"{key} at t = {t:g}: is not finite. Return finite numbers.")
        return values

    def _unsettled(self, start: float) -> ModelError:
        return ModelError(
            f"the system cannot be integrated near t = {start * self.width:g}: it overflows, or "
            "is too stiff or too rough. Check the unit of time, and remove the fastest modes."
        )


def _quick_array(key: str, t: float, value: Any) -> Array:
    """`to_array`, with a short cut for plain lists of floats, as this runs thousands of times."""
    if isinstance(value, list):
        with suppress(ValueError, TypeError):
            return np.array(value, dtype=float)
    with blaming(f"{key} at t = {t:g}"):
        return to_array(value)


def _reach(G: Array) -> Array:
    """I + G + G^2 + ...: how strongly each state, input or disturbance can act on each state."""
    total = np.eye(len(G))
    for _ in range(len(G).bit_length()):
        total, G = total + total @ G, G @ G
    return total


def _magnus(samples: Array, radius: float) -> Array:
    """The flow over each step, from its samples. `radius` bounds their spectral radii."""
    changes = samples - samples[:, :1]  # exactly zero for a constant, whose flow is then exact
    m0, m1, m2 = (
        np.einsum("j,sjab->sab", _WEIGHTS * (_NODES - 0.5) ** i, changes) for i in range(3)
    )
    a1, a2, a3 = samples[:, 0] + 2.25 * m0 - 15 * m2, 12 * m1, 180 * m2 - 15 * m0
    c1 = _commutator(a1, a2)
    c2 = -_commutator(a1, 2 * a3 + c1) / 60
    return _exponential(a1 + a3 / 12 + _commutator(c1 - 20 * a1 - a3, a2 + c2) / 240, radius)


def _commutator(X: Array, Y: Array) -> Array:
    return X @ Y - Y @ X


def _exponential(X: Array, radius: float) -> Array:
    """exp of each matrix. SciPy's scales by a norm and pivots, both of which depend on units."""
    squarings = max(0, math.ceil(math.log2(2 * radius)))
    X = np.ldexp(X, -squarings)
    growth = np.zeros_like(X)  # exp(X) - I, which keeps slow modes exact beside fast ones
    for term in range(_TAYLOR_TERMS, 0, -1):
        growth = (X + X @ growth) / term
    for _ in range(squarings):
        growth = 2 * growth + growth @ growth
    return growth + np.eye(X.shape[-1])
