"""Checking the `qos_overrides` parameters, which rclpy would pass over in silence if misspelled."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.ticking.parameter_tables import QOS_PREFIX

_ROLES = ("publisher", "subscription")
POLICIES = {
    "history": ("keep_last", "keep_all", "system_default"),
    "depth": (),
    "reliability": ("reliable", "best_effort", "best_available", "system_default"),
    "durability": ("volatile", "transient_local", "best_available", "system_default"),
}


def check_qos(given: Mapping[str, Any], ends: Collection[tuple[str, str]]) -> None:
    """Check the overrides in `given`. `ends` has the full name and the role of each topic."""
    known = [f"{QOS_PREFIX}{topic}.{role}.{policy}" for topic, role in ends for policy in POLICIES]
    for name, value in given.items():
        if name in known:
            _check_value(name, value)
        elif name.startswith(QOS_PREFIX):
            _, topic, role, *_ = f"{name}.".split(".")
            problem = (
                f"{name} matches nothing here. Set {', '.join(POLICIES)} under one of: "
                f"{', '.join(QOS_PREFIX + '.'.join(end) for end in ends)}."
            )
            misspelled = topic in dict(ends) and role not in _ROLES
            if (topic, role) in ends or misspelled or not topic.startswith("/"):
                raise InputError(problem)
            warnings.warn(problem, stacklevel=2)  # it may be for another node's end of a topic


def _check_value(name: str, value: Any) -> None:
    words = POLICIES[name.rpartition(".")[2]]
    if words and not (isinstance(value, str) and value.lower() in words):
        raise InputError(f"{name}: is {value!r}. Choose from {', '.join(words)}.")
    if not words and not (type(value) is int and value >= 0):
        raise InputError(f"{name}: is {value!r}. Give a whole number of messages.")
