"""Limits that change while running, as the ROS parameters `limits.NAME`: [low, high]."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.values import to_array
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.ticking.parameter_tables import LIMITS_PREFIX, is_unset

EVENTS_TOPIC, EVENTS_TYPE = "/parameter_events", "rcl_interfaces/msg/ParameterEvent"
DESCRIPTION = "[low, high], within the model's limits. It may be set while active."
MODELS_OWN = (-np.inf, np.inf)
Limits = dict[str, tuple[float, float]]
# The field of a ParameterValue that holds each type of rcl_interfaces, from PARAMETER_BOOL on.
_VALUE_FIELDS = (
    *("bool", "integer", "double", "string"),
    *("byte_array", "bool_array", "integer_array", "double_array", "string_array"),
)


def read_limits(given: Mapping[str, Any]) -> Limits:
    """The limits among a node's parameters, by output. One that is not set is the model's own."""
    limits: Limits = {}
    for key, value in given.items():
        if key.startswith(LIMITS_PREFIX):
            with blaming_parameter(key):
                pair = np.ravel(MODELS_OWN if is_unset(value) else to_array(value)).tolist()
                if len(pair) != 2:
                    raise InputError("is not two numbers. Give [low, high].")
            limits[key.removeprefix(LIMITS_PREFIX)] = (pair[0], pair[1])
    return limits


def limits_in_event(event: Any, node: str) -> Limits:
    """Those that a ParameterEvent reports for the node of that full name."""
    if event.node != node:
        return {}
    parameters: Iterable[Any] = (*event.new_parameters, *event.changed_parameters)
    given = {one.name: _value(one.value) for one in parameters}
    return read_limits(given | dict.fromkeys(one.name for one in event.deleted_parameters))


def _value(value: Any) -> Any:
    if not 0 < value.type <= len(_VALUE_FIELDS):
        return None
    held = getattr(value, f"{_VALUE_FIELDS[value.type - 1]}_value")
    return held.tolist() if hasattr(held, "tolist") else held
