"""The choices that shape the sets, as a model file or `compute_sets` gives them."""

import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_PERIOD
from periodic_rg_ros.formats.values import blaming, real_number, whole_number

FORMULATIONS = ("fixed", "periodic")
STORAGES = ("partial", "complete")


@dataclass(frozen=True)
class SetOptions:
    """How to compute and store the sets. `model.keys.OPTION_KEYS` describes each field."""

    formulation: str = "fixed"
    epsilon: float = 0.01
    storage: str = "partial"
    segments: int | None = None
    minimal: bool = True

    def __post_init__(self) -> None:
        readers = {
            "formulation": lambda value: _choice(value, FORMULATIONS),
            "epsilon": _epsilon,
            "storage": lambda value: _choice(value, STORAGES),
            "segments": lambda value: None if value is None else whole_number(value, 1, MAX_PERIOD),
            "minimal": read_flag,
        }
        for key, read in readers.items():
            with blaming(key):
                object.__setattr__(self, key, read(getattr(self, key)))
        if self.segments is not None and self.formulation != "periodic":
            raise ModelError(
                "segments: has no effect with formulation 'fixed'. "
                "Remove it, or choose formulation 'periodic'."
            )

    def n_segments(self, period: int) -> int:
        """How many inputs are held over a period of `period` timeslots."""
        return (self.segments or period) if self.formulation == "periodic" else 1

    def check_period(self, period: int) -> None:
        """Refuse more segments than a model of `period` timeslots has room for."""
        if self.segments is not None:
            with blaming("segments"):
                whole_number(self.segments, 1, period)


def _choice(value: Any, choices: tuple[str, ...]) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word not in choices:
        raise ModelError(f"{reprlib.repr(value)} is not known. Choose {' or '.join(choices)}.")
    return str(word)


def _epsilon(value: Any) -> float:
    epsilon = real_number(value)
    if not 0 < epsilon < 1:
        raise ModelError(f"is {epsilon:g}. Give a number between 0 and 1, such as 0.01.")
    return epsilon


def read_flag(value: Any) -> bool:
    """True or false, which may be written as a string."""
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    return _choice(value, ("true", "false")) == "true"
