"""Matrices as people paste them from MATLAB, NumPy, JSON or a PDF. Nothing is evaluated."""

import math
import re
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_NESTING, MAX_TEXT_VALUES

DECIMAL_COMMAS = (
    "its commas may be decimal commas. Write decimals with a point (0.5), "
    "and put a space after a comma that parts two numbers."
)

# Unicode's own normalisation is not used: it would turn ten squared into 102.
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d", "-"),
        **dict.fromkeys("\r\x85\u2028\u2029", "\n"),
        **dict.fromkeys(map(chr, range(0x239B, 0x23A7)), " "),  # pieces of tall brackets
        **dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", ""),
        **dict.fromkeys("\u2044\u2215", "/"),
        "\u221e": "inf",
        "\u2026": "...",
    }
)
_DECIMAL = r"(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(
    rf"([+-]?)(?:({_DECIMAL})(?:/([+-]?{_DECIMAL}))?|(?:\.|np\.|numpy\.|math\.)?inf(?:inity)?)",
    re.IGNORECASE | re.ASCII,
)
_TOKEN = re.compile(r"[\[\](),;\n]|[^\s\[\](),;]+")
_ASSIGNMENT = re.compile(r"\A[A-Za-z_]\w{0,63} ?=")
_CONSTRUCTOR = re.compile(r"\b(?:np\.|numpy\.)?(?:array|matrix)\(")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:float|int)(?:32|64)\(([^()]{1,64})\)")
_DTYPE = re.compile(r",\s?\s?dtype=[\w.]{1,32}")
_COMMON_FACTOR = re.compile(rf"\A({_DECIMAL}) \* ?\n")
_GROUPED_DIGITS = re.compile("[0-9][\u2009\u202f][0-9]{3}(?![0-9.])")
_COMMA_NUMBER = re.compile(r"[+-]?[0-9]+(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_CLOSERS = {"[": "]", "(": ")"}

# For a word that is no number, the first pattern found in it gives the cause and the cure.
_DIAGNOSES = (
    (r"\.\.\.", "marks numbers left out, or a joined line. Paste A.tolist() or mat2str(A, 17)"),
    (r"(?i)^[+-]?\.?nan$", "is not a number. For no limit, write inf or -inf"),
    (r"^[+-]$", "may be a sign or a subtraction. Write '1 -2' for two numbers, or the result"),
    (r"^[+-]?0[0-9]", "has a leading zero, as in octal or a group of digits. Write 10 or 1000.05"),
    (r"^Columns?$", "shows that MATLAB split the matrix. Paste the output of mat2str(A, 17)"),
    (r"[0-9.][ij]$", "is complex. Give a real model"),
    (r"", "is not a number. Write numbers as 1000, -0.5, 1e-3, 10/7 or inf, with no arithmetic"),
)


def parse_matrix(text: str) -> Array:
    """The numbers in `text`: 0-D for a bare number, 1-D for one row, 2-D or 3-D for more."""
    body = _strip_code(text)
    factor = _COMMON_FACTOR.match(body)
    transposed = body.endswith("]'")
    body = body[factor.end() if factor else 0 : -1 if transposed else None]
    tokens = _TOKEN.findall(body)
    if len(tokens) > MAX_TEXT_VALUES:
        raise ModelError(f"is past the limit of {MAX_TEXT_VALUES} values. Use a .npz or .mat file.")
    items = _nest(iter(tokens), closer=None, depth=0)
    array = _to_array(items)
    if len(items) == 1 and isinstance(items[0], str) and array.size == 1:
        array = array.reshape(())
    if transposed and array.ndim > 2:
        raise ModelError("several matrices cannot be transposed at once. Remove the '.")
    if factor:
        scale = _number(factor[1])
        array = np.reshape([_finite(scale * x, text) for x in array.ravel().tolist()], array.shape)
    return np.atleast_2d(array).T if transposed else array


def allows_decimal_commas(text: str) -> bool:
    """Whether `text` would also be a matrix with each of its commas as a decimal point."""
    words = text.translate(_PLAIN).replace(";", " ").split()
    return all(_COMMA_NUMBER.fullmatch(word) for word in words)


def format_matrix(matrix: Array) -> str:
    """The MATLAB spelling of a vector or matrix, which `parse_matrix` reads back exactly."""
    rows = np.atleast_2d(matrix).tolist()
    return "; ".join(" ".join(repr(x).removesuffix(".0") for x in row) for row in rows)


def _strip_code(text: str) -> str:
    """Remove what a language wraps around its numbers."""
    if _GROUPED_DIGITS.search(text):
        raise ModelError("a thin space may group digits or part numbers. Write 1000, or 1, 200.")
    body = re.sub(r"[^\S\n]+", " ", text.replace("\r\n", "\n").translate(_PLAIN)).strip()
    if body[:1] + body[-1:] in ("\u201c\u201d", "\u2018\u2019"):  # a word processor's quotes
        body = body[1:-1]
    if "\n" in body:  # on one line, a comment may have swallowed rows that YAML folded into it
        body = re.sub(r"(?m)(?:^|(?<=[ ;,\]]))[%#].*", "", body)
    if not re.search(r"\[\s?\s?\[", body):  # there, three dots are NumPy's, not a continuation
        body = re.sub(r"(?<=[^\s]) ?\.\.\. ?\n", " ", body)
    body = _NUMPY_SCALAR.sub(r"\1", _DTYPE.sub("", _ASSIGNMENT.sub("", body.strip())))
    body = _CONSTRUCTOR.sub("(", body)
    body = re.sub(r" ?/ ?", "/", body)
    body = re.sub(r"(?m)(^|[\[(,;]) ?([+-]) (?=[0-9.iI])", r"\1\2", body)
    return body.strip().removesuffix(";").strip()


def _nest(tokens: Iterator[str], closer: str | None, depth: int) -> list[Any]:
    """The tokens up to `closer`, with each bracketed part as a list of its own."""
    if depth > MAX_NESTING:
        raise ModelError(f"brackets nest more than {MAX_NESTING} deep. A matrix needs two levels.")
    items: list[Any] = []
    for token in tokens:
        if token == closer:
            return items
        if token in _CLOSERS.values():
            raise ModelError(f"'{token}' closes no bracket. Balance the brackets.")
        if token in _CLOSERS:
            inner = _nest(tokens, _CLOSERS[token], depth + 1)
            solid = [item for item in inner if item not in (",", "\n")]
            wraps = token == "(" and len(solid) == 1 and isinstance(solid[0], list)
            items.append(solid[0] if wraps else inner)
        else:
            items.append(token)
    if closer:
        raise ModelError(f"a '{closer}' is missing. Balance the brackets.")
    return items


def _to_array(items: list[Any]) -> Array:
    """One pair of brackets around the whole changes nothing; several make its rows."""
    groups = [item for item in items if isinstance(item, list)]
    if len(groups) == 1 and not _words(items):
        items = groups[0]
    return _stack(items) if any(isinstance(item, list) for item in items) else _table(items)


def _words(items: list[Any]) -> list[str]:
    return [item for item in items if isinstance(item, str) and item not in (",", ";", "\n")]


def _stack(items: list[Any]) -> Array:
    """Nested brackets, as NumPy and JSON write them. Line breaks mean nothing here."""
    groups = [item for item in items if isinstance(item, list)]
    if not groups:
        if ";" in items:
            raise ModelError("';' inside inner brackets joins blocks. Write out the whole matrix.")
        return np.array(_row([item for item in items if item != "\n"]), dtype=float)
    for word in _words(items):
        _number(word)
        raise ModelError(f"{_quote(word)} stands outside the brackets of a row. Move it inside.")
    parts = [_stack(group) for group in groups]
    _require_even([part.shape for part in parts])
    return np.stack(parts)


def _table(tokens: list[str]) -> Array:
    """Rows parted by semicolons or line breaks, as MATLAB writes them."""
    lines: list[list[str]] = [[]]
    for token in tokens:
        if token in (";", "\n"):
            lines.append([])
        else:
            lines[-1].append(token)
    rows = [_row(line) for line in lines if line]
    _require_even([(len(row),) for row in rows])
    return np.array(rows[0] if len(rows) == 1 else rows, dtype=float)


def _row(tokens: list[str]) -> list[float]:
    numbers = [_number(token) for token in tokens if token != ","]
    if "," in tokens:
        fields = tokens[:-1] if tokens[-1] == "," else tokens
        if not fields or "," in fields[::2] or any(token != "," for token in fields[1::2]):
            raise ModelError(
                f"the row {_quote(' '.join(tokens).replace(' , ', ','))} has a decimal comma, "
                "a missing number, or both commas and spaces between its numbers. "
                "Write decimals with a point (0.5), and part the numbers in one way."
            )
    return numbers


def _require_even(shapes: list[tuple[int, ...]]) -> None:
    for index, shape in enumerate(shapes):
        if shape != shapes[0]:
            found, first = (" x ".join(map(str, each)) for each in (shape, shapes[0]))
            raise ModelError(
                f"row {index + 1} has {found} numbers but row 1 has {first}. "
                "Give every row the same length, and write decimals with a point."
            )


def _number(word: str) -> float:
    match = _NUMBER.fullmatch(word)
    if not match:
        cause = next(cause for pattern, cause in _DIAGNOSES if re.search(pattern, word[:64]))
        raise ModelError(f"{_quote(word)} {cause}.")
    sign, numerator, denominator = match.groups()
    if numerator is None:
        return float(sign + "inf")
    divisor = _finite(float(denominator or 1), word)
    if divisor == 0:
        raise ModelError(f"{_quote(word)} divides by zero. For no limit, write inf.")
    return _finite(float(sign + numerator) / divisor, word)


def _finite(value: float, text: str) -> float:
    if not math.isfinite(value):
        raise ModelError(f"{_quote(text)} is too large a number. For no limit, write inf.")
    return value


def _quote(word: str) -> str:
    return reprlib.repr(word)
