"""The governor's three topics as vectors and times."""

from typing import Any

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.messages.fields import Reader, Writer, blaming_parameter, has_header, stamp_of
from periodic_rg_ros.messages.types import MessageType
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.settings import Settings


class MessageCodec:
    """Reads states and references, and writes outputs in the frame that those were in."""

    def __init__(
        self,
        settings: Settings,
        model: Model,
        state: MessageType,
        reference: MessageType,
        output: MessageType,
    ) -> None:
        with blaming_parameter("state_fields"):
            self._state = Reader(state, settings.state_fields, model.n_states)
        with blaming_parameter("reference_fields"):
            self._reference = Reader(reference, settings.reference_fields, model.n_inputs)
        with blaming_parameter("output_fields"):
            self._output = Writer(output, settings.output_fields, model.n_inputs)
        with blaming_parameter("slot_field"):
            self._mark = Reader(state, (settings.slot_field,), 1) if settings.slot_field else None
        self.stamped = has_header(state)
        self.rounds = self._output.rounds
        self._reference_stamped = has_header(reference)
        self._frame = settings.output_frame
        self._reference_frame = self._state_frame = ""
        # Odometry gives its twist in the child frame, and its pose in the header's.
        self._in_child_frame = "child_frame_id" in state.fields() and "twist" in output.fields()

    def state(self, message: Any) -> tuple[Array, int, float]:
        """x; the stamp, or 0; and the number that tells the timeslot."""
        x, stamp = self._state.read(message), 0
        if self.stamped:
            stamp = stamp_of(message)
            child = self._in_child_frame
            self._state_frame = message.child_frame_id if child else message.header.frame_id
        return x, stamp, stamp if self._mark is None else self._mark.read(message).item()

    def reference(self, message: Any) -> Array:
        """r."""
        r = self._reference.read(message)
        if self._reference_stamped:
            self._reference_frame = message.header.frame_id
        return r

    def output(self, v: Array, stamp: int) -> Any:
        """The message for v. It is the same object each time: send it before the next call."""
        frame = self._frame or self._reference_frame or self._state_frame
        return self._output.write(v, stamp, frame)
