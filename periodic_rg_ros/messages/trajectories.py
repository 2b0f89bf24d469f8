"""A trajectory message as times and rows of numbers."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import Reader, has_header, stamp_of
from periodic_rg_ros.messages.paths import FieldPath, is_number, is_waypoints, names_field
from periodic_rg_ros.messages.stamps import nanoseconds
from periodic_rg_ros.messages.types import MessageType

Column = tuple[str, str]
"""An array of a point and a joint's name, such as ("positions", "wrist")."""


class Waypoints(NamedTuple):
    """Each row is the reference at one point, and then its value in each of `columns`."""

    start: int
    """In nanoseconds, as are `times`. 0 stands for now."""
    times: Array
    rows: Array
    columns: list[Column]


def waypoints_field(paths: tuple[FieldPath, ...]) -> str | None:
    """The points of a trajectory, if each path leads into the first or the last of them."""
    firsts = [path.hops[0] for path in paths]
    fits = all(hop.item in (0, -1) and hop.name == firsts[0].name for hop in firsts)
    return firsts[0].name if fits and is_waypoints(firsts[0].field) else None


class TrajectoryReader:
    """Reads each point of the field `points` with the paths that `reader` has for one."""

    def __init__(self, kind: MessageType, reader: Reader, points: str) -> None:
        self._reader, self.points = reader, points
        self._fields, self._stamped = list(kind.fields()), has_header(kind)
        self._names = names_field(kind)
        point = reader.paths[0].hops[0].field.kind
        fields = {} if isinstance(point, str) else point.fields()
        named = {path.hops[1].name for path in reader.paths}
        self.rates = ({"velocities", "accelerations"} & fields.keys()) - named
        """Arrays that describe the planner's motion, and would be wrong beside a governed one."""
        kept = {
            n: field for n, field in fields.items() if n not in (*self.rates, "time_from_start")
        }
        self._arrays = [n for n, (item, length) in kept.items() if is_number(item) and length == 0]
        self._has_only_arrays = len(self._arrays) == len(kept) and self._names is not None

    def read(self, message: Any, with_columns: bool) -> Waypoints:
        """All the points. `with_columns` adds every joint's numbers."""
        points = getattr(message, self.points)
        if not len(points):
            raise InputError(f"`{self.points}` is empty")
        times = np.array([nanoseconds(point.time_from_start) for point in points], dtype=float)
        if (np.diff(times) <= 0).any():
            raise InputError("time_from_start does not rise from each point to the next")
        rows = np.array([self._reader.read(self.at(message, point)) for point in points])
        columns: list[Column] = []
        if with_columns and self._has_only_arrays:
            columns, others = self._columns(getattr(message, str(self._names)), points)
            rows = np.hstack([rows, *others])
        elif with_columns and len(points) > 1:
            raise InputError("the other fields of such points cannot be followed. Send one point")
        return Waypoints(stamp_of(message) if self._stamped else 0, times, rows, columns)

    def at(self, message: Any, point: Any) -> Any:
        """A view of the message that has only this point."""
        fields = {name: getattr(message, name) for name in self._fields}
        return SimpleNamespace(**{**fields, self.points: [point]})

    def _columns(self, names: list[str], points: Any) -> tuple[list[Column], list[Array]]:
        arrays = [name for name in self._arrays if any(len(getattr(p, name)) for p in points)]
        for name in arrays:
            if any(len(getattr(point, name)) != len(names) for point in points):
                raise InputError(f"a point's `{name}` has not one item for each name")
        values = [np.array([getattr(point, name) for point in points], float) for name in arrays]
        return [(name, joint) for name in arrays for joint in names], values
