"""The messages of the reference topic as r at each tick: a trajectory is followed in time."""

from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.angles import whole_turns
from periodic_rg_ros.messages.fields import SECOND, Reader, blaming_parameter
from periodic_rg_ros.messages.trajectories import (
    Column,
    TrajectoryReader,
    Waypoints,
    waypoints_field,
)
from periodic_rg_ros.messages.types import MessageType
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.settings import Settings

# Joints that are passed through would leap after a long loss of states, so their trajectory waits.
_LONGEST_LEAP = 4  # ticks


class ReferenceFollower:
    """Most references are just r. Those that depend on the time or the turn are `Waypoints`."""

    def __init__(self, settings: Settings, model: Model, kind: MessageType) -> None:
        with blaming_parameter("reference_fields"):
            self.reader = Reader(kind, settings.reference_fields, model.n_inputs)
        points = waypoints_field(self.reader.paths)
        self.trajectory = TrajectoryReader(kind, self.reader, points) if points else None
        self._copies = settings.other_fields == "reference"
        self._unwraps = bool(self.reader.turns.any())
        self._size, self._sample = model.n_inputs, (model.sample_time or 0) * SECOND
        self._times: Array = np.zeros(1)
        self._elapsed = 0.0
        self.forget()

    def forget(self) -> None:
        """Follow nothing."""
        self.moving = False
        """Whether r may differ at the next tick, so that `advance` must be called."""
        self.coming: Waypoints | None = None
        """What `begin` must be called for at the next tick."""
        self.columns: list[Column] = []
        self._row: Array | None = None

    def read(self, message: Any, clocks: tuple[int, int]) -> tuple[Array | Waypoints, int]:
        """What a message asks for, and how many nanoseconds from now it goes on changing.

        `clocks` are the node's time and the last state's stamp.
        """
        if self.trajectory is None:
            r = self.reader.read(message)
            return (Waypoints(0, np.zeros(1), r[None], []) if self._unwraps else r), 0
        points = self.trajectory.read(message, self._copies)
        left = round(points.times[-1] - _elapsed(points.start, clocks))
        if len(points.times) > 1 and left < 0:
            raise InputError(f"the trajectory ended {-left / SECOND:.3g} s ago, by its stamp")
        # A lone point stands at once, unless joints that are not governed must take their time.
        if len(points.times) > 1 or (self._copies and left > self._sample):
            return points, left
        return points._replace(start=0, times=np.zeros(1)), 0

    def follow(self, points: Waypoints) -> None:
        """Begin these at the next tick."""
        self.coming, self.moving = points, True

    def stand_at(self, r: Array) -> None:
        """Ask for r from the next tick on."""
        self.follow(Waypoints(0, np.zeros(1), r[None], []))

    def begin(self, v: Array, joints: dict[str, float], clocks: tuple[int, int]) -> None:
        """Lead into the coming waypoints from the last reference, or from `v` and `joints`."""
        assert self.coming is not None
        (start, times, rows, columns), size = self.coming, self._size
        rows, elapsed = rows.copy(), _elapsed(start, clocks)
        if self._unwraps:
            r = rows[:, :size]
            r += np.cumsum(whole_turns(r, np.vstack([v, r[:-1]]), self.reader.turns), axis=0)
        if times[0] > elapsed:
            known = {("positions", name): position for name, position in joints.items()}
            if self._row is not None:
                known.update(zip(self.columns, self._row[size:], strict=True))
                if self._elapsed < self._times[-1]:
                    v = self._row[:size] + whole_turns(self._row[:size], v, self.reader.turns)
            others = np.array([known.get(column, np.nan) for column in columns])
            origin = np.concatenate([v, np.where(np.isfinite(others), others, rows[0, size:])])
            times, rows = np.append(elapsed - self._sample, times), np.vstack([origin, rows])
        self._times, self._rows, self.columns = times, rows, columns
        self._elapsed = elapsed
        self._last: tuple[int, int] | None = None
        self.coming = None

    def advance(self, number: int, now: int) -> tuple[Array, Array]:
        """r at tick `number`, and the value in each of `columns`."""
        if self._last is not None:
            ticks = max(number - self._last[0], 0)
            ticks = min(ticks, _LONGEST_LEAP) if self.columns else ticks
            self._elapsed += ticks * self._sample if self._sample else max(now - self._last[1], 0)
        self._last = (number, now)
        self._row = row = self._at(self._elapsed)
        self.moving = bool(self._elapsed < self._times[-1])
        return row[: self._size], row[self._size :]

    def pause(self) -> None:
        """Go on from here at the next tick, whatever its number."""
        self._last = None

    def preview(self, ticks: int) -> Array | None:
        """r at each of the next ticks; None if it stays as it is."""
        if not (ticks and self.moving and self._sample):
            return None
        ahead = self._elapsed + self._sample * np.arange(1, ticks + 1)
        return np.array([self._at(time)[: self._size] for time in ahead])

    def _at(self, time: float) -> Array:
        times, rows = self._times, self._rows
        after = int(times.searchsorted(time, side="right"))
        row: Array = rows[max(after - 1, 0)]
        if 0 < after < len(times):
            share = (time - times[after - 1]) / (times[after] - times[after - 1])
            row = row + share * (rows[after] - row)
        return row


def _elapsed(start: int, clocks: tuple[int, int]) -> int:
    """The time since `start`, by whichever clock it seems to come from. 0 stands for now."""
    return min((clock - start for clock in clocks), key=abs) if start else 0
