"""Named columns of numbers from a CSV file, as spreadsheets save it. Nothing is guessed."""

import csv
import math
import os
import re
import reprlib
import unicodedata
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.encoding import UNKNOWN, encoding_of

_SEPARATORS = ",;\t|"
_TITLE_LINES = 100  # how far down the header is looked for
_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null")
_CURE = "Save the numbers in the General format, with no units and no thousands separators."


@dataclass(frozen=True)
class Table:
    """Columns by name, in the file's order, and the line of the file that each row ends on."""

    columns: dict[str, Array]
    lines: Indices


@dataclass(frozen=True)
class _Header:
    line: int
    separator: str
    names: list[str]
    chosen: list[int]  # the places of the wanted names


def read_table(path: str | os.PathLike[str], wanted: Callable[[str], bool]) -> Table:
    """The columns whose names are `wanted`. The others may hold any text.

    Titles above the header, blank rows and `#` comments are passed over. A blank cell is NaN.
    """
    try:
        file = Path(path).expanduser()
        with file.open("rb") as raw:
            start = raw.read(4)
        if start in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
            raise InputError("is a workbook or an archive. Save the sheet as CSV.")
        with file.open(encoding=encoding_of(start), errors="replace", newline="") as stream:
            return _read(stream, _find_header(stream, wanted))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}). Give a readable CSV file.") from None


def _read(stream: TextIO, header: _Header) -> Table:
    number = _number_reader(_decimal_mark(stream, header))
    columns = {place: array("d") for place in header.chosen}
    lines = array("q")
    for line, cells in _rows(stream, header):
        lines.append(line)
        for place, column in columns.items():
            try:
                column.append(number(cells[place]))
            except ValueError:
                raise _bad_cell(line, header.names[place], cells[place], "is no number") from None
    if not lines:
        raise InputError("has a header and no rows. Give a file with numbers under the header.")
    named = {header.names[place]: np.frombuffer(column) for place, column in columns.items()}
    return Table(named, np.asarray(lines, dtype=np.intp))


def _find_header(stream: TextIO, wanted: Callable[[str], bool]) -> _Header:
    """The first of the lines that have the most wanted names, whatever parts them."""
    separators, options = _SEPARATORS, []
    for line, text in enumerate(islice(stream, _TITLE_LINES), start=1):
        if declared := re.fullmatch(r'(?i)"?sep=(.)"?[,;\t]*\s*', text):
            separators = declared[1]
            continue
        for separator in separators:
            try:
                [cells] = _split([text.lstrip("\ufeff").removeprefix("#")], separator)
            except csv.Error:
                continue
            names = [_name(cell, wanted) for cell in cells]
            while names and not names[-1]:
                names.pop()
            chosen = [place for place, name in enumerate(names) if name and wanted(name)]
            options.append(_Header(line, separator, names, chosen))
    header = max(options, key=lambda each: (len(each.chosen), len(each.names)), default=None)
    if header is None or not header.chosen:
        raise InputError(
            "has no header that names the columns needed. Put their names above the numbers, "
            "parted by commas, semicolons or tabs."
        )
    for name in (header.names[place] for place in header.chosen):
        if UNKNOWN in name:
            raise InputError(f"the name {name!r} is in an unknown encoding. Save as CSV UTF-8.")
        if header.names.count(name) > 1:
            raise InputError(f"line {header.line}: two columns are named {name!r}. Keep one.")
    return header


def _split(lines: list[str] | TextIO, separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _name(cell: str, wanted: Callable[[str], bool]) -> str:
    """The name as written, or in lower case if only that is wanted."""
    name = re.sub("[\xa0\u202f]", " ", unicodedata.normalize("NFC", cell)).strip(" \t\u200b")
    return name.lower() if name and not wanted(name) and wanted(name.lower()) else name


def _rows(stream: TextIO, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each row under the header that holds anything, with its line number."""
    stream.seek(0)
    width, line = len(header.names), header.line
    for _ in range(line):
        stream.readline()
    reader = csv.reader(stream, delimiter=header.separator, skipinitialspace=True)
    try:
        for cells in reader:
            start, line = line + 1, header.line + reader.line_num
            if line > start and any(
                cell.count(header.separator) >= width - 1 > 0 for cell in cells
            ):
                raise csv.Error("a quoted cell runs on over other rows")
            if not any(cell.strip(" \t\xa0\x1a") for cell in cells) or _is_comment(cells, width):
                continue
            if len(cells) < width or any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    f"line {line} has {len(cells)} cells, but the header has {width}. Remove "
                    "notes and unfinished rows; with decimal commas, part the cells by semicolons."
                )
            yield line, cells
    except csv.Error as error:
        raise InputError(f"line {line}: is not CSV ({error}). Close every quote.") from None


def _is_comment(cells: list[str], width: int) -> bool:
    """A spreadsheet's error, such as #REF!, starts as a comment does, but in a full row."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(cells) < width)


def _decimal_mark(stream: TextIO, header: _Header) -> str:
    """The point or the comma, by the first cell in which it cannot be grouping thousands."""
    doubt = None
    for line, cells in _rows(stream, header):
        for place in header.chosen:
            cell = cells[place].strip()
            if not (last := re.search(r"([.,])[0-9]*(?:[eE][+-]?[0-9]+)?$", cell)):
                continue
            may_group = re.fullmatch(r"[+\u2212-]?[1-9][0-9]{0,2}(?:[.,][0-9]{3})+", cell)
            is_plain = last[1] == "." and header.separator == ","
            if is_plain or not may_group or ("." in cell and "," in cell):
                return last[1]
            doubt = doubt or _bad_cell(
                line, header.names[place], cell, "may have decimals or thousands"
            )
    if doubt:
        raise doubt
    return "."


def _number_reader(mark: str) -> Callable[[str], float]:
    """What reads a cell whose decimal mark is `mark`, and raises ValueError on anything else."""
    point, other = re.escape(mark), re.escape("," if mark == "." else ".")
    plain = re.compile(
        rf"[+-]?(?:(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    ).fullmatch
    # Without decimals, 1,500 among numbers such as 0.5 may still come from another locale.
    grouped = re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?:(?:{other}[0-9]{{3}})+{point}[0-9]+"
        rf"|(?:['\u2019 \xa0\u2009\u202f][0-9]{{3}})+(?:{point}[0-9]+)?)"
    ).fullmatch

    def number(cell: str) -> float:
        if not plain(cell):
            cell = cell.strip().replace("\u2212", "-")
            if cell.lower() in _MISSING:
                return math.nan
            if cell.lower().lstrip("+-") in ("inf", "infinity"):
                return float(cell)
            if grouped(cell):
                cell = re.sub(rf"[^0-9{point}-]", "", cell)
            elif not plain(cell):
                raise ValueError(cell)
        return float(cell.replace(",", "."))

    return number


def _bad_cell(line: int, name: str, cell: str, cause: str) -> InputError:
    return InputError(f"line {line}, column {name!r}: {reprlib.repr(cell)} {cause}. {_CURE}")
