"""A family's part of a sets file: its members, each candidate's Omega_0, and any stored sets."""

from dataclasses import replace
from typing import Any

import numpy as np

from periodic_rg_ros.model.mixing import mixed, on_one_input_trim
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.archive import Arrays
from periodic_rg_ros.sets.family_tables import Candidate, FamilySet, Rows, family_set, stacked
from periodic_rg_ros.sets.file_parts import model_from, model_parts, set_from, set_parts
from periodic_rg_ros.sets.system import System, augment
from periodic_rg_ros.sets.tables import Tables


def family_parts(family: Model, first: FamilySet) -> tuple[dict[str, Any], Arrays]:
    arrays: Arrays = {"centre": first.centre}
    members, candidates = [], []
    for index, member in enumerate(family.members):
        keys, own = model_parts(member, f"member{index}.")
        members.append(keys)
        arrays |= own
    for index, candidate in enumerate(first.candidates):
        alone = candidate.tables.first
        candidates.append({"weights": candidate.weights.tolist(), "guard": alone.guard})
        arrays |= set_parts(alone, f"candidate{index}.")
    if family.varies:
        rows = stacked(first.slots)
        arrays |= {"H": rows.H, "bound": rows.h, "origin": rows.origin.astype(np.int64)}
        arrays["rows"] = np.array([len(each) for each in first.slots], np.int64)
    header = {"varies": family.varies, "between": first.between}
    return header | {"members": members, "candidates": candidates}, arrays


def family_from(
    header: dict[str, Any], arrays: Arrays, options: SetOptions
) -> tuple[Model, SetOptions, System, FamilySet]:
    """The reverse. Parts that do not fit raise any of the errors that `fitting_together` takes."""
    members = [
        model_from(keys, arrays, options, f"member{index}.")
        for index, keys in enumerate(header["members"])
    ]
    family, count = Model.family(members, header["varies"]), len(members)
    weights = np.array([each["weights"] for each in header["candidates"]], float)
    if not np.array_equal(weights[:count], np.eye(count)) or not 0 <= header["between"] < 1:
        raise ValueError("a member has no sets, or between is out of range")
    models = [*on_one_input_trim(family), *(mixed(members, row) for row in weights[count:])]
    candidates = []
    for index, (model, entry) in enumerate(zip(models, header["candidates"], strict=True)):
        system = augment(model, options)
        alone = set_from(arrays, entry["guard"], system, f"candidate{index}.")
        tables = Tables(model, options, system, alone)
        candidates.append(Candidate(family, weights[index], model, tables))
    slots = _slots(arrays, system) if family.varies else []
    first = family_set(candidates, slots, header["between"])
    first = replace(first, centre=arrays["centre"].reshape(first.centre.shape))
    return family, options, augment(family, options), first


def _slots(arrays: Arrays, system: System) -> list[Rows]:
    rows, counts = Rows(arrays["H"], arrays["bound"], arrays["origin"]), arrays["rows"]
    total, origins = counts.sum(), 2 * (system.g.size + system.size - system.n_states)
    shapes = (rows.H.shape, rows.h.shape, rows.origin.shape, counts.shape)
    if shapes != ((total, system.size), (total,), (total,), (system.period,)) or counts.min() < 0:
        raise ValueError("the stored sets are of the wrong size")
    known = rows.origin.dtype == np.int64 and np.isin(rows.origin, np.arange(origins)).all()
    if not (known and np.isfinite(rows.H).all() and np.isfinite(rows.h).all()):
        raise ValueError("a stored row is not finite, or names a limit that the model lacks")
    ends = np.cumsum(counts)
    return [rows[end - count : end] for count, end in zip(counts, ends, strict=True)]
