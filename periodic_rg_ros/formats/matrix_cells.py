"""What a spreadsheet adds to a pasted matrix: blank cells, decimal commas and grouped digits."""

import re
from collections.abc import Callable

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_TEXT_VALUES

_FILL = "Fill it in, with 0, or inf for no limit; if tabs only line the numbers up, use spaces."
_START = r"(?<![0-9.,])[1-9][0-9]{0,2}"
_COMMA_GROUPS = re.compile(rf"{_START}(?:,[0-9]{{2}}){{0,3}}(?:,[0-9]{{3}})+(?![0-9]|,[0-9])")
_SPACE_GROUPS = re.compile(rf"{_START}(?:[ \xa0][0-9]{{3}})+(?![0-9])")
_POINT_GROUPS = re.compile(rf"{_START}(?:\.[0-9]{{3}})+(?=,[0-9])")
_ACCOUNTS = re.compile(r"\([1-9][0-9]{0,2}(?:(?:,[0-9]{3})+\.|(?:\.[0-9]{3})+,)[0-9]+\)")


def refuse_blank_cells(text: str, suspect: bool) -> None:
    """Raise if a cell is blank, which would move its neighbours up.

    Tabs also indent and align. So, unless the text is `suspect`, they must make a full grid whose
    rows differ in their blanks. The rest is left to `RIVALS`, which asks what fits.
    """
    if _has_semicolon_blanks(text):
        _require_filled(_cells(text, ";"))
    if "\t" in text:
        grid = _cells(text, "\t")
        patterns = {tuple(map(bool, row)) for row in grid}
        is_full = len(set(map(len, grid))) == 1
        if (is_full and len(patterns - {(False,) * len(grid[0])}) > 1) or (
            suspect and _is_cells(text)
        ):
            _require_filled(grid)


def refuse_lookalikes(text: str) -> None:
    """Raise on marks that are part of a number to some writers, and part two numbers to others."""
    if re.search("[0-9][\u2009\u202f][0-9]{3}(?![0-9.])", text):
        raise ModelError("a thin space may group digits or part numbers. Write 1000, or 1, 200.")
    if re.search("[0-9.][\u200b\u2060]+[0-9.]", text):
        raise ModelError("an invisible character stands between two digits. Type them again.")
    if re.search(r"(?m)(?:^|\t) *[-\u2013\u2212] *(?:\t|$)", text) or _ACCOUNTS.search(text):
        raise ModelError(
            "a dash or parentheses may be a spreadsheet's 0 or minus. Copy the cells in the "
            "General format."
        )
    if re.fullmatch(r"\s*(?:- [^\n]*\n\s*)+- [^\n]*\s*", text):
        raise ModelError("'- ' may be a minus or the bullet of a list. Write -1, or 1.")


def _has_semicolon_blanks(text: str) -> bool:
    is_code = re.search(r"[\[(]|[0-9.][ \t,]+[-+0-9.]", text)
    return not is_code and re.search(r"(?m)^ *;|; *;", text) is not None


def _is_cells(text: str) -> bool:
    """Whether nothing but tabs and line breaks parts the numbers."""
    return "\t" in text and not re.search(r"[;=\[(]|,\s|[0-9.][^\S\t\n]+[-+0-9.]", text)


def _cells(text: str, separator: str) -> list[list[str]]:
    lines = [line for line in text.split("\n") if line.strip(" ")]
    return [[cell.strip(" []") for cell in line.split(separator)] for line in lines]


def _columns(grid: list[list[str]]) -> range:
    """The places of the cells. Tabs before or after each of several rows only indent them."""
    used = [place for row in grid for place, cell in enumerate(row) if cell]
    if len(grid) > 1 and used:
        return range(min(used), max(used) + 1)
    return range(len(grid[0]) if used else 0)


def _require_filled(grid: list[list[str]]) -> None:
    places = _columns(grid)
    for number, row in enumerate(grid, start=1):
        for place in places:
            if place >= len(row) or not row[place]:
                raise ModelError(f"the cell in row {number}, column {place + 1} is blank. {_FILL}")


def _with_blanks_filled(text: str) -> str:
    if not _is_cells(text):
        return text
    grid = _cells(text, "\t")
    places = _columns(grid)
    if len(grid) * len(places) > MAX_TEXT_VALUES:
        return text
    rows = [["".join(row[place : place + 1]) for place in places] for row in grid]
    filled = "\n".join(" ".join(cell or "0" for cell in row) for row in rows)
    return text if all(map(all, rows)) else filled


def _with_decimal_commas(text: str) -> str:
    return re.sub("(?<=[0-9]),(?=[0-9])", ".", _ungrouped(_POINT_GROUPS, text))


def _with_grouping_commas(text: str) -> str:
    return _ungrouped(_COMMA_GROUPS, text)


def _with_grouping_spaces(text: str) -> str:
    """A plain space groups digits only within a cell, where tabs part the numbers."""
    return _ungrouped(_SPACE_GROUPS, text) if re.search("[0-9]\t|\xa0", text) else text


def _ungrouped(groups: re.Pattern[str], text: str) -> str:
    return groups.sub(lambda match: re.sub("[^0-9]", "", match[0]), text)


# How a spreadsheet may have meant a text with no brackets, and what to say if that fits too.
RIVALS: tuple[tuple[Callable[[str], str], str], ...] = (
    (_with_blanks_filled, f"its tabs leave a cell blank. {_FILL}"),
    (
        _with_decimal_commas,
        "its commas may be decimal commas. Write decimals with a point (0.5), thousands "
        "with no mark (1500), and put a space after a comma that parts two numbers.",
    ),
    (
        _with_grouping_commas,
        "its commas may group thousands. Write 1500 for one number, "
        "and put a space after a comma that parts two numbers.",
    ),
    (
        _with_grouping_spaces,
        "its spaces may group thousands. Write 1500 for one number, and 1, 500 for two.",
    ),
)
