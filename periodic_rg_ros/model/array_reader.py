"""The arrays among a model's keywords, each fitted to the sizes and the period of the others."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_DIMENSION, MAX_PERIOD
from periodic_rg_ros.formats.values import (
    Given,
    blaming,
    whole_number,
)
from periodic_rg_ros.model import shapes
from periodic_rg_ros.model.keys import WITHIN_KEYS
from periodic_rg_ros.model.shapes import Shape, Slots

NO_LIMIT = {"y_min": -np.inf, "y_max": np.inf, "v_min": -np.inf, "v_max": np.inf}
# A lower bound that is absent is minus this upper one.
MIRRORS = {"w_min": "w_max", "y_error_min": "y_error_max"}
_ERRORS = ("x_error", "x_step_error", "x_drift_error", "y_error_min", "y_error_max")


class ArrayReader:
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
                raise no_effect(key, partner)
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
        if key not in ("S", *WITHIN_KEYS) and max(slots[0].shape) > MAX_DIMENSION:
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


def no_effect(key: str, partner: str) -> ModelError:
    return ModelError(f"{key}: has no effect without {partner}. Give {partner}, or remove {key}.")
