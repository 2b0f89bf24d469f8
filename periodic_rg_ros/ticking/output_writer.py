"""v as a message: with the reference's other fields, the constants, the frame and the times."""

import copy
from typing import Any

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.constants import Constant, parse_constant
from periodic_rg_ros.messages.fields import Writer, blaming_parameter, has_header
from periodic_rg_ros.messages.other_numbers import OtherNumbers
from periodic_rg_ros.messages.paths import is_waypoints, parse_hops, parse_paths
from periodic_rg_ros.messages.places import set_items
from periodic_rg_ros.messages.stamps import StampField, is_time
from periodic_rg_ros.messages.trajectories import waypoints_field
from periodic_rg_ros.messages.types import Field, MessageType
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.reference_follower import ReferenceFollower
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.state_reader import stamp_field


class OutputWriter:
    """Holds the message that goes out, and keeps it up to date with the reference."""

    def __init__(
        self,
        settings: Settings,
        model: Model,
        state: MessageType,
        reference: MessageType,
        output: MessageType,
        follower: ReferenceFollower,
    ) -> None:
        self._follower, self.copies = follower, settings.other_fields == "reference"
        with blaming_parameter("output_fields"):
            paths = parse_paths(output, settings.output_fields, model.n_inputs)
        points = waypoints_field(paths)
        with blaming_parameter("output_constants"):
            constants = [parse_constant(output, text) for text in settings.output_constants]
        fixed = {hop.name for constant in constants for hop in constant.hops}
        self.lacks_times = bool(points) and not self.copies and "time_from_start" not in fixed
        """Whether it is a trajectory that ends as it begins."""
        if self.copies:
            self._check_copy(reference, output, points, constants)
            times = _own_times(output, points, fixed, model.sample_time)
            constants += [parse_constant(output, text) for text in times]
        with blaming_parameter("output_fields"):
            self._writer = Writer(output, settings.output_fields, model.n_inputs, tuple(constants))
        self.rounds = self._writer.rounds
        self._stamps = [
            stamp
            for stamp in _stamp_fields(state, output, settings)
            if not any(constant.hops[: len(stamp.hops)] == stamp.hops for constant in constants)
        ]
        fixed_ways = [one.hops for one in constants] if reference.name == output.name else []
        read = [path.hops for path in (paths if self.copies else follower.reader.paths)]
        self._others = OtherNumbers(reference, read + fixed_ways)
        self._warns = not settings.other_fields and bool(self._others)
        self.has_unknown_items = self.copies and any(
            isinstance(path.hops[-1].item, int) and not path.hops[-1].field.length for path in paths
        )
        """Whether v is only some items of an array that does not say what they are."""
        self.needs_reference = self.copies and (
            self.has_unknown_items or self._others.has_position(self._writer.message)
        )
        """Whether the type's defaults would be a command to move, so none may go out yet."""
        self.dropped = ""
        """A number of the last reference that does not go out, if the user may not know."""
        self._frame, self._reference_frame = settings.output_frame, ""
        self._reference_stamped, self._state_stamped = has_header(reference), has_header(state)
        # Odometry gives its twist in the child frame, and its pose in the header's.
        self._in_child_frame = "child_frame_id" in state.fields() and "twist" in output.fields()

    def take(self, reference: Any) -> None:
        """Take a reference that has been read. If it is refused, the last one stands."""
        trajectory, message = self._follower.trajectory, reference
        if trajectory is not None and (self.copies or self._warns):
            message = copy.copy(reference)
            setattr(message, trajectory.points, [getattr(reference, trajectory.points)[-1]])
        if self.copies:
            message = copy.deepcopy(message)
            for name in trajectory.rates if trajectory else ():
                set_items(self._point(message), name, [])
            self._writer.start_from(message)
            self.needs_reference = False
        elif self._warns:
            self.dropped = self._others.first_set(message)
        if self._reference_stamped:
            self._reference_frame = reference.header.frame_id

    def move(self, values: Array) -> None:
        """Put the other joints where a trajectory has them now: a value for each of its columns."""
        message, joints = self._writer.message, {joint for _, joint in self._follower.columns}
        point = self._point(message)
        for i, ((name, _), value) in enumerate(zip(self._follower.columns, values, strict=True)):
            getattr(point, name)[i % len(joints)] = value
        self._writer.start_from(message)

    def stop(self) -> None:
        """The last reference no longer stands, nor its other fields."""
        if self.copies:
            self._others.stop(self._writer.message)

    def write(self, v: Array, stamp: int, state: Any) -> Any:
        """The message for v. It is the same object each time: send it before the next call."""
        frame = self._frame or self._reference_frame
        if not frame and self._state_stamped and state is not None:
            frame = state.child_frame_id if self._in_child_frame else state.header.frame_id
        message = self._writer.write(v, stamp, frame)
        for field in self._stamps:
            field.write(message, stamp)
        return message

    def _point(self, message: Any) -> Any:
        return getattr(message, self._writer.paths[0].hops[0].name)[0]

    def _check_copy(
        self,
        reference: MessageType,
        output: MessageType,
        points: str | None,
        constants: list[Constant],
    ) -> None:
        if reference.name != output.name:
            raise InputError(
                f"other_fields: a {reference.name} cannot be copied into a {output.name}. Give "
                "the reference and the output one type, or use output_constants."
            )
        is_trajectory = any(map(is_waypoints, output.fields().values()))
        if is_trajectory and not (points and self._follower.trajectory):
            raise InputError(
                "other_fields: the other points of a trajectory would go out ungoverned. Start "
                "each path of reference_fields and output_fields with points[0]."
            )
        for constant in constants:
            if constant.hops[-1].is_array and constant.hops[-1].field.kind == "string":
                raise InputError(
                    f"output_constants: {constant.text!r} would put other names to the "
                    "reference's numbers. Remove it."
                )


def _own_times(
    kind: MessageType, points: str | None, fixed: set[str], sample_time: float | None
) -> list[str]:
    """The constants that make a copied trajectory start now and last a tick, unless given."""
    times = ["header.stamp=0"] if points and has_header(kind) and "stamp" not in fixed else []
    if points and "time_from_start" not in fixed:
        if sample_time is None:
            raise InputError(
                f"output_constants: the model has no sample_time, so the time to reach v is not "
                f"known. Add {points}[0].time_from_start=SECONDS."
            )
        times.append(f"{points}[0].time_from_start={sample_time}")
    return times


def _stamp_fields(state: MessageType, kind: MessageType, settings: Settings) -> list[StampField]:
    """The output's own times, but for its header's."""
    found, fields = stamp_field(kind, settings), kind.fields()
    if settings.stamp_field and not (
        found or stamp_field(state, settings) or settings.state_topics
    ):
        with blaming_parameter("stamp_field"):
            parse_hops(state, settings.stamp_field)  # raises, with the nearest name
    if settings.stamp_unit != 1 and not (settings.stamp_field and settings.stamp_unit):
        raise InputError("stamp_unit: needs stamp_field, and a value above 0.")
    stamps = [found] if found else []
    if settings.stamp_field and fields.get("timestamp") == Field("uint64", None):
        stamps.append(StampField(kind, "timestamp", settings.stamp_unit))
    if settings.other_fields == "reference" and "stamp" in fields and is_time(fields["stamp"].kind):
        stamps.append(StampField(kind, "stamp", 1.0))
    return stamps
