"""From the keywords that a user gave to the complete, checked attributes of a model."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_DELAY, MAX_DIMENSION, MAX_PERIOD
from periodic_rg_ros.formats.values import (
    Given,
    blaming,
    read_numbers,
    require_room,
    seconds,
    whole_number,
)
from periodic_rg_ros.model import shapes
from periodic_rg_ros.model.names import read_names
from periodic_rg_ros.model.shapes import Shape, Slots

NO_LIMIT = {"y_min": -np.inf, "y_max": np.inf, "v_min": -np.inf, "v_max": np.inf}
_ENDLESS = 1e20  # what solvers and their users write for no limit
# A lower bound that is absent is minus this upper one.
MIRRORS = {"w_min": "w_max", "y_error_min": "y_error_max"}

_ERRORS = ("x_error", "x_step_error", "x_drift_error", "y_error_min", "y_error_max")
_WITHIN = ("C_within", "D_within", "F_within", "y_trim_within")
_MEASURED = ("C_measured", "measurement_error", "observer_gain")
DEPENDANTS = {"B": ("input_units",), "C_within": _WITHIN, "C_measured": _MEASURED}
# A model with no input, disturbance, polytope and so on has these as empty arrays.
_MAY_BE_EMPTY = (
    *("B", "D", "E", "F", "S", "s", "w_min", "w_max", "v_min", "v_max", "v_trim"),
    *_WITHIN,
    *_MEASURED,
)
_ERROR_SIGNS = {
    **dict.fromkeys(("y_error_max", "x_step_error", "x_drift_error", "measurement_error"), 1),
    "y_error_min": -1,
}
# A key, and the keys of which it needs one to have any effect.
_NEEDS = {
    **dict.fromkeys(("D", "v_min", "v_max", "v_trim"), ("B",)),
    **dict.fromkeys(("E", "F", "w_min"), ("w_max",)),
    "w_max": ("E", "F"),
    "s": ("S",),
    **dict.fromkeys(_WITHIN[1:], ("C_within",)),
    **dict.fromkeys(_MEASURED[1:], ("C_measured",)),
}


def complete(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Every attribute of the model that `keywords` describe."""
    refuse_systems(keywords)
    given = {key: value for key, value in keywords.items() if not _is_absent(key, value)}
    _require_partners(given)
    reader = _Reader(given)
    arrays = reader.read()
    if reader.period is not None and reader.period_source not in ("period", "A"):
        arrays = reader.read()  # the keys read before the period was known may be ambiguous
    period = reader.period or 1
    attributes: dict[str, Any] = {"period": period}
    for key, slots in arrays.items():
        with blaming(key):
            attributes[key] = _over_period(key, slots, period)
    if "C" not in given and "y_trim" not in given:
        trim = whole_state_trim(attributes["x_trim"], attributes["D"], attributes["v_trim"])
        attributes["y_trim"] = _over_period("y_trim", list(trim), period)
    n, m, p = attributes["A"].shape[1], attributes["B"].shape[2], attributes["C"].shape[1]
    if "y_trim_within" not in given:
        instants = attributes["C_within"].shape[1] // p
        attributes["y_trim_within"] = _frozen(np.tile(attributes["y_trim"], instants))
    _require_order(attributes)
    if "C_measured" in given and attributes["x_error"].any():
        raise ModelError(
            "x_error: cannot be used with C_measured, as the governor then estimates the state "
            "itself. Give the sensors' bounds as measurement_error."
        )
    attributes |= read_names(given, n, m, p)
    with blaming("sample_time"):
        attributes["sample_time"] = (
            seconds(given["sample_time"]) if "sample_time" in given else None
        )
    with blaming("input_delay"):
        attributes["input_delay"] = whole_number(given.get("input_delay", 0), 0, MAX_DELAY)
        if attributes["input_delay"] and "B" not in given:
            raise ModelError("has no effect without B. Give B, or remove input_delay.")
    return attributes


def is_system(value: Any) -> bool:
    """Whether `value` is a system of python-control or SciPy, some of which are callable."""
    return hasattr(value, "dt") and (hasattr(value, "ninputs") or hasattr(value, "to_ss"))


def refuse_systems(keywords: Mapping[str, Any]) -> None:
    """Refuse a system, or a list of them, where an array is expected."""
    for key, value in keywords.items():
        if is_system(value[0] if isinstance(value, (list, tuple)) and value else value):
            raise ModelError(
                f"{key}: is a whole system, not an array. Use Model.from_system(system, ...)."
            )


def whole_state_trim(x_trim: Array, D: Array, v_trim: Array) -> Array:
    """y_trim where there is no C. The outputs are then the states, and their limits absolute."""
    trim: Array = x_trim + (D @ v_trim[:, :, None])[:, :, 0]
    return trim


class _Reader:
    """Reads the arrays in turn, each against the sizes and the period of those before it."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = given
        self.period: int | None = None
        self.period_source = "period"
        if "period" in given:
            with blaming("period"):
                self.period = whole_number(given["period"], 1, MAX_PERIOD)

    def read(self) -> dict[str, Slots]:
        A = self._matrices("A", (None, None), np.zeros(0))
        n = len(A[0])
        B = self._matrices("B", (n, None), np.zeros((n, 0)))
        C = self._matrices("C", (None, n), np.eye(n))
        m, p = B[0].shape[1], len(C[0])
        D = self._matrices("D", (p, m), np.zeros((p, m)))
        E = self._matrices("E", (n, None), np.zeros((n, 0)))
        F = self._matrices("F", (p, E[0].shape[1] or None), np.zeros((p, E[0].shape[1])))
        nw = F[0].shape[1]
        arrays = {"A": A, "B": B, "C": C, "D": D, "F": F}
        arrays["E"] = E if "E" in self.given else [np.zeros((n, nw))]
        arrays["S"] = self._matrices("S", (None, p), np.zeros((0, p)))
        lengths = {"x": n, "v": m, "y": p, "w": nw}
        for key in (*NO_LIMIT, "x_trim", "v_trim", "y_trim", "w_max", "w_min", *_ERRORS):
            arrays[key] = self._vectors(key, lengths[key[0]], NO_LIMIT.get(key, 0.0))
        for lower, upper in MIRRORS.items():
            if lower not in self.given:
                arrays[lower] = [0.0 - bound for bound in arrays[upper]]
        arrays["s"] = self._right_hand_sides([len(rows) for rows in arrays["S"]])
        return arrays | self._within(n, m, p, nw) | self._measured(n)

    def _within(self, n: int, m: int, p: int, nw: int) -> dict[str, Slots]:
        arrays = {"C_within": self._matrices("C_within", (None, n), np.zeros((0, n)))}
        rows = len(arrays["C_within"][0])
        if rows % p:
            raise ModelError(f"C_within: has {rows} rows. Give {p}, one an output, each instant.")
        for key, partner, columns in (("D_within", "B", m), ("F_within", "w_max", nw)):
            if key in self.given and not columns:
                raise _no_effect(key, partner)
            arrays[key] = self._matrices(key, (rows, columns), np.zeros((rows, columns)))
        return arrays | {"y_trim_within": self._vectors("y_trim_within", rows, 0.0)}

    def _measured(self, n: int) -> dict[str, Slots]:
        C = self._matrices("C_measured", (None, n), np.zeros((0, n)))
        return {
            "C_measured": C,
            "measurement_error": self._vectors("measurement_error", len(C[0]), 0.0),
            "observer_gain": self._matrices("observer_gain", (n, len(C[0])), np.zeros((n, 0))),
        }

    def _matrices(self, key: str, shape: Shape, default: Array) -> Slots:
        if key not in self.given:
            return [default]
        slots = self._fit(
            key, lambda given: shapes.fit_matrices(given, shape, self.period, ragged=key == "S")
        )
        if key not in ("S", *_WITHIN) and max(slots[0].shape) > MAX_DIMENSION:
            raise ModelError(
                f"{key}: has {max(slots[0].shape)} rows or columns, past the limit of "
                f"{MAX_DIMENSION}. Reduce the model."
            )
        return slots

    def _vectors(self, key: str, length: int, default: float) -> Slots:
        if key not in self.given:
            return [np.full(length, default)]
        blank = NO_LIMIT.get(key)
        return self._fit(key, lambda given: shapes.fit_vectors(given, length, self.period, blank))

    def _right_hand_sides(self, lengths: list[int]) -> Slots:
        if len(set(lengths)) == 1:
            return self._vectors("s", lengths[0], 1.0)
        if "s" not in self.given:
            return [np.ones(length) for length in lengths]
        return self._fit("s", lambda given: shapes.fit_ragged_vectors(given, lengths))

    def _fit(self, key: str, fit: Callable[[Given], Slots]) -> Slots:
        with blaming(key):
            slots = shapes.read_slots(self.given[key], fit)
            count = len(slots)
            if count > MAX_PERIOD:
                raise ModelError(f"has {count} timeslots. Give at most {MAX_PERIOD}, the limit.")
            if count > 1 and self.period is None:
                self.period, self.period_source = count, key
            if count not in (1, self.period):
                raise ModelError(
                    f"has {count} timeslots, but {self.period_source} gives {self.period}. "
                    'Give one for each timeslot, or one for all (its rows in one string: "1; 2").'
                )
        return slots


def _is_absent(key: str, value: Any) -> bool:
    if value is None:
        return True
    if key not in _MAY_BE_EMPTY:
        return False
    items = value if isinstance(value, (list, tuple)) else [value]
    with blaming(key):
        return all(not part.size for item in items for part in read_numbers(item).parts)


def _require_partners(given: Mapping[str, Any]) -> None:
    if "A" not in given:
        raise ModelError("A is missing. Give the closed loop's state matrix, or one a timeslot.")
    for key, partners in _NEEDS.items():
        if key in given and not any(partner in given for partner in partners):
            raise _no_effect(key, " or ".join(partners))


def _no_effect(key: str, partner: str) -> ModelError:
    return ModelError(f"{key}: has no effect without {partner}. Give {partner}, or remove {key}.")


def _over_period(key: str, slots: Slots, period: int) -> Array | tuple[Array, ...]:
    """The read-only attribute, with an entry for every timeslot."""
    repeats = period // len(slots)
    require_room(repeats * sum(part.size for part in slots))
    numbers = np.concatenate(slots)
    allowed = np.inf if key in ("s", "measurement_error") else NO_LIMIT.get(key, 0.0)
    if (np.isinf(numbers) & (numbers != allowed)).any():
        cure = f"For no limit, write {allowed}" if allowed else "Give finite numbers"
        raise ModelError(f"holds {-allowed if allowed else 'an infinity'}. {cure}.")
    if key in NO_LIMIT or key == "s":
        slots = [np.where(part * np.sign(allowed) >= _ENDLESS, allowed, part) for part in slots]
    if key in ("S", "s"):
        return tuple(_frozen(part) for part in slots) * repeats
    if key == "x_error":
        if len(slots) > 1 or (numbers < 0).any():
            raise ModelError("Give one vector for all timeslots, with no negative entry.")
        return _frozen(slots[0])
    return _frozen(np.broadcast_to(np.stack(slots), (period, *slots[0].shape)))


def _frozen(array: Array) -> Array:
    copy = np.array(array, dtype=float, order="C")
    copy.flags.writeable = False
    return copy


def _require_order(attributes: Mapping[str, Any]) -> None:
    for key, sign in _ERROR_SIGNS.items():
        for slot, index in np.argwhere(sign * attributes[key] < 0)[:1]:
            raise ModelError(
                f"{key}: is {attributes[key][slot, index]:g} for entry {index} in timeslot {slot}. "
                f"Give a bound of 0 or {'more' if sign > 0 else 'less'}."
            )
    for letter in "yvw":
        lower, upper = attributes[f"{letter}_min"], attributes[f"{letter}_max"]
        for slot, index in np.argwhere(lower > upper)[:1]:
            raise ModelError(
                f"{letter}_min is above {letter}_max for entry {index} in timeslot {slot} "
                f"({lower[slot, index]:g} > {upper[slot, index]:g}). Check their signs and order."
            )
