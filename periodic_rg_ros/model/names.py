"""The keys of a model that hold text: names, units, and lists of lines."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.values import blaming
from periodic_rg_ros.model.keys import UNIT_KEYS

NAME_PREFIXES = {"state_names": "x", "input_names": "v", "output_names": "y"}
_SPACES = dict.fromkeys((0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000), " ")


def default_names(prefix: str, count: int) -> tuple[str, ...]:
    """x0, x1, ... for the prefix x."""
    return tuple(f"{prefix}{index}" for index in range(count))


def read_names(given: Mapping[str, Any], n: int, m: int, p: int) -> dict[str, tuple[str, ...]]:
    """The attributes that hold text, for a model of n states, m inputs and p outputs."""
    found = {}
    for (key, prefix), count in zip(NAME_PREFIXES.items(), (n, m, p), strict=True):
        with blaming(key):
            found[key] = _names(given[key], count) if key in given else default_names(prefix, count)
    for key, count in zip(UNIT_KEYS, (n, m, p), strict=True):
        with blaming(key):
            found[key] = _lines(given.get(key, [""] * count), "a unit", count, may_be_empty=True)
    with blaming("evidence"):
        found["evidence"] = _lines(given.get("evidence", ()), "a line of text")
    with blaming("adjustable_limits"):
        found["adjustable_limits"] = _names(given.get("adjustable_limits", ()), None)
        for name in found["adjustable_limits"]:
            if name not in found["output_names"]:
                outputs = ", ".join(found["output_names"])
                raise ModelError(f"{reprlib.repr(name)} is not an output. Choose from {outputs}.")
    return found


def _names(value: Any, count: int | None) -> tuple[str, ...]:
    names = _lines(value, "a name", count)
    for index, name in enumerate(names):
        if name in names[:index]:
            raise ModelError(f"{reprlib.repr(name)} appears twice. Give each a name of its own.")
    return names


def _lines(
    value: Any, kind: str, count: int | None = None, may_be_empty: bool = False
) -> tuple[str, ...]:
    lines = value.tolist() if isinstance(value, np.ndarray) else value
    lines = [lines] if isinstance(lines, str) else lines
    if count is not None and not (isinstance(lines, Sequence) and len(lines) == count):
        plural = "units" if may_be_empty else "names"
        found = f"has {len(lines)} {plural}" if isinstance(lines, Sequence) else "is not a list"
        raise ModelError(f"{found}, where {count} are expected. Give a list with one for each.")
    if not isinstance(lines, Sequence):
        raise ModelError("is not a list. Give a list of strings.")
    # Word processors and spreadsheets leave no-break spaces, which look like any other.
    plain = [line.translate(_SPACES).strip() if isinstance(line, str) else "" for line in lines]
    for line, text in zip(lines, plain, strict=True):
        if not (isinstance(line, str) and text.isprintable() and (text or may_be_empty)):
            raise ModelError(
                f"{reprlib.repr(line)} is not {kind}. Give one line of text, in quotes."
            )
    return tuple(plain)
