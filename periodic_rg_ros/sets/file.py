"""What a sets file holds: the model, the options and Omega_0. See docs/sets-file.md."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np

from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.archive import Arrays, read_archive, write_archive
from periodic_rg_ros.sets.family_file import family_from, family_parts
from periodic_rg_ros.sets.family_tables import FamilySet
from periodic_rg_ros.sets.file_parts import (
    fitting_together,
    model_from,
    model_parts,
    set_from,
    set_parts,
)
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.migration import migrated, recomputed
from periodic_rg_ros.sets.system import System, augment

_LIMITS = ("y_min", "y_max", "v_min", "v_max", "s")


def write_sets(
    path: str | os.PathLike[str], model: Model, options: SetOptions, first: FirstSet
) -> None:
    if isinstance(first, FamilySet):
        keys, arrays = family_parts(model, first)
        return write_archive(path, {"family": keys, "options": asdict(options)}, arrays)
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
            if "family" in header:
                return family_from(header["family"], arrays, SetOptions(**header["options"]))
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
