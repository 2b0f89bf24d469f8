"""The right-hand sides of sets with a disturbance or an estimation error.

A row's bound then depends on how far ahead it lies, so all N sets together have N squared of
them. Only those of every so many timeslots are kept. The others follow when they are asked for,
by Corollary 1 backward: h_{k+1} is the tail of h_k, plus what timeslot k's disturbance took off.
"""

from typing import NamedTuple

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.corollary import all_sets
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.progress import Report
from periodic_rg_ros.sets.storage import PartialStorage, Storage, require_fit
from periodic_rg_ros.sets.system import System

MOST_KEPT = 100  # timeslots, in partial storage
_RECENT = 6  # others remembered, so that each costs one product when they are asked for in turn


class Slot(NamedTuple):
    """One timeslot's bounds, for a state that is an estimate."""

    aim: Array  # h_k, less the guard and the worst that the estimate's error adds
    error: Array | None  # that worst


class RobustBounds:
    """Gives the same numbers in whatever order it is asked, and from any number of threads."""

    def __init__(self, system: System, first: FirstSet, storage: Storage, report: Report) -> None:
        self._system, self._times = system, storage.times
        self._stride = -(-system.period // MOST_KEPT) if isinstance(storage, PartialStorage) else 1
        if self._stride == 1:
            require_fit(system, len(first.h), 2, "The sets' bounds", "Use storage: partial.")
        errors = np.eye(system.n_states, system.size) * system.s_error[:, None]
        self._errors = errors[system.s_error > 0]
        self._kept: dict[int, Slot] = {}
        self._recent: dict[int, Slot] = {}
        for k, H, h in all_sets(system, first.H, first.h, report):
            if not k or (k - 1) % self._stride == 0:
                self._kept[k] = _slot(h - first.guard, self._errors @ H.T)

    @property
    def nbytes(self) -> int:
        sizes = [sum(part.nbytes for part in s if part is not None) for s in self._kept.values()]
        return sum(sizes) + _RECENT * max(sizes) * (self._stride > 1)

    def at(self, k: int) -> Slot:
        recent, start = self._recent, k
        while (slot := self._kept.get(start) or recent.get(start)) is None:
            start -= 1
        for j in range(start, k):
            slot = self._following(j, slot)
        if start < k:
            self._recent = dict([*recent.items(), (k, slot)][-_RECENT:])
        return slot

    def _following(self, k: int, slot: Slot) -> Slot:
        system = self._system
        q, pushes = system.g.shape[1], system.E.shape[2]
        Z = np.zeros((pushes + len(self._errors), system.size))
        Z[:pushes, : system.n_states], Z[pushes:] = system.E[k].T, self._errors
        effects = self._times(k + 1, Z)
        h = slot.aim[q:] + system.worst_push(k, effects[:pushes].T)
        return _slot(h if slot.error is None else h + slot.error[q:], effects[pushes:])


def _slot(h: Array, effects: Array) -> Slot:
    """From the bounds on the true state, and what each entry of the error adds to each row."""
    if not len(effects):
        return Slot(h, None)
    error = np.abs(effects).sum(axis=0)
    return Slot(h - error, error)
