"""A model and an Omega_0 as the header entries and arrays of a sets file, and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from periodic_rg_ros.errors import Error
from periodic_rg_ros.model.keys import KEYWORDS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.archive import Arrays, damaged
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tolerances import GUARD

_RAGGED = ("S", "s")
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
