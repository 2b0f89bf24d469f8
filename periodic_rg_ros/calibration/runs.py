"""The runs that a user has, as arrays: objects, mappings, CSV files and bags."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.bags.files import is_bag
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.csv_table import read_table
from periodic_rg_ros.model.model import Model

Names = Mapping[str, Sequence[str]]  # for "x", "v" and "y", where they are known
RECORD_Y = "Record them: as y, as the columns y:NAME, or in a bag with the parameter y_fields."
_COLUMNS = (
    "Name the columns as `periodic-rg simulate` does: slot, x:NAME, v:NAME, y:NAME, with the "
    "model's state_names, input_names and output_names."
)
_A_RUN = (
    "A run has the arrays slot, x, v and y, one row a tick; or it is a CSV file; or a pair "
    "(bag, parameter file)."
)


@dataclass(frozen=True)
class RawRun:
    """One row a tick, with NaN where a value is not known. y has a row for each instant."""

    source: str
    slot: Array
    x: Array
    v: Array
    y: Array | None
    tick: Array | None  # shows a gap of whole periods, which `slot` cannot
    names: Names


def names_of(model: Model) -> Names:
    return {"x": model.state_names, "v": model.input_names, "y": model.output_names}


def read_runs(runs: Any, period: int, sample_time: float | None, names: Names) -> list[RawRun]:
    """One run or several, of any kind. `names` put the columns of a CSV file in order."""
    single = _is_path(runs) or _is_bag_pair(runs) or _has(runs, "slot")
    if single or isinstance(runs, Mapping) or not isinstance(runs, Iterable):
        runs = [runs]
    read = []
    for number, run in enumerate(runs):
        if isinstance(run, RawRun):
            read.append(run)
        elif _is_bag_pair(run):
            read.append(read_bag(*run, period=period, sample_time=sample_time))
        elif _is_path(run):
            read.append(_from_csv(run, period, names))
        else:
            read.append(_from_arrays(run, f"run {number}", sample_time))
    if not read:
        raise InputError(f"There are no runs. {_A_RUN}")
    return read


def read_bag(bag: Any, parameters: Any, **keywords: Any) -> RawRun:
    """A bag as the node of a parameter file saw it. `keywords` are those of `read_run`."""
    from periodic_rg_ros.replay.recorded_run import read_run  # rosbags may not be installed

    run = read_run(bag, parameters, **keywords)
    for warning in run.warnings:
        warnings.warn(f"{bag}: {warning}", stacklevel=2)
    return _from_arrays(run, str(bag), None)


def _is_path(run: Any) -> bool:
    return isinstance(run, (str, os.PathLike))


def _is_bag_pair(run: Any) -> bool:
    if not (isinstance(run, (tuple, list)) and len(run) == 2 and all(map(_is_path, run))):
        return False
    return os.fspath(run[1]).lower().endswith((".yaml", ".yml"))


def _has(run: Any, key: str) -> bool:
    return _get(run, key) is not None


def _get(run: Any, key: str) -> Any:
    return run.get(key) if hasattr(run, "keys") else getattr(run, key, None)


def _from_arrays(run: Any, source: str, sample_time: float | None) -> RawRun:
    def array(key: str, dimensions: int) -> Array:
        if not _has(run, key):
            raise InputError(f"{source} has no {key}. {_A_RUN}")
        try:
            values: Array = np.ma.filled(np.ma.asarray(_get(run, key), dtype=float), np.nan)
        except (TypeError, ValueError):
            raise InputError(f"{source}: {key} is not an array of numbers. {_A_RUN}") from None
        ticks = len(values) if key == "slot" and values.ndim else np.size(_get(run, "slot"))
        if not 0 < values.ndim <= dimensions or len(values) != ticks:
            raise InputError(
                f"{source}: {key} has the shape {values.shape}, and slot has {ticks} entries. "
                "Give each one row a tick."
            )
        while values.ndim < dimensions:
            values = values[:, None]
        return np.asarray(values)

    slot, x, v = array("slot", 1), array("x", 2), array("v", 2)
    y = array("y", 3) if _has(run, "y") else None
    tick = array("tick", 1) if _has(run, "tick") else None
    if tick is None and sample_time and _has(run, "time"):
        # Jitter is no gap: only whole periods are read from the clock, by `record.py`.
        tick = array("time", 1) / sample_time
    return RawRun(source, slot, x, v, y, tick, {})


def _from_csv(path: Any, period: int, names: Names) -> RawRun:
    if is_bag(path):
        raise InputError(
            f"{path}: is a bag, which needs the node's parameter file to say what its messages "
            "mean. Give --params, or in Python the pair (bag, parameter file)."
        )
    columns = read_table(
        path, lambda n: n in ("tick", "slot") or n[:2] in ("x:", "v:", "y:")
    ).columns
    if "slot" not in columns and period > 1:
        raise InputError(f"{path}: has no column slot, for each tick's timeslot. {_COLUMNS}")
    found = {key: [name[2:] for name in columns if name.startswith(f"{key}:")] for key in "xvy"}
    used = {key: names.get(key) or found[key] for key in "xvy" if found[key] or key != "y"}
    arrays = {}
    for key, wanted in used.items():
        headings = [f"{key}:{name}" for name in wanted or ["NAME"]]
        if missing := [heading for heading in headings if heading not in columns]:
            raise InputError(
                f"{path}: has no column {missing[0]}. It has {', '.join(columns) or 'none to use'}."
                f" {_COLUMNS}"
            )
        arrays[key] = np.column_stack([columns[heading] for heading in headings])
    slot = columns.get("slot", np.zeros(len(arrays["x"])))
    y = arrays["y"][:, None] if "y" in arrays else None
    return RawRun(str(path), slot, arrays["x"], arrays["v"], y, columns.get("tick"), used)
