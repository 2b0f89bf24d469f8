"""A schedule for a model's adjustable limits, and what it has guaranteed at each tick."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.values import MAX_COUNT, to_array, whole_number
from periodic_rg_ros.model.model import Model


class LimitChange(NamedTuple):
    """`Governor.set_limit(name, low, high)`, just before the step of `tick`."""

    tick: int
    name: str
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.tick} {self.name} {self.low!r} {self.high!r}"


def read_limit_changes(given: Any) -> tuple[LimitChange, ...]:
    """From strings such as "60 speed 0 0.5", or from rows of those four. Sorted by tick."""
    rows = given if isinstance(given, (list, tuple)) else [given]
    return tuple(sorted(map(_change, rows), key=lambda change: change.tick))


def guaranteed_limits(
    model: Model, changes: Sequence[LimitChange], in_force: Iterable[bool]
) -> Array:
    """(high, low) for each tick and output; infinite for the model's own.

    A wider limit holds at once, and a tighter one from the first tick that has it `in_force`.
    """
    asked = np.tile([np.inf, -np.inf], (model.n_outputs, 1))
    rows, pending = [asked.copy()], list(changes)
    for tick, holds in enumerate(in_force):
        row = rows[-1].copy()
        while pending and pending[0].tick == tick:
            _, name, low, high = pending.pop(0)
            i = model.output_names.index(name)
            asked[i], row[i] = (high, low), (max(high, row[i, 0]), min(low, row[i, 1]))
        rows.append(asked.copy() if holds else row)
    return np.array(rows[1:])


def _change(row: Any) -> LimitChange:
    words = row.split() if isinstance(row, str) else row
    if not isinstance(words, (list, tuple)) or len(words) < 4:
        raise ModelError(f'{row!r} is not a tick, a name and two limits. Write "60 speed 0 0.5".')
    low, high = (_limit(word) for word in words[-2:])
    return LimitChange(
        whole_number(words[0], 0, MAX_COUNT), " ".join(map(str, words[1:-2])), low, high
    )


def _limit(word: Any) -> float:
    value = to_array(word)
    if value.size != 1:
        raise ModelError(f"{word!r} is not one number. Give a limit, or inf for the model's own.")
    return float(value.item())
