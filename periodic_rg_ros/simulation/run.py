"""The record of a run, whether simulated, replayed from a bag or heard from the nodes."""

from dataclasses import dataclass

import numpy as np

from periodic_rg_ros.arrays import Array, Indices, Mask
from periodic_rg_ros.sets.sets import Sets

# A simulation ends at a state beyond this, well short of the largest that the governor accepts.
DIVERGED = 1e60


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One row for each tick, in the user's units. NaN marks what is not known.

    With no input there is nothing to govern: `y` is the free response, and `status` is empty.

    Attributes:
        sets: the sets that governed it. Their model has the limits and the names.
        slot: the timeslot.
        r, v: the reference, and the governed reference.
        y: the outputs under v.
        y_ungoverned: the outputs under r, from the same start and with the same disturbance.
        kappa, status, margin, limiting, mismatch: as in `Step`.
        x: the true state under v.
        time: seconds since the start, where ticks are not evenly spaced.
        limits: where limits were changed: each output's guaranteed (high, low), if tighter.
        limits_in_force: where limits were changed: as in `Step`.
        y_within, y_ungoverned_within: where limits hold between ticks: (ticks, instants, outputs).
        member: which of a family's members the plant was, if it was one throughout.
        horizon: the inputs that the governor planned ahead.
    """

    sets: Sets
    slot: Indices
    r: Array
    v: Array
    y: Array
    kappa: Array
    status: tuple[str, ...]
    y_ungoverned: Array | None = None
    x: Array | None = None
    margin: Array | None = None
    limiting: tuple[str, ...] | None = None
    mismatch: Mask | None = None
    time: Array | None = None
    limits: Array | None = None
    limits_in_force: Mask | None = None
    y_within: Array | None = None
    y_ungoverned_within: Array | None = None
    member: int | None = None
    horizon: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                vars(self)[name] = frozen = value.copy()
                frozen.flags.writeable = False

    @property
    def seconds(self) -> Array | None:
        """The time of each tick; None if neither the run nor its model has a clock."""
        sample_time = self.sets.model.sample_time
        if self.time is None and sample_time is not None:
            return sample_time * np.arange(len(self), dtype=float)
        return self.time

    def __len__(self) -> int:
        return len(self.slot)

    def __repr__(self) -> str:
        return f"<Run: {len(self)} ticks>"
