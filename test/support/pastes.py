"""A matrix as other programs show it. Arrays have the timeslot first, and four decimals."""

import numpy as np


def grid(matrix, cell="{:12.4f}", between=""):
    return "\n".join(between.join(cell.format(x) for x in row) for row in matrix.tolist())


def code(matrix, between=" ", rows="; "):
    return rows.join(between.join(map(repr, row)) for row in matrix.tolist())


def mat2str(matrix):
    return "[" + grid(matrix, "{:.17g}", " ").replace("\n", ";") + "]"


def _in_blocks(matrix, cell, heading):
    width = matrix.shape[1]
    if width <= 5:
        return grid(matrix, cell)
    return "\n\n".join(
        f"{heading(at + 1, min(at + 5, width))}\n\n{grid(matrix[:, at : at + 5], cell)}"
        for at in range(0, width, 5)
    )


def _matlab_page(matrix):
    def heading(first, last):
        return f"  Column {last}" if first == last else f"  Columns {first} through {last}"

    if np.abs(matrix).max() < 1000:
        return _in_blocks(matrix, "{:12.4f}", heading)
    return "   1.0e+03 *\n\n" + _in_blocks(matrix / 1000, "{:14.7f}", heading)


def _octave_page(matrix):
    def heading(first, last):
        word = "and" if last == first + 1 else "through"
        return f" Column {last}:" if first == last else f" Columns {first} {word} {last}:"

    return _in_blocks(matrix, "{:17.8e}", heading)


def _paged(array, heading, page):
    return "\n\n".join(f"{heading.format(k)}\n{page(part)}" for k, part in enumerate(array, 1))


def matlab(array):
    if array.ndim == 3:
        return _paged(array, "M(:,:,{}) =\n", _matlab_page)
    return f"M =\n\n{_matlab_page(array)}\n"


def octave(array):
    pages = _paged(array, "ans(:,:,{}) =\n", _octave_page) if array.ndim == 3 else None
    return f"M =\n\n{pages or _octave_page(array)}\n"


def julia(array):
    if array.ndim == 3:
        size = "\u00d7".join(map(str, np.roll(array.shape, -1)))
        return f"{size} Array{{Float64, 3}}:\n" + _paged(array, "[:, :, {}] =", grid)
    return "{}\u00d7{} Matrix{{Float64}}:\n".format(*array.shape) + grid(array)


def julia_show(array):
    if array.ndim == 3:
        return "[" + ";;; ".join(map(code, array)) + "]"
    return f"[{code(array)}{';;' * (array.shape[1] == 1)}]"


def _numpy(show):
    def write(array):
        with np.printoptions(floatmode="unique"):
            return show(array)

    return write


def _with_notes(matrix, end):
    lines = code(matrix, rows="\n").split("\n")
    return "\n".join(f"{line}{end} % row {k}" for k, line in enumerate(lines, 1))


def _european(text):
    return text.translate(str.maketrans(".,", ",."))


def _with_blanks(matrix):
    """Zeros left blank. A lone column, or a blank one at the edge, would leave no trace."""
    hide = matrix.shape[1] > 1 and matrix[:, 0].any() and matrix[:, -1].any()
    rows = matrix.tolist()
    return "\n".join("\t".join("" if hide and x == 0 else str(x) for x in row) for row in rows)


def _accounts(matrix):
    def cell(x):
        return "-" if x == 0 else f"({-x:,.4f})" if x < 0 else f"{x:,.4f}"

    return "\n".join("\t".join(map(cell, row)) for row in matrix.tolist())


# These show pages too, and must be read wherever their line breaks are kept.
DISPLAYS = {
    "matlab": matlab,
    "octave": octave,
    "julia": julia,
    "julia show": julia_show,
    "numpy print": _numpy(str),
    "numpy repr": _numpy(repr),
    "numpy tolist": lambda array: str(array.tolist()),
}
# These show one matrix, and must be read too.
SCRIPTS = {
    "mat2str": mat2str,
    "script": lambda M: f"M = [{code(M, ', ')}];  % from the data sheet",
    "block comment": lambda M: f"[\n%{{\n{code(M + 1)}\n%}}\n{grid(M)}\n]",
    "fortran": lambda M: grid(M, "{:17.8E}").replace("E", "D"),
    "cells": lambda M: grid(M, "{}", "\t"),
}
# These may be refused.
DOUBTFUL = {
    "notes": lambda M: _with_notes(M, ""),
    "notes and semicolons": lambda M: f"[{_with_notes(M, ';')}\n]",
    "notes and a gap": lambda M: "% the gain\n\n" + _with_notes(M, ";"),
    "julia columns": lambda M: "[" + " ".join(map(str, M.T.tolist())) + "]",
    "julia semicolons": lambda M: f"[{code(M.T, '; ', ';; ')}]",
    "julia comment": lambda M: f"[#= was\n{code(M + 1)}\n=#\n{grid(M)}]",
    "julia elided": lambda M: julia(M) + "\n \u22ee",
    "blank cells": _with_blanks,
    "csv": lambda M: grid(M, "{}", ","),
    "decimal commas": lambda M: _european(grid(M, "{}", "\t")),
    "grouped": lambda M: grid(M, "{:,.4f}", "\t"),
    "grouped by points": lambda M: _european(grid(M, "{:,.4f}", "\t")),
    "grouped by spaces": lambda M: grid(M, "{:,.4f}", "\t").replace(",", "\xa0"),
    "accounts": _accounts,
}
