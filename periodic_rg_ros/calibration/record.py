"""Runs joined into one record, which knows where it is broken."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, Mask
from periodic_rg_ros.calibration.runs import RawRun
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.text_tables import counted

_BLOCKS, _HELD_OUT = 16, 4  # of so many equal parts of a record, every fourth is kept for checks
_NOUNS = {"x": "states", "v": "inputs", "y": "outputs"}


@dataclass(frozen=True)
class Record:
    """One row a tick, with NaN where a value is not known.

    Attributes:
        u: the input that acts in the tick, which is the v of `input_delay` ticks before.
        y: the outputs, a row for each instant.
        follows: whether the tick comes straight after the row before, whose u is known.
        gaps: the places where ticks are lost or repeated.
        unknown: the ticks with NaN in them.
        slipped: the ticks that were recorded under the wrong timeslot.
    """

    slot: Indices
    x: Array
    u: Array
    y: Array
    follows: Mask
    gaps: int = 0
    unknown: int = 0
    slipped: int = 0

    def __len__(self) -> int:
        return len(self.slot)

    @property
    def ticks_left(self) -> Indices:
        """For each tick, how many more come before the next break."""
        return ages(np.append(self.follows[1:], False)[::-1])[::-1]

    @property
    def part(self) -> Indices:
        """Which of the record's equal parts each tick is in."""
        return np.arange(len(self)) * _BLOCKS // len(self)

    @property
    def held_out(self) -> Mask:
        """The ticks that neither matrices nor bounds are fitted to, so that they can check both."""
        held: Mask = self.part % _HELD_OUT == _HELD_OUT - 1
        return held

    def by_timeslot(self, among: Mask, period: int) -> list[Indices]:
        """The rows `among` those marked, for each timeslot."""
        rows = np.flatnonzero(among)
        rows = rows[np.argsort(self.slot[rows], kind="stable")]
        return np.split(rows, np.searchsorted(self.slot[rows], np.arange(1, period)))

    def faults(self) -> str:
        return (
            f"{counted(self.gaps, 'gap')} or jump{'s' * (self.gaps != 1)} of the timeslot, "
            f"{counted(self.unknown, 'tick')} with NaN, "
            f"{counted(self.slipped, 'tick')} in a slipped timeslot"
        )


def ages(follows: Mask) -> Indices:
    """For each tick, how many came before it since the last break."""
    rows = np.arange(len(follows))
    age: Indices = rows - np.maximum.accumulate(np.where(follows, 0, rows))
    return age


def join(runs: Sequence[RawRun], period: int, delay: int, sizes: dict[str, int]) -> Record:
    """The runs end to end. `sizes` has the lengths of x, v and y, and those of the first run
    stand in for any that it lacks. With no y, the outputs are the states.
    """
    sizes = dict(sizes)
    ys = [run.x[:, None] if run.y is None else run.y for run in runs]
    instants = max(y.shape[1] for y in ys)
    parts = []
    for run, y in zip(runs, ys, strict=True):
        for key, values in (("x", run.x), ("v", run.v), ("y", y)):
            if values.shape[-1] != sizes.setdefault(key, values.shape[-1]):
                raise InputError(
                    f"{run.source}: {key} has {values.shape[-1]} numbers a tick, where "
                    f"{sizes[key]} are expected. Record all the {_NOUNS[key]}, in one order."
                )
        if y.shape[1] not in (1, instants):
            raise InputError(
                f"{run.source}: y has {y.shape[1]} instants a tick, and another run has "
                f"{instants}. Record the same instants in each."
            )
        parts.append(_clean(run, y, period, delay, instants))
    return concatenate(parts)


def concatenate(parts: Sequence[Record]) -> Record:
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return Record(*(np.concatenate(f) if np.ndim(f[0]) else sum(f) for f in fields))  # type: ignore[arg-type]


def _clean(run: RawRun, y: Array, period: int, delay: int, instants: int) -> Record:
    placed = np.isfinite(run.slot)
    if not placed.any() or (run.slot[placed] % 1).any():
        raise InputError(f"{run.source}: slot must hold a whole number for each tick.")
    _require_period(run, period)
    slot = (np.where(placed, run.slot, 0) % period).astype(np.intp)
    # A slot that counts on past the period is a tick number, and shows gaps of whole periods.
    tick = run.slot if run.tick is None and run.slot[placed].max() >= period else run.tick
    follows = np.append(False, (np.diff(slot) % period == 1 % period) & placed[1:] & placed[:-1])
    if tick is not None:
        follows[1:] &= np.abs(np.diff(tick) - 1) < period / 2
    gaps = int((~follows[1:] & placed[:-1]).sum())

    x, v, y = (np.where(np.isfinite(each), each, np.nan) for each in (run.x, run.v, y))
    x[~placed], y[~placed] = np.nan, np.nan
    unknown = int((np.isnan(x).any(1) | np.isnan(v).any(1) | np.isnan(y).any((1, 2))).sum())
    u = np.roll(v, delay, axis=0)
    u[ages(follows) < delay] = np.nan
    follows[1:] &= ~np.isnan(u[:-1]).any(axis=1)
    if y.shape[1] < instants:
        y = np.pad(y, [(0, 0), (0, instants - 1), (0, 0)], constant_values=np.nan)
    return Record(slot, x, u, y, follows, gaps, unknown)


def _require_period(run: RawRun, period: int) -> None:
    """Refuse timeslots that come round again and again, at another period than the model's."""
    restarts = run.slot[:-1][(run.slot[1:] == 0) & (run.slot[:-1] > 0)] + 1
    counts_up = (np.diff(run.slot) == 1).sum() >= len(restarts) > 2
    if counts_up and (restarts % period).all():
        raise InputError(
            f"{run.source}: its timeslots come round after {restarts.max():.0f} ticks, and the "
            f"period is {period}. Give the period that the run was recorded with."
        )
