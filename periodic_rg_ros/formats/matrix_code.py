"""The grammar of a matrix in source code: rows of numbers, in brackets or not.

Every token must have a place in it. What two languages read in two ways is refused.
"""

import re
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.number_text import PASTE_PLAIN, parse_number
from periodic_rg_ros.formats.size_limits import MAX_NESTING, MAX_TEXT_VALUES

_CONSTRUCTOR = r"(?:np\.|numpy\.)?(?:array|matrix)\("
_TOKEN = re.compile(rf"{_CONSTRUCTOR}|;(?:;;?)?|[\[\](),\n]|[^\s\[\](),;]+")
_NUMPY_SCALAR = re.compile(
    r"\b(?:np|numpy)\.(?:float(?:32|64)\(([^\s(),;]{1,64})\)|int(?:32|64)\(([+-]?[0-9]{1,20})\))"
)
_DTYPE = re.compile(r"dtype=(?:np\.|numpy\.)?(?:(float|double|longdouble)|u?int)[0-9_]*")
_SEPARATORS = (",", ";", ";;", ";;;", "\n")


@dataclass(frozen=True)
class _Group:
    """What stands within one pair of brackets."""

    opener: str
    items: "list[str | _Group]"


_Items = list[str | _Group]


def parse_code(text: str) -> Array:
    """0-D for a bare number, 1-D for one row, 2-D or 3-D for more."""
    body = _NUMPY_SCALAR.sub(r"\1\2", text).strip().removesuffix(";;;").removesuffix(";").rstrip()
    body = re.sub(r" ?/ ?", "/", body)
    body = re.sub(r"(?m)(^|[\[(,;]) ?([+-]) (?=[0-9.iI])", r"\1\2", body)
    body, transposed = re.subn(r"(?<=\])\.?'\Z", "", body)
    tokens = _TOKEN.findall(body)
    if len(tokens) > MAX_TEXT_VALUES:
        raise ModelError(f"is past the limit of {MAX_TEXT_VALUES} values. Use a .npz or .mat file.")
    items = _nest(iter(tokens), closer=None, depth=0)
    solid = _solid(items)
    if len(solid) == 1 and isinstance(solid[0], _Group):
        array = _array(solid[0], inner=False)
    elif transposed:
        raise ModelError("the ' transposes only the last brackets. Put brackets around the whole.")
    else:
        array = _array(_Group("", items), inner=False)
    if transposed and array.ndim > 2:
        raise ModelError("several matrices cannot be transposed at once. Remove the '.")
    if len(items) == 1 and isinstance(items[0], str) and array.size == 1:
        return array.reshape(())
    return np.atleast_2d(array).T if transposed else array


def stack(parts: list[Array], what: str = "row") -> Array:
    """Parts of one shape, along a new first axis."""
    for index, part in enumerate(parts):
        if part.shape != parts[0].shape:
            found, first = (" x ".join(map(str, each.shape)) for each in (part, parts[0]))
            raise ModelError(
                f"{what} {index + 1} has {found} numbers but {what} 1 has {first}. "
                f"Give every {what} the same length, and write decimals with a point."
            )
    return np.stack(parts)


def _nest(tokens: Iterator[str], closer: str | None, depth: int) -> _Items:
    """The tokens up to `closer`, with each bracketed part as a group of its own."""
    if depth > MAX_NESTING:
        raise ModelError(f"brackets nest more than {MAX_NESTING} deep. A matrix needs two levels.")
    items: _Items = []
    for token in tokens:
        if token == closer:
            return items
        if token in ("]", ")"):
            raise ModelError(f"'{token}' closes no bracket. Balance the brackets.")
        if token[-1] in "[(":
            items.append(_Group(token, _nest(tokens, "]" if token == "[" else ")", depth + 1)))
        else:
            items.append(token)
    if closer:
        raise ModelError(f"a '{closer}' is missing. Balance the brackets.")
    return items


def _solid(items: _Items) -> _Items:
    return [item for item in items if item not in _SEPARATORS]


def _array(group: _Group, inner: bool) -> Array:
    items, solid = group.items, _solid(group.items)
    is_call = len(group.opener) > 1
    if is_call and solid and isinstance(solid[-1], str) and (dtype := _DTYPE.fullmatch(solid[-1])):
        array = _array(_Group(group.opener, items[: items.index(solid[-1])]), inner)
        if not dtype[1] and (array != np.trunc(array)).any():
            raise ModelError(f"{solid[-1]} would round its numbers. Remove it, or round them.")
        return array
    words = [item for item in solid if isinstance(item, str)]
    if len(words) < len(solid):
        if words:
            parse_number(words[0])
            _array(next(item for item in solid if isinstance(item, _Group)), inner=True)
            raise ModelError(
                f"{reprlib.repr(words[0])} stands outside the brackets of a row. Move it inside."
            )
        if len(solid) == 1 and isinstance(solid[0], _Group) and group.opener.endswith("("):
            return _array(solid[0], inner)
        return _nested(group)
    tokens = [item for item in items if isinstance(item, str)]
    array = _inner_row(tokens) if inner else _pages(tokens, may_wrap=bool(group.opener))
    if is_call and len(words) > 1:
        raise ModelError(f"{group.opener}...) has no brackets around its numbers. {PASTE_PLAIN}.")
    if group.opener == "(" and len(words) == 1 and "," not in tokens:
        raise ModelError(
            f"({words[0][:64]}) is negative in a spreadsheet's accounts. "
            "Write the number with its sign, and no parentheses."
        )
    return array


def _nested(group: _Group) -> Array:
    """Brackets within brackets are rows, as in NumPy and JSON, unless they may join blocks."""
    places = [at for at, item in enumerate(group.items) if isinstance(item, _Group)]
    parts = [item for item in group.items if isinstance(item, _Group)]
    gaps = {_gap(group.items[start + 1 : end]) for start, end in pairwise(places)}
    has_commas = any("," in part.items and len(_solid(part.items)) > 1 for part in parts)
    if gaps == {" "} and has_commas and group.opener == "[":
        raise ModelError(
            "[[a, b] [c, d]] is two columns in Julia, and one row in MATLAB. "
            f"For rows, put commas between the inner brackets. Or: {PASTE_PLAIN}."
        )
    beside = gaps <= {" ", ","} and len(parts) > 1 and any(map(_has_bare_line_break, parts))
    if len(gaps) > 1 or not gaps <= {" ", ",", ";"} or beside:
        raise _blocks()
    return stack([_array(part, inner=True) for part in parts])


def _gap(separators: _Items) -> str:
    """What parts two groups. A line break alone counts as a semicolon."""
    marks = "".join(str(item) for item in separators if item != "\n")
    return marks or (";" if separators else " ")


def _has_bare_line_break(group: _Group) -> bool:
    """Whether a line breaks between two numbers, which in MATLAB starts a row."""
    lines = sum(1 for is_break, _ in groupby(group.items, lambda x: x == "\n") if not is_break)
    is_flat = all(isinstance(item, str) for item in group.items)
    return is_flat and lines > 1 and "," not in group.items


def _blocks() -> ModelError:
    return ModelError(f"it joins blocks. Write out the whole matrix. {PASTE_PLAIN}.")


def _inner_row(tokens: list[str]) -> Array:
    """Line breaks mean nothing here: NumPy wraps a long row."""
    if any(token.startswith(";") for token in tokens):
        raise _blocks()
    return _row([token for token in tokens if token != "\n"])


def _pages(tokens: list[str], may_wrap: bool) -> Array:
    """Julia parts the pages of a 3-D array by three semicolons."""
    pages = [_table(page, may_wrap) for page in _split(tokens, ";;;")]
    if len(pages) > 1:
        return stack([np.atleast_2d(page) for page in pages], "page")
    return pages[0] if pages else np.zeros(0)


def _table(tokens: list[str], may_wrap: bool) -> Array:
    """Rows parted by semicolons or line breaks, as MATLAB writes them."""
    lines = _split(tokens, ";", ";;", "\n")
    rows = [_row(line) for line in lines]
    if len(rows) < 2:
        return rows[0] if rows else np.zeros(0)
    if len(_split(tokens, ";;")) > 1 and (len(rows[0]) == 1 or (";;", "\n") in pairwise(tokens)):
        raise ModelError(f"';;' joins columns in Julia. Part rows by one ';'. {PASTE_PLAIN}.")
    *full, last = map(len, rows)
    if may_wrap and ";" not in tokens and len({*full, last}) > 1:  # a vector that Python wrapped
        is_filled = len(set(full)) == 1 and last < full[0]
        if is_filled or all(line[-1] == "," for line in lines[:-1]):
            return np.concatenate(rows)
    return stack(rows)


def _split(tokens: list[str], *marks: str) -> list[list[str]]:
    return [list(part) for is_mark, part in groupby(tokens, marks.__contains__) if not is_mark]


def _row(tokens: list[str]) -> Array:
    numbers = [parse_number(token) for token in tokens if token != ","]
    if "," in tokens:
        fields = tokens[:-1] if tokens[-1] == "," else tokens
        if not fields or "," in fields[::2] or any(token != "," for token in fields[1::2]):
            raise ModelError(
                f"the row {reprlib.repr(' '.join(tokens).replace(' , ', ','))} has a decimal "
                "comma, a missing number, or both commas and spaces between its numbers. Write "
                "decimals with a point (0.5), fill in blanks, and part the numbers in one way."
            )
    return np.array(numbers, dtype=float)
