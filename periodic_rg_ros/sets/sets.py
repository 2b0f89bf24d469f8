"""`Sets`: the admissible sets of a model, ready for the governor."""

import operator
import os

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.family_tables import FamilySet, FamilyTables
from periodic_rg_ros.sets.file import read_sets, write_sets
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.progress import Report, silent
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tables import Tables as Tables


class Sets:
    """The N sets Omega_k. Made by `compute_sets` and `load_sets`.

    Attributes:
        model: the model that they were computed for.
        options: its `formulation`, `epsilon`, `storage`, `segments` and `minimal`, as used.
    """

    def __init__(
        self,
        model: Model,
        options: SetOptions,
        system: System,
        first: FirstSet,
        report: Report = silent,
    ) -> None:
        self.model = model
        self.options = options
        self._tables = (
            FamilyTables(model, options.epsilon, first)
            if isinstance(first, FamilySet)
            else Tables(model, options, system, first, report)
        )

    def __repr__(self) -> str:
        return (
            f"<Sets: period {self.model.period}, {len(self._tables.first.h)} rows in timeslot 0, "
            f"{self.options.formulation}, {self.options.storage} storage>"
        )

    @property
    def nbytes(self) -> int:
        """The bytes of the tables that the online step checks a state against."""
        return self._tables.storage.nbytes + self._tables.bounds.nbytes

    def halfspaces(self, k: int) -> tuple[Array, Array]:
        """(H, h) with Omega_k = {z: H z <= h}, in the user's units, trim included.

        z is x, then any pending inputs (oldest first), then v, or each segment's v in
        Formulation 2. Where v_trim varies, a segment's v is the value that it takes at its next
        turn, counting from timeslot k. With `x_error`, x is an estimate: the set holds those
        that are safe whatever their error.
        """
        k = timeslot(k, self.model.period)
        tables = self._tables
        H = tables.storage.times(k, np.eye(tables.system.size)).T
        h = tables.bounds.aim(k) + tables.first.guard
        real = np.isfinite(h)
        return H[real], h[real] + H[real] @ trim_of_z(self, k)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sets and their model to one file, atomically."""
        write_sets(path, self.model, self.options, self._tables.first)


def load_sets(path: str | os.PathLike[str]) -> Sets:
    """Read a sets file. A damaged, foreign or newer one raises `Error`."""
    return Sets(*read_sets(path))


def tables_of(sets: Sets) -> Tables:
    """The package's own way in."""
    if not isinstance(sets, Sets):
        raise InputError(
            f"Sets are needed here, not a {type(sets).__name__}. "
            "Make them with compute_sets(model), or read a file with load_sets(path)."
        )
    return sets._tables


def timeslot(k: int, period: int) -> int:
    """A tick number as a timeslot."""
    try:
        return operator.index(k) % period
    except TypeError:
        raise InputError(f"The timeslot must be a whole number, not {k!r}.") from None


def trim_of_z(sets: Sets, k: int) -> Array:
    """The z in timeslot k, in the user's units, from which the tables count deviations."""
    system, model = tables_of(sets).system, sets.model
    pending = model.v_trim[(k + np.arange(model.input_delay)) % model.period]
    turns = np.searchsorted(system.segment, np.arange(system.n_segments))
    turns[system.segment[k]] = k
    return np.concatenate([model.x_trim[k], pending.ravel(), system.v_trim[turns].ravel()])
