"""A family's sets behind the interface of one plant's: rows, a gate, a band and names.

z is counted from the first member's trim. Each row is in the scale of the plant that it is from.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, Mask
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.sets.bounds import Bounds
from periodic_rg_ros.sets.first_set import FirstSet, row_name
from periodic_rg_ros.sets.storage import require_fit
from periodic_rg_ros.sets.tables import Tables
from periodic_rg_ros.sets.tolerances import ROUNDING, SOLVER


@dataclass(frozen=True)
class Rows:
    """H z <= h, and the limit that each row stands for, as `FirstSet` counts them."""

    H: Array
    h: Array
    origin: Indices

    def __len__(self) -> int:
        return len(self.h)

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(self.H[which], self.h[which], self.origin[which])


def stacked(parts: Sequence[Rows]) -> Rows:
    return Rows(*(np.concatenate([getattr(p, key.name) for p in parts]) for key in fields(Rows)))


def mix_name(weights: Array) -> str:
    """A member, or a mix of members, as a message names it."""
    parts = [f"{100 * share:.3g}% of member {i}" for i, share in enumerate(weights) if share]
    return f"member {weights.argmax()}" if len(parts) == 1 else f"the mix of {' and '.join(parts)}"


class Candidate:
    """One plant that may be the true one, with the sets that it would have alone.

    `weights` mix it from the members. Its own z is the family's plus `offset[k]`.
    """

    def __init__(self, family: Model, weights: Array, model: Model, tables: Tables) -> None:
        self.weights, self.model, self.tables = weights, model, tables
        self.name = mix_name(weights)
        self.offset = np.zeros((model.period, tables.system.size))
        self.offset[:, : model.n_states] = family.x_trim - model.x_trim

    def margins(self, epsilon: float) -> Array:
        """By origin. A limit that no v moves in this plant's steady state gets one too."""
        own, g = self.tables.margin.ravel(), self.tables.system.g_stated.ravel()
        return np.where(own > 0, own, np.maximum(epsilon * np.minimum(g, 1.0), SOLVER))

    def origins(self, k: int) -> Indices:
        """Of the rows of its timeslot k."""
        g = self.tables.system.g
        return np.append(np.arange((k or len(g)) * g.shape[1], g.size), self.tables.first.origin)


@dataclass(frozen=True)
class FamilySet(FirstSet):
    """Omega_0 of a family, and what gives the other timeslots.

    A plant that varies has the sets `slots`. One that does not must be admitted by each of
    `candidates`, with the share `between` of its margins left over for the plants between them.
    """

    candidates: tuple[Candidate, ...]
    slots: tuple[Rows, ...]
    between: float


def family_set(
    candidates: Sequence[Candidate], slots: Sequence[Rows] = (), between: float = 0.0
) -> FamilySet:
    firsts = [each.tables.first for each in candidates]
    own = {key.name: getattr(firsts[0], key.name) for key in fields(FirstSet)}
    shifted = [
        Rows(first.H, first.h - first.H @ each.offset[0], first.origin)
        for first, each in zip(firsts, candidates, strict=True)
    ]
    rows = slots[0] if slots else stacked(shifted)
    rows = rows[np.argsort(rows.origin < firsts[0].scale.size, kind="stable")]
    own |= vars(rows) | {"guard": max(first.guard for first in firsts)}
    return FamilySet(**own, candidates=tuple(candidates), slots=tuple(slots), between=between)


class FamilyStorage:
    """The stored sets of a plant that varies, or else every candidate's rows side by side."""

    def __init__(self, first: FamilySet) -> None:
        self._H_T = [np.ascontiguousarray(rows.H.T) for rows in first.slots]
        self._parts = [] if first.slots else [each.tables.storage for each in first.candidates]

    @property
    def nbytes(self) -> int:
        return sum(H.nbytes for H in self._H_T) + sum(part.nbytes for part in self._parts)

    def times(self, k: int, Z: Array) -> Array:
        if self._H_T:
            return Z.dot(self._H_T[k])  # type: ignore[no-any-return]
        return np.concatenate([part.times(k, Z) for part in self._parts], axis=1)


class FamilyBounds(Bounds):
    """As `Bounds`, with a table for each timeslot."""

    def __init__(self, first: FamilySet, family: Model, epsilon: float) -> None:
        self._system, self._input_names = first.candidates[0].tables.system, family.input_names
        self.rounding_band = first.guard + ROUNDING
        if not first.slots:
            columns = 3 * len(first.candidates)
            rows = len(first.h) // len(first.candidates)
            require_fit(self._system, rows, columns, "The family's bounds", "Sample more slowly.")
        self._aims, self._bands, self._origins, self._starts = {}, {}, {}, {}
        error = np.max([each.tables.system.s_error for each in first.candidates], axis=0)
        for k in range(family.period):
            if first.slots:
                parts = [_switched(first.slots[k], error, first.guard)]
            else:
                parts = [_constant(each, k, first, epsilon) for each in first.candidates]
            aim, band, self._origins[k] = map(np.concatenate, zip(*parts, strict=True))
            self._aims[k], self._bands[k] = aim, band
            self._starts[k] = np.cumsum([0, *(len(part[0]) for part in parts[:-1])])

    @property
    def nbytes(self) -> int:
        tables = (self._aims, self._bands, self._origins)
        return sum(array.nbytes for table in tables for array in table.values())

    def aim(self, k: int) -> Array:
        return self._aims[k]

    def band(self, k: int) -> Array:
        return self._bands[k]

    def name(self, k: int, row: int) -> str:
        return row_name(self._system, self._input_names, self._origins[k].item(row))

    def excused(self, k: int, slack: Array) -> bool:
        """Whether a held v may stay although some rows' `slack` is beyond their band.

        The true plant moves as only one candidate does, so it may leave the others' sets. That is
        no alarm unless they all foresee the same limit being crossed.
        """
        starts, slack = self._starts[k], slack + self._bands[k]
        if np.minimum.reduceat(slack, starts).max() >= 0:
            return True
        broken = np.flatnonzero(slack < 0)
        limits = [
            {re.split("(?<=[<>]=)", self.name(k, row))[0] for row in rows.tolist()}
            for rows in np.split(broken, np.searchsorted(broken, starts[1:]))
        ]
        return not set.intersection(*limits)

    def at_rest(self, k: int, slack: Array, steady: Array, eased: Mask) -> None:
        """Give the rows ahead of the `eased` limits their `steady` slack, by (candidate, limit).

        Only a candidate with a row that has no slack gains by that.
        """
        rows = np.flatnonzero(self._origins[k] < steady.shape[1])
        owners, limits = np.searchsorted(self._starts[k], rows, "right") - 1, self._origins[k][rows]
        stuck = np.isin(owners, owners[slack[rows] < self.rounding_band]) & eased[owners, limits]
        if stuck.any():
            own = steady[owners, limits]
            slack[rows] = np.where(stuck, own, np.minimum(own, slack[rows]))


def _switched(rows: Rows, s_error: Array, guard: float) -> tuple[Array, Array, Indices]:
    error = np.abs(rows.H[:, : len(s_error)]) @ s_error
    return rows.h - error - guard, guard + ROUNDING + 2 * error, rows.origin


def _constant(
    candidate: Candidate, k: int, first: FamilySet, epsilon: float
) -> tuple[Array, Array, Indices]:
    tables, origins = candidate.tables, candidate.origins(k)
    spare = np.append(candidate.margins(epsilon), 0.0)[np.minimum(origins, first.scale.size)]
    spare *= first.between
    aim = tables.bounds.aim(k) - tables.storage.times(k, candidate.offset[k : k + 1])[0] - spare
    band = tables.bounds.band(k)
    return aim, 2 * spare + (tables.bounds.rounding_band if band is None else band), origins


class FamilyTables(Tables):
    """All but the rows and their bounds is the first member's."""

    first: FamilySet
    bounds: FamilyBounds

    def __init__(self, family: Model, epsilon: float, first: FamilySet) -> None:
        vars(self).update(vars(first.candidates[0].tables), first=first)
        self.storage = FamilyStorage(first)
        self.bounds = FamilyBounds(first, family, epsilon)
