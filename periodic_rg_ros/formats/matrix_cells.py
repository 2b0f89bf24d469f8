"""What a spreadsheet adds to a pasted matrix: blank cells, decimal commas and grouped digits."""

import re
from collections.abc import Callable

from periodic_rg_ros.errors import ModelError

_START = r"(?<![0-9.,])[1-9][0-9]{0,2}"
_COMMA_GROUPS = re.compile(rf"{_START}(?:,[0-9]{{2}}){{0,3}}(?:,[0-9]{{3}})+(?![0-9]|,[0-9])")
_SPACE_GROUPS = re.compile(rf"{_START}(?:[ \xa0][0-9]{{3}})+(?![0-9])")
_POINT_GROUPS = re.compile(rf"{_START}(?:\.[0-9]{{3}})+(?=,[0-9])")
_ACCOUNTS = re.compile(r"\([1-9][0-9]{0,2}(?:(?:,[0-9]{3})+\.|(?:\.[0-9]{3})+,)[0-9]+\)")


def refuse_blank_cells(text: str) -> None:
    """Raise if tabs or semicolons leave a cell blank, which would move its neighbours up."""
    is_bare = "[" not in text and "(" not in text
    if is_bare and ";" in text and not re.search(r"[0-9.][ \t,]+[-+0-9.]", text):
        _require_filled(text, ";", is_cells=bool(re.search(r"(?m)^ *;|; *;", text)))
    if "\t" in text:
        is_code = re.search(r"[;=]|,\s|[0-9.][^\S\t\n]+[-+0-9.]", text)
        _require_filled(text, "\t", is_cells=is_bare and not is_code)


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


def _require_filled(text: str, separator: str, is_cells: bool) -> None:
    """Tabs also indent and align code, so outside plain cells only a full grid is judged."""
    lines = [line for line in text.split("\n") if line.strip(" ")]
    grid = [[bool(cell.strip(" []")) for cell in line.split(separator)] for line in lines]
    if not is_cells and (len(grid) < 2 or len(set(map(len, grid))) > 1):
        return
    if not is_cells and len({tuple(row) for row in grid if any(row)}) < 2:
        return
    used = [place for row in grid for place, filled in enumerate(row) if filled]
    if len(used) > 1:
        places = range(min(used), max(used) + 1)  # tabs before or after every row only indent it
    else:
        places = range(max(map(len, grid), default=0) if used else 0)
    for number, row in enumerate(grid, start=1):
        for place in places:
            if place >= len(row) or not row[place]:
                raise ModelError(
                    f"the cell in row {number}, column {place + 1} is blank. Fill it in, with 0, "
                    "or inf for no limit; if tabs only line the numbers up, use spaces."
                )


def _with_decimal_commas(text: str) -> str:
    return re.sub("(?<=[0-9]),(?=[0-9])", ".", _ungrouped(_POINT_GROUPS, text))


def _with_grouping_commas(text: str) -> str:
    return _ungrouped(_COMMA_GROUPS, text)


def _with_grouping_spaces(text: str) -> str:
    """A plain space groups digits only within a cell, where tabs part the numbers."""
    return _ungrouped(_SPACE_GROUPS, text) if "\t" in text or "\xa0" in text else text


def _ungrouped(groups: re.Pattern[str], text: str) -> str:
    return groups.sub(lambda match: re.sub("[^0-9]", "", match[0]), text)


# How other locales read a text with no brackets, and what to say when that reading fits too.
LOCALES: tuple[tuple[Callable[[str], str], str], ...] = (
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
