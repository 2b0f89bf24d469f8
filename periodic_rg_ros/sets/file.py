"""What a sets file holds: the model, the options and Omega_0.

Version 2 is an .npz with these members. Numbers are float64, and indices int64.

    header      JSON as bytes: `format` ("periodic_rg_ros sets"), `version`, `options`, `guard`
                (against rounding), and in `model` every key that is not an array.
    model.A ... every array of the model, timeslot first. model.S and model.s are stacked, and
                model.S_rows counts each timeslot's rows.
    H_0, bound_0
                the true state's set in timeslot 0, H_0 z <= bound_0, with z in deviations from
                trim and each row divided by its limit's scale. Rows on the held inputs alone come
                first.
    scale       N by q: each limit's scale, q being the most limits in any timeslot. Each output's
                upper limit comes before its lower one, then the rows of S. Infinite limits are
                left out.
    margin, promised_margin, reserve
                N by q, in scales: the steady-state margin kept, epsilon times the room, and what
                disturbances take.
    origin      what each row stands for. With R = N q: i is limit i at some time ahead, R + i its
                steady state, and 2R + 2j and 2R + 2j + 1 the upper and lower limit of held input j.
    centre      held inputs well inside the steady-state set.
    sha256      over every other member in order of name: the JSON of [name, dtype, shape], then
                its bytes.

A family stores each member, and each tried plant's first set, under the prefixes `member0.` and
`candidate0.`. One that varies adds all N sets: H, bound, origin and rows. Version 1 had `room` in
place of the scale and the margins: see `migration`.

To change any of this, or the order of the limits, raise VERSION in `archive` and migrate the older
versions on reading. test/sets/stored/ keeps a file of each version, which is never written again.
"""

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
