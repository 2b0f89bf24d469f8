"""A run to simulate: where the plant starts, for how long, and the reference over time."""

import bisect
import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.matrix_text import format_matrix
from periodic_rg_ros.formats.ros_sections import select_section
from periodic_rg_ros.formats.ros_writing import write_parameters
from periodic_rg_ros.formats.unknown_keys import refuse_unknown
from periodic_rg_ros.formats.values import MAX_COUNT, blaming, to_array, whole_number
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.simulation.limit_changes import LimitChange, read_limit_changes

SCENARIO_KEYS = {
    "x0": "The state at tick 0. Absent: x_trim.",
    "steps": "Ticks to run. Absent or 0: no end is set.",
    "reference_ticks": "The ticks at which the reference changes, rising from 0. Absent: [0].",
    "reference_values": "The reference from each of those ticks on: a matrix, one row a tick.",
    "reference_repeat": "Ticks after which the schedule starts again. Absent or 0: never.",
    "limit_changes": "New values for adjustable limits, each `TICK NAME LOW HIGH`. Not repeated.",
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """A start and a piecewise constant reference. `SCENARIO_KEYS` describes each field."""

    x0: Array | None
    steps: int
    reference_ticks: tuple[int, ...]
    reference_values: Array
    reference_repeat: int = 0
    limit_changes: tuple[LimitChange, ...] = ()

    @classmethod
    def from_parameters(cls, mapping: Mapping[str, Any]) -> "Scenario":
        """Check the keys of a scenario file, or the same parameters of a node."""
        refuse_unknown(mapping, SCENARIO_KEYS)
        with blaming("x0"):
            x0 = None if mapping.get("x0") is None else _finite(mapping["x0"]).ravel()
        with blaming("steps"):
            steps = whole_number(mapping.get("steps", 0), 0, MAX_COUNT)
        with blaming("reference_ticks"):
            ticks = _ticks(mapping.get("reference_ticks", 0))
        with blaming("reference_values"):
            values = _values(mapping.get("reference_values"), len(ticks))
        with blaming("reference_repeat"):
            repeat = whole_number(mapping.get("reference_repeat", 0), 0, MAX_COUNT)
            if 0 < repeat <= ticks[-1]:
                raise ModelError(f"is {repeat}. Give more than the last tick, {ticks[-1]}, or 0.")
        with blaming("limit_changes"):
            changes = read_limit_changes(mapping.get("limit_changes") or ())
        return cls(x0, steps, ticks, values, repeat, changes)

    def reference(self, t: int) -> Array:
        """r at tick `t`."""
        tick = t % self.reference_repeat if self.reference_repeat else max(t, 0)
        return np.array(self.reference_values[bisect.bisect(self.reference_ticks, tick) - 1])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a parameter file for `plant_node`."""
        start = {} if self.x0 is None else {"x0": self.x0.tolist()}
        values = format_matrix(self.reference_values)
        others = {key: getattr(self, key) for key in SCENARIO_KEYS if key != "x0"}
        if changes := others.pop("limit_changes"):
            others["limit_changes"] = list(map(str, changes))
        write_parameters(path, {**start, **others, "reference_values": values})


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a parameter file for `plant_node`, or from plain YAML or JSON."""
    sections = read_parameters(path)
    with blaming(path):
        keys = select_section(sections, ("reference_values",), SCENARIO_KEYS, "plant")
        return Scenario.from_parameters(keys)


def _finite(value: Any) -> Array:
    array = to_array(value)
    if not array.size or not np.isfinite(array).all():
        raise ModelError("is missing, empty or infinite. Give finite numbers.")
    return array


def _ticks(value: Any) -> tuple[int, ...]:
    ticks = tuple(whole_number(tick, 0, MAX_COUNT) for tick in _finite(value).ravel().tolist())
    if ticks[0] != 0 or any(later <= earlier for earlier, later in pairwise(ticks)):
        raise ModelError("must start at 0 and rise. Give ticks such as [0, 10, 26].")
    return ticks


def _values(value: Any, count: int) -> Array:
    values = _finite(value)
    is_vector = values.size == max(values.shape, default=1)
    if is_vector and count in (1, values.size):
        return values.reshape(count, -1)
    if values.ndim != 2 or len(values) != count:
        raise ModelError(
            f"has {len(np.atleast_1d(values))} rows, where reference_ticks names {count}. "
            'Give one row for each tick: "0 0; 1 0.5".'
        )
    return values
