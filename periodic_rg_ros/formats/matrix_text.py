"""Matrices as people paste them from MATLAB, Octave, NumPy, Julia, a spreadsheet or a PDF.

Nothing is evaluated, and nothing that is not understood is passed over.
"""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.matrix_cells import refuse_blank_cells, refuse_lookalikes
from periodic_rg_ros.formats.matrix_comments import COMMENT, refuse_swallowed_rows, split_comments
from periodic_rg_ros.formats.matrix_display import parse_display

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
_WRAPPED_LINE = 30  # characters: NumPy fills 75 before it wraps, less the widest number


class Folded(str):
    """Text whose lines YAML may have joined. `shown` has them as the file does, where known."""

    shown: str | None

    def __new__(cls, text: str, shown: str | None = None) -> "Folded":
        folded = super().__new__(cls, text)
        folded.shown = shown
        return folded


def parse_matrix(text: str) -> Array:
    """The numbers in `text`: 0-D for a bare number, 1-D for one row, 2-D or 3-D for more."""
    if not isinstance(text, Folded):
        return _parse(text)
    if text.shown is None:
        array = _parse(text)
        # Text that ends in a line break is mostly a | block, where "% state 1" is harmless.
        width = max(np.atleast_1d(array).shape[-1], 1 + text.endswith("\n"))
        refuse_swallowed_rows(_split(text)[1], width)
        return array
    _, comments = _split(text.shown)
    with suppress(ModelError):
        if _split(text)[1] == comments:  # no line was joined to a comment
            return _parse(text)
    try:
        return _parse(text.shown)
    except ModelError:
        with suppress(ModelError):  # a program may have wrapped the lines, comments and all
            refuse_swallowed_rows(_split(text)[1], width=1)
            return _parse(text)
        raise


def with_other_lines(text: str) -> str:
    """The text with its line breaks taken the other way: kept from YAML, or dropped from NumPy."""
    *lines, _ = text.strip().split("\n")
    is_wrapped = all(len(line) >= _WRAPPED_LINE or line.rstrip().endswith(",") for line in lines)
    if lines and is_wrapped and text.count("[") == 1 and not re.search("[;%#]", text):
        return " ".join(text.split())
    return getattr(text, "shown", None) or text


def as_cells(text: str, respell: Callable[[str], str]) -> str:
    """The text as `respell` reads its numbers. Within brackets it is code, and stays as it is."""
    if "," not in text and "\t" not in text and "\xa0" not in text:
        return text
    code, _ = _split(getattr(text, "shown", None) or text)
    respelled = code if "[" in code or "(" in code else respell(code)
    return text if respelled == code else respelled


def format_matrix(matrix: Array) -> str:
    """The MATLAB spelling of a vector or matrix, which `parse_matrix` reads back exactly."""
    rows = np.atleast_2d(matrix).tolist()
    return "; ".join(" ".join(repr(x).removesuffix(".0") for x in row) for row in rows)


def _split(text: str) -> tuple[str, list[str]]:
    """The code and the comments of a text, in plain characters."""
    refuse_lookalikes(COMMENT.sub("", text) if "%" in text or "#" in text else text)
    body = text.replace("\r\n", "\n").translate(_PLAIN)
    if (bare := body.strip())[:1] + bare[-1:] in ("\u201c\u201d", "\u2018\u2019"):
        body = bare[1:-1]  # a word processor's quotes
    code, comments = split_comments(body)
    refuse_blank_cells(code, suspect=False)
    if comments and "\n" not in body.strip():
        is_closed = code.rstrip("; \t\n'").endswith(("]", ")"))
        refuse_swallowed_rows([text for text in comments if "[" in text or not is_closed], width=1)
    if not code.strip() and body.strip():
        raise ModelError("holds a comment and no numbers. Give the numbers, or remove the key.")
    return code, comments


def _parse(text: str) -> Array:
    code, _ = _split(text)
    body = re.sub(" ?\n ?", "\n", re.sub(r"[^\S\n]+", " ", code)).strip()
    if not re.search(r"\[\s?\s?\[", body):  # there, three dots are NumPy's, not a continuation
        body = re.sub(r"(?<=[^\s]) ?\.\.\.\n", " ", body)
    try:
        return parse_display(body)
    except ModelError:
        refuse_blank_cells(code, suspect=True)
        raise
