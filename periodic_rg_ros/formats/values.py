"""A user's value as numbers, before its shape is given a meaning."""

import numbers
import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.matrix_cells import RIVALS
from periodic_rg_ros.formats.matrix_text import as_cells, parse_matrix
from periodic_rg_ros.formats.size_limits import MAX_ARRAY_BYTES, MAX_NUMBERS, MAX_PERIOD

MAX_COUNT = 2**53  # of a tick or a seed: beyond it a float skips whole numbers
NULL_ENTRY = "an entry is null or None. Give a number; for no limit, inf or -inf."


class Form(Enum):
    """How a value was written, which decides the readings that it may have."""

    ARRAY = auto()  # an array or nested lists: timeslot first
    MATLAB = auto()  # an array from a .mat file: timeslot last
    TEXT = auto()  # a string: one matrix
    FLAT = auto()  # a flat list of numbers in a file: one vector
    VECTORS = auto()  # a list of 1-D arrays: rows, or timeslots
    LISTED = auto()  # a list of strings, or of parts that differ in shape: one a timeslot


@dataclass(frozen=True)
class Given:
    """Numbers as written: one array, or for `Form.LISTED` one for each item of the list."""

    form: Form
    parts: tuple[Array, ...]


@contextmanager
def blaming(subject: object) -> Iterator[None]:
    """Put `subject`, a file or a key, in front of any ModelError raised in the block."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{subject}: {error}") from None


def read_numbers(value: Any) -> Given:
    """Turn a number, string, array or list of them into floats."""
    if isinstance(value, Given):
        return value
    if isinstance(value, str):
        return Given(Form.TEXT, (parse_matrix(value),))
    if not _is_list(value):
        return Given(Form.ARRAY, (to_array(value),))
    parts = _parts(value, depth=1)
    if len({part.shape for part in parts}) > 1 or all(_is_text_or_none(item) for item in value):
        return Given(Form.LISTED, parts) if parts else Given(Form.ARRAY, (np.zeros(0),))
    vectors = all(isinstance(item, np.ndarray) and item.ndim == 1 for item in value)
    return Given(Form.VECTORS if vectors else Form.ARRAY, (np.stack(parts),))


def to_array(value: Any, depth: int = 0) -> Array:
    """One rectangular array of floats, with no NaN. None is the empty array."""
    if value is None:
        return np.zeros(0)
    if isinstance(value, str):
        return parse_matrix(value)
    if not _is_list(value):
        return _floats(value)
    for item in value:
        if isinstance(item, str):
            refuse_rivals(item, parse_matrix)
    if len(value) == 1 and isinstance(value[0], str):  # YAML's reading of an unquoted [1 0; 0 1]
        return np.atleast_1d(parse_matrix(value[0]))
    if all(type(item) in (int, float) for item in value):
        return _floats(value)
    if any(item is None for item in value):
        raise ModelError(NULL_ENTRY)
    parts = _parts(value, depth + 1)
    if len({part.shape for part in parts}) > 1:
        raise ModelError("its rows differ in length. Give every row the same number of entries.")
    return np.stack(parts)


def respelled(value: Any, respell: Callable[[str], str]) -> Any:
    """A string, or a list with strings, after `respell`. None if that changes nothing."""
    items = value if isinstance(value, (list, tuple)) else [value]
    changed = [respell(item) if isinstance(item, str) else item for item in items]
    if all(new is old for new, old in zip(changed, items, strict=True)):
        return None
    return changed if items is value else changed[0]


def refuse_rivals(value: Any, read: Callable[[Any], object]) -> None:
    """Raise if `read` would also take `value` with blank cells, decimal commas or digit groups."""
    for respell, cause in RIVALS:
        other = respelled(value, partial(as_cells, respell=respell))
        if other is None:
            continue
        try:
            read(other)
        except ModelError:
            continue
        raise ModelError(cause)


def real_number(value: Any) -> float:
    """One finite number, which may be written as a string."""
    array = to_array(value)
    if array.size != 1 or not np.isfinite(array).all():
        raise ModelError(f"{reprlib.repr(value)} is not one finite number. Give one, such as 0.5.")
    return float(array.item())


def seconds(value: Any) -> float:
    """One positive duration."""
    duration = real_number(value)
    if duration <= 0:
        raise ModelError(f"is {duration:g}. Give a time in seconds, above zero.")
    return duration


def whole_number(value: Any, lowest: int, highest: int) -> int:
    """One integer within a range, which may be written as 3.0 or as a string."""
    number = real_number(value)
    if not (number.is_integer() and lowest <= number <= highest):
        raise ModelError(f"is {number:.12g}. Give a whole number from {lowest} to {highest}.")
    return int(number)


def require_room(count: float) -> None:
    """Refuse an array of `count` numbers if that is past the limit."""
    if count > MAX_NUMBERS:
        raise ModelError(
            f"has {count:.0f} numbers, past the limit of {MAX_NUMBERS}. "
            "Use fewer timeslots or a smaller model."
        )


def require_unpacked_room(size: int) -> None:
    """Refuse an array file whose contents take `size` bytes, if that is past the limit."""
    if size > MAX_ARRAY_BYTES:
        raise ModelError(
            f"unpacks to more than the limit of {MAX_ARRAY_BYTES // 2**20} MiB. "
            "Save only the model's arrays."
        )


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "OU" and value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, (str, bytes, bytearray))


def _is_text_or_none(item: Any) -> bool:
    return item is None or isinstance(item, str)


def _parts(items: Any, depth: int) -> tuple[Array, ...]:
    if depth > 3:
        raise ModelError("its lists nest too deep. Three levels are timeslot, row and column.")
    if len(items) > MAX_PERIOD:
        raise ModelError(f"has {len(items)} items, past the limit of {MAX_PERIOD}. Give fewer.")
    parts, count = [], 0
    for index, item in enumerate(items):
        try:
            parts.append(to_array(item, depth))
        except ModelError as error:
            raise ModelError(f"item {index}: {error}") from None
        count += parts[-1].size
        require_room(count)
    if any(isinstance(item, numbers.Real) for item in items) and any(
        isinstance(item, str) and part.size > 1 for item, part in zip(items, parts, strict=True)
    ):
        raise ModelError(
            "mixes bare numbers with rows of text, as YAML splits an unquoted [1, 0; 0, 1] "
            'at its commas. Put each matrix in quotes: "1, 0; 0, 1".'
        )
    return tuple(parts)


def _floats(value: Any) -> Array:
    if sparse.issparse(value):
        require_room(np.prod(value.shape, dtype=float))
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ModelError("has masked entries. Fill them in; for no limit, use inf or -inf.")
    if isinstance(value, (bool, np.bool_)):
        raise ModelError(f"{value} (or yes, no, on, off) is not a number. Give a number.")
    try:
        is_plain = isinstance(value, (numbers.Real, list, tuple))
        array = np.asarray(value, dtype=float if is_plain else None)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind == "c":
        if array.imag.any():
            raise ModelError("has complex entries. Give a real model.")
        array = array.real
    if array.dtype.kind not in "biuf":
        cure = "Model.from_continuous takes functions" if callable(value) else "Give numbers"
        raise ModelError(f"a value of type {type(value).__name__} cannot be read. {cure}.")
    require_room(array.size)
    if np.isnan(array).any():
        raise ModelError("holds NaN. Give numbers; for no limit, use inf or -inf.")
    return np.array(array, dtype=float)
