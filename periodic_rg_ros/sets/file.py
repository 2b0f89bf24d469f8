"""What a sets file holds: the model, the options and Omega_0. See docs/sets-file.md."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np

from periodic_rg_ros.errors import Error, SetsError
from periodic_rg_ros.model.keys import ARRAY_KEYS, LIST_KEYS, NAME_KEYS, SCALAR_KEYS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.archive import Arrays, damaged, read_archive, write_archive
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.system import System, augment
from periodic_rg_ros.sets.tolerances import GUARD

_RAGGED = ("S", "s")


def write_sets(
    path: str | os.PathLike[str], model: Model, options: SetOptions, first: FirstSet
) -> None:
    arrays: Arrays = {key: getattr(model, key) for key in ARRAY_KEYS if key not in _RAGGED}
    arrays |= {key: np.concatenate(getattr(model, key)) for key in _RAGGED}
    arrays["S_rows"] = np.array([len(s) for s in model.s], np.int64)
    arrays = {f"model.{key}": array for key, array in arrays.items()}
    arrays |= {"H_0": first.H, "bound_0": first.h, "origin": first.origin.astype(np.int64)}
    arrays |= {"room": first.room, "centre": first.centre}
    header = {
        "model": {key: getattr(model, key) for key in (*SCALAR_KEYS, *NAME_KEYS, *LIST_KEYS)},
        "options": asdict(options),
        "guard": first.guard,
    }
    write_archive(path, header, arrays)


def read_sets(path: str | os.PathLike[str]) -> tuple[Model, SetOptions, System, FirstSet]:
    if not isinstance(path, str | os.PathLike):
        raise SetsError(f"The sets file must be given as a path, not a {type(path).__name__}.")
    try:
        header, arrays = read_archive(path)
        try:
            model = _model(header, arrays)
            system = augment(model, model.options)
            first = _first_set(header, arrays, system)
        except (Error, KeyError, IndexError, TypeError, ValueError) as error:
            raise damaged(f"its parts do not fit together ({error})") from error
    except SetsError as error:
        raise SetsError(f"{os.fspath(path)}: {error}") from error
    return model, model.options, system, first


def _model(header: dict[str, Any], arrays: Arrays) -> Model:
    keywords: dict[str, Any] = {key: arrays.get(f"model.{key}") for key in ARRAY_KEYS}
    ends = np.cumsum(arrays["model.S_rows"])[:-1]
    keywords |= {key: np.split(keywords[key], ends) for key in _RAGGED}
    return Model(**keywords, **header["model"], options=SetOptions(**header["options"]))


def _first_set(header: dict[str, Any], arrays: Arrays, system: System) -> FirstSet:
    rows, n_theta = len(arrays["H_0"]), system.size - system.n_states
    shapes = {
        "H_0": (rows, system.size),
        "bound_0": (rows,),
        "origin": (rows,),
        "room": system.g.shape,
        "centre": (n_theta,),
    }
    for name, shape in shapes.items():
        kind = np.int64 if name == "origin" else np.float64
        if arrays[name].shape != shape or arrays[name].dtype != kind:
            raise ValueError(f"{name} should be {shape} {kind.__name__}")
        if not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} is not finite")
    H, h, origin, room, centre = (arrays[name] for name in shapes)
    if ((origin < 0) | (origin >= 2 * (system.g.size + n_theta))).any():
        raise ValueError("origin names a limit that the model lacks")
    if (room <= 0).any() or not GUARD <= header["guard"] < 1:
        raise ValueError("room or guard is out of range")
    return FirstSet(H, h, origin, room, float(header["guard"]), centre)
