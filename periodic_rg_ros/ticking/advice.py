"""What a node's settings cannot give, for the user to hear once."""

from collections.abc import Iterator

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.messages.types import MessageType
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.sets.summary import constant_references
from periodic_rg_ros.ticking.output_writer import OutputWriter
from periodic_rg_ros.ticking.reference_follower import ReferenceFollower
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.state_reader import StateReader

_NEAR = 1e-4  # of a limit's scale: a stop that ends so near its target has reached it


def on_ticks(settings: Settings, model: Model, varies: bool, cycles: bool) -> Iterator[str]:
    """`varies`: the held v is not constant. `cycles`: the clock sends it when no state comes."""
    if (varies or settings.trigger == "timer") and not cycles:
        yield (
            "the stored v varies, and with these settings it cannot go out in time "
            "when a state is lost. Unless the plant is in lockstep, give the model a "
            "sample_time, and use trigger 'timer', or slot_source 'stamp', 'field' or 'angle' "
            "with a state_timeout above 0."
        )
    if varies and settings.reference_timeout and not settings.timeout_reference:
        yield (
            "the stored v varies, so falling silent at reference_timeout leaves the "
            "plant with a v that may cross a limit. Set timeout_reference."
        )
    if model.input_delay and not settings.initial_input:
        yield (
            "initial_input is not set, so the inputs already on their way to the plant are "
            "taken to be v_trim. Set it to the v that the plant is using at activation."
        )


def on_stop(sets: Sets, target: Array | None) -> Iterator[str]:
    """`target` is timeout_reference."""
    if target is None:
        return
    H, h = constant_references(sets)
    if ((target - sets.model.v_trim) @ H.T > h + _NEAR).any(axis=1).all():
        yield (
            "the limits may keep v from timeout_reference, so a stopped plant may creep. "
            "`periodic-rg inspect` names the limit. To forbid reversing, give the model "
            "v_min: 0 in place of a y_min of 0."
        )


def on_inputs(kind: MessageType, states: StateReader, follower: ReferenceFollower) -> Iterator[str]:
    """`kind` is the type of `state`."""
    if not states.stamped and "timestamp" in kind.fields():
        yield (
            f"the `timestamp` of {kind.name} is not read, so each state may be taken for a tick. "
            "Set stamp_field: timestamp, and stamp_unit (1e-6 for PX4)."
        )
    for path in follower.reader.paths:
        if states.unwraps and path.formula.angle in (0, 2) and not path.formula.turn:
            yield f"reference_fields: {path.text} may be a turn from the state. Put it in unwrap()."


def on_output(settings: Settings, output: OutputWriter) -> Iterator[str]:
    """Call it before the first reference."""
    if output.rounds:
        yield "a float32 output field rounds v. Leave room for that in the limits."
    if output.lacks_times:
        yield (
            "the output is a trajectory that ends as it begins, which a trajectory controller "
            "drops. Add header.stamp=0 and points[0].time_from_start=SECONDS to output_constants."
        )
    if output.needs_reference and settings.initial_reference:
        yield "initial_reference is not sent: the other fields are unknown until a reference comes."
    if output.has_unknown_items and settings.timeout_reference:
        yield (
            "at reference_timeout the other items of the output's array go to 0. If they are "
            "positions, remove timeout_reference, or give them in output_constants."
        )
