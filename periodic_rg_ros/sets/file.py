"""What a sets file holds: the model, the options and Omega_0. See docs/sets-file.md."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from periodic_rg_ros.errors import Error, SetsError
from periodic_rg_ros.model.keys import KEYWORDS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.archive import Arrays, damaged, read_archive, write_archive
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.migration import migrated, recomputed
from periodic_rg_ros.sets.system import System, augment
from periodic_rg_ros.sets.tolerances import GUARD

_RAGGED = ("S", "s")
_LIMITS = ("y_min", "y_max", "v_min", "v_max", "s")
# The members that hold Omega_0, and its fields.
_MEMBERS = {
    "H_0": "H",
    "bound_0": "h",
    "origin": "origin",
    "scale": "scale",
    "margin": "margin",
    "promised_margin": "promised_margin",
    "reserve": "reserve",
    "centre": "centre",
}


def write_sets(
    path: str | os.PathLike[str], model: Model, options: SetOptions, first: FirstSet
) -> None:
    keys, arrays = model_parts(model)
    header = {"model": keys, "options": asdict(options), "guard": first.guard}
    write_archive(path, header, arrays | set_parts(first))


def read_sets(
    path: str | os.PathLike[str], mend: bool = True
) -> tuple[Model, SetOptions, System, FirstSet]:
    """Without `mend`, a version 1 file gives the rows that it holds, right or wrong."""
    if not isinstance(path, str | os.PathLike):
        raise SetsError(f"The sets file must be given as a path, not a {type(path).__name__}.")
    try:
        header, arrays = read_archive(path)
        with fitting_together():
            model = model_from(header["model"], arrays, SetOptions(**header["options"]))
            system = augment(model, model.options)
        if header["version"] == 1:
            first = _version_1(header, arrays, model, system, os.fspath(path), mend)
        else:
            with fitting_together():
                first = set_from(arrays, header["guard"], system)
    except SetsError as error:
        raise SetsError(f"{os.fspath(path)}: {error}") from error
    return model, model.options, system, first


@contextmanager
def fitting_together() -> Iterator[None]:
    """Whatever goes wrong inside, the file's content is to blame."""
    try:
        yield
    except (Error, AttributeError, KeyError, IndexError, TypeError, ValueError) as error:
        raise damaged(f"its parts do not fit together ({error})") from error


def model_parts(model: Model, prefix: str = "model.") -> tuple[dict[str, Any], Arrays]:
    """Every key of the model: those for the header, and the arrays, as members."""
    values = {key: getattr(model, key) for key in KEYWORDS}
    values |= {key: np.concatenate(values[key]) for key in _RAGGED}
    values["S_rows"] = np.array([len(s) for s in model.s], np.int64)
    arrays = {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
    keys = {key: value for key, value in values.items() if key not in arrays}
    return keys, {prefix + key: array for key, array in arrays.items()}


def model_from(
    keys: dict[str, Any], arrays: Arrays, options: SetOptions, prefix: str = "model."
) -> Model:
    """The reverse. A key that an earlier release did not have is at its default."""
    found: dict[str, Any] = {
        name.removeprefix(prefix): array
        for name, array in arrays.items()
        if name.startswith(prefix)
    }
    ends = np.cumsum(found.pop("S_rows"))[:-1]
    found |= {key: np.split(found[key], ends) for key in _RAGGED}
    return Model(**found, **keys, options=options)


def set_parts(first: FirstSet, prefix: str = "") -> Arrays:
    arrays = {prefix + name: getattr(first, field) for name, field in _MEMBERS.items()}
    return arrays | {f"{prefix}origin": first.origin.astype(np.int64)}


def set_from(arrays: Arrays, guard: float, system: System, prefix: str = "") -> FirstSet:
    parts = {field: arrays[prefix + name] for name, field in _MEMBERS.items()}
    rows, n_theta = len(parts["H"]), system.size - system.n_states
    shapes = {"H": (rows, system.size), "h": (rows,), "origin": (rows,), "centre": (n_theta,)}
    for name, field in _MEMBERS.items():
        shape, kind = (
            shapes.get(field, system.g.shape),
            np.int64 if name == "origin" else np.float64,
        )
        if parts[field].shape != shape or parts[field].dtype != kind:
            raise ValueError(f"{name} should be {shape} {kind.__name__}")
        if not np.isfinite(parts[field]).all():
            raise ValueError(f"{name} is not finite")
    if ((parts["origin"] < 0) | (parts["origin"] >= 2 * (system.g.size + n_theta))).any():
        raise ValueError("origin names a limit that the model lacks")
    if (parts["scale"] <= 0).any() or not GUARD <= guard < 1:
        raise ValueError("scale or guard is out of range")
    return FirstSet(**parts, guard=float(guard))


def _version_1(
    header: dict[str, Any], arrays: Arrays, model: Model, system: System, path: str, mend: bool
) -> FirstSet:
    with fitting_together():
        stored = sum(np.isfinite(arrays[f"model.{key}"]).sum() for key in _LIMITS)
        kept = sum(np.isfinite(part).sum() for key in _LIMITS for part in getattr(model, key))
        rooms = arrays["room"]
    if kept != stored:  # it has rows for a limit of 1e20, which now means none
        return recomputed(model, system, rooms, path)
    with fitting_together():
        unknown = np.zeros(system.g.shape)
        added = dict.fromkeys(("margin", "promised_margin", "reserve"), unknown)
        old = set_from(arrays | added | {"scale": rooms}, header["guard"], system)
    return migrated(model, system, old, path) if mend else old
