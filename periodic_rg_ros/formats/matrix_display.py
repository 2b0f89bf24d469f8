"""A matrix as MATLAB, Octave and Julia display it: with a name, a size, pages and a factor."""

import math
import re

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.matrix_code import parse_code, stack
from periodic_rg_ros.formats.number_text import DECIMAL, PASTE_PLAIN, parse_number

_NAME = r"[A-Za-z_]\w{0,63}"
_HEADING = re.compile(
    rf"(?:(?:>>|>>>|julia>) ?{_NAME}\n+)?(?:{_NAME} ?=)?\s*"
    r"(?:(?:Diagonal|Permutation) Matrix\n"
    r"|(?P<size>[0-9]{1,9}(?:\u00d7[0-9]{1,9}){0,2})(?:-element)? "
    r"(?:Vector|Matrix|Array|adjoint\(|transpose\()[^\n]{0,200}:\n)?"
)
_PAGE = re.compile(rf"(?:\b({_NAME})\(|\[): ?, ?: ?, ?([0-9]{{1,9}})[)\]] ?=")
_FACTOR = re.compile(rf"({DECIMAL}) \*\n")
_COLUMNS = re.compile(r"(?m)^Columns? ([0-9]{1,9})(?: (?:through|and|to) ([0-9]{1,9}))?:?\n")


def parse_display(text: str) -> Array:
    """The numbers of a text with no comments and single spaces. Pages come first in the result."""
    heading = _HEADING.match(text)
    assert heading is not None  # each of its parts is optional
    body = text[heading.end() :].strip()
    if text and not body:
        raise ModelError("has a name and no numbers. Paste the numbers too.")
    before, *rest = _PAGE.split(body) if ":" in body else [body]
    array = _pages(rest) if rest and not before else _page(body)
    if heading["size"]:
        sizes = [int(size) for size in heading["size"].split("\u00d7")]
        if array.size != math.prod(sizes):
            raise ModelError(f"is headed {heading['size']}, but has {array.size} numbers. {_WHOLE}")
        if len(sizes) > 1 and np.atleast_2d(array).shape != (*sizes[2:], *sizes[:2]):
            raise ModelError(f"is headed {heading['size']}, but has other rows. {_WHOLE}")
    return array


_WHOLE = f"Paste all of it, in a YAML block that starts with |. Or: {PASTE_PLAIN}."


def _pages(parts: list[str]) -> Array:
    names, numbers, bodies = parts[::3], [int(number) for number in parts[1::3]], parts[2::3]
    if len(set(names)) > 1:
        raise ModelError("has pages of two arrays. Give each array under its own key.")
    if numbers != list(range(1, max(len(numbers), 2) + 1)):
        raise ModelError(
            "has one page alone, or pages that do not count from 1. Paste all the pages in one "
            "string, or remove the heading of a page that stands alone."
        )
    return stack([np.atleast_2d(_page(body.strip())) for body in bodies], "page")


def _page(text: str) -> Array:
    factor = _FACTOR.match(text)
    body = text[factor.end() :].lstrip() if factor else text
    array = _columns(body) if _COLUMNS.match(body) else parse_code(body)
    if not factor:
        return array
    with np.errstate(all="ignore"):
        scaled = np.asarray(parse_number(factor[1]) * array)
    if np.isnan(scaled).any() or (np.isinf(scaled) != np.isinf(array)).any():
        raise ModelError(f"the factor {factor[1]} gives too large a number. Multiply it out.")
    return scaled


def _columns(text: str) -> Array:
    """A wide matrix, shown some columns at a time."""
    _, *parts = _COLUMNS.split(text)
    blocks: list[Array] = []
    width, is_whole = 0, len(parts) > 3
    for first, last, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        blocks.append(np.atleast_2d(parse_code(body)))
        shape = (len(blocks[0]), int(last or first) - width)
        is_whole &= int(first) == width + 1 and blocks[-1].shape == shape
        width += shape[1]
    if not is_whole:
        raise ModelError(f"its blocks of columns do not make one matrix. {_WHOLE}")
    return np.hstack(blocks)
