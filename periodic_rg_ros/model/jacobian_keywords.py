"""A model's keywords from an orbit and its Jacobians, be they of a simulator or fitted to runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError

_MEASURED = ("A", "B", "C", "D", "x_trim", "y_trim", "C_within", "D_within", "y_trim_within")


def refuse_measured(given: Mapping[str, Any], source: str) -> None:
    """Refuse a keyword whose value `source` is about to supply."""
    for key in _MEASURED:
        if key in given:
            raise ModelError(f"{key}: comes from {source}, and cannot be given too. Remove it.")


def measured_keywords(J: Array, x: Array, y: Array, v: Array) -> dict[str, Any]:
    """The keywords for an orbit x, y, v, and the Jacobians J of (next x, y) by (x, v) along it.

    All have the timeslot first, and y has a row for each instant.
    """
    (N, instants, p), n = y.shape, x.shape[1]
    keywords = {"x_trim": x, "v_trim": np.array(v), "y_trim": y[:, 0]}
    blocks = [("A", "B", J[:, :n]), ("C", "D", J[:, n : n + p])]
    if instants > 1:
        keywords["y_trim_within"] = y[:, 1:].reshape(N, -1)
        blocks.append(("C_within", "D_within", J[:, n + p :]))
    for by_x, by_v, rows in blocks:
        keywords[by_x], keywords[by_v] = rows[:, :, :n], rows[:, :, n:]
    return keywords
