"""The governor's parameters: one table for the node, the replay and the docs."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.messages.types import InstalledType, full_type_name, installed_type
from periodic_rg_ros.model.keys import MODEL_KEYS
from periodic_rg_ros.ticking.parameter_tables import (
    FLAG,
    INTEGER,
    NATURAL,
    SECONDS,
    TEXT,
    TEXTS,
    TYPE,
    VECTOR,
    choice,
    parameter,
    read_table,
    refuse_unknown_parameters,
    rows,
)
from periodic_rg_ros.ticking.recording_settings import Recording

_ARRAY = "std_msgs/msg/Float64MultiArray"
ROS_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_PATHS = "A field path for each {}, or one to a whole array. Not set: `data`."


@dataclass(frozen=True)
class Wiring:
    """The messages on the three topics, which the governor and the plant must agree on."""

    state_type: str = parameter(TYPE, _ARRAY, "Message type of `state`.")
    state_fields: tuple[str, ...] = parameter(TEXTS, (), _PATHS.format("state"))
    reference_type: str = parameter(TYPE, _ARRAY, "Message type of `reference`.")
    reference_fields: tuple[str, ...] = parameter(TEXTS, (), _PATHS.format("input"))
    output_type: str = parameter(TYPE, _ARRAY, "Message type of `governed_reference`.")
    output_fields: tuple[str, ...] = parameter(TEXTS, (), _PATHS.format("input"))


@dataclass(frozen=True)
class Settings(Wiring, Recording):
    """The checked parameters of `governor_node`."""

    sets_file: str = parameter(TEXT, "", "The sets, loaded at configure. Required.")
    autostart: bool = parameter(FLAG, False, "Configure and activate at start-up.")
    use_sim_time: bool = parameter(FLAG, False, "Take the time from `/clock`.")
    law: str = parameter(
        choice("scalar", "vector", "command"),
        "",
        "`scalar`, `vector` or `command`. Not set: `command` with a horizon, else `scalar` for "
        "one input and `vector` for more.",
    )
    weights: tuple[float, ...] = parameter(
        VECTOR, (), "A weight for each input, for the laws `vector` and `command`."
    )
    horizon: int = parameter(NATURAL, 0, "Ticks to plan ahead. A trajectory is previewed that far.")
    initial_input: tuple[float, ...] = parameter(
        VECTOR,
        (),
        "The v that the plant is using at activation. Not set: the first v is the safe one "
        "nearest r, and delayed inputs start at `v_trim`.",
    )
    initial_reference: tuple[float, ...] = parameter(
        VECTOR,
        (),
        "r until the first reference arrives. Not set: the one whose steady state is nearest "
        "the first state.",
    )
    trigger: str = parameter(
        choice("state", "timer"),
        "state",
        "`state`: step when a state arrives. `timer`: step each `sample_time`, with a state or "
        "without.",
    )
    slot_source: str = parameter(
        choice("count", "stamp", "field", "angle"),
        "",
        "`count`, `stamp`, `field` or `angle`. Not set: `stamp` if the state has a time, "
        "else `count`.",
    )
    slot_field: str = parameter(
        TEXT, "", "Path in the state to the tick or slot number, or to the angle in radians."
    )
    slot_offset: int = parameter(INTEGER, 0, "Added to the timeslot that `slot_source` gives.")
    epoch: float = parameter(
        SECONDS,
        0.0,
        "The time in seconds of a tick in timeslot `slot_offset`. For a timer with `count`, 0 "
        "stands for the first state's arrival.",
    )
    state_timeout: float | None = parameter(
        SECONDS,
        None,
        "Seconds without a state before the status is `stale`; at least 1.5 ticks. 0: never, and "
        "no state is late. Not set: 4 ticks, and at least 0.1 s on simulated time.",
    )
    output_frame: str = parameter(
        TEXT, "", "The output's `frame_id`. Not set: the reference's, else the state's."
    )
    other_fields: str = parameter(
        choice("reference", "default"),
        "",
        "The output's ungoverned fields. `reference`: copied from the reference. `default`: left "
        "at their defaults. Not set: `default`, with a warning if a number is lost.",
    )
    output_constants: tuple[str, ...] = parameter(
        TEXTS, (), "Fixed fields of the output, each `path=value`. Times are in seconds."
    )
    reference_timeout: float = parameter(
        SECONDS,
        0.0,
        "Seconds until a reference expires, counted from the end of a trajectory. 0: never.",
    )
    timeout_reference: tuple[float, ...] = parameter(
        VECTOR,
        (),
        "r once the reference has expired. The node stops publishing when v gets there. Not set: "
        "it stops at once.",
    )
    hold_timeout: float | None = parameter(
        SECONDS,
        None,
        "Seconds without a state before the node stops publishing; at least `state_timeout`. 0: "
        "never. Not set: `reference_timeout`, or else 0.5 for a twist with `trigger: state`.",
    )
    stamp_field: str = parameter(TEXT, "", "Path to a time that is not in a header.")
    stamp_unit: float = parameter(SECONDS, 1.0, "Seconds per count of `stamp_field`.")
    state_topics: tuple[str, ...] = parameter(
        TEXTS, (), "Further topics that hold part of the state, each `topic=type`."
    )
    state_skew: float | None = parameter(
        SECONDS,
        None,
        "Seconds by which stamps on `state_topics` may differ from the state's. Not set: half a "
        "tick.",
    )

    @property
    def more_states(self) -> dict[str, str]:
        """The name of the message type on each of `state_topics`."""
        found: dict[str, str] = {}
        with blaming_parameter("state_topics"):
            for text in self.state_topics:
                topic, _, kind = map(str.strip, text.partition("="))
                if not (kind and ROS_NAME.fullmatch(topic)):
                    raise InputError(f"{text!r} is not topic=type, as in imu=sensor_msgs/msg/Imu.")
                if topic in (*found, "state", "reference", "governed_reference"):
                    raise InputError(f"the node has a topic {topic} already. Choose another name.")
                found[topic] = full_type_name(kind)
        return found


def installed_types(wiring: Wiring) -> list[InstalledType]:
    """The types of the state, the reference and the output, from the ROS install."""
    types = []
    for name in ("state_type", "reference_type", "output_type"):
        with blaming_parameter(name):
            types.append(installed_type(getattr(wiring, name)))
    return types


def installed_state_types(settings: Settings) -> dict[str, InstalledType]:
    """The type on each of state_topics, from the ROS install."""
    names = settings.more_states
    with blaming_parameter("state_topics"):
        return {topic: installed_type(name) for topic, name in names.items()}


def read_settings(given: Mapping[str, Any]) -> Settings:
    """Check a node's parameters. A model's, as in a file shared with sets_node, are let pass."""
    of_model = [name for name in given if name in MODEL_KEYS]
    refuse_unknown_parameters(given.keys() - of_model, rows(Settings))
    settings = read_table(Settings, given)
    if not settings.sets_file:
        raise InputError(
            "sets_file: is not set. Give the file that sets_node or `periodic-rg compute` wrote."
        )
    if of_model:
        warnings.warn(
            f"{', '.join(of_model)}: not read by the governor, whose model is that of sets_file.",
            stacklevel=2,
        )
    return settings
