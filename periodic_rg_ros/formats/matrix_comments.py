"""The comments of a pasted matrix, and what only looks like one."""

import re
import reprlib
from itertools import groupby

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.number_text import PASTE_PLAIN, is_number

COMMENT = re.compile(r"(?m)(?:^|(?<=[\s;,\[\])]))[%#].*")

_REMOVE = "Remove the comment."
# What starts as a comment does, but is more: the pattern, then the cause and the cure.
_NOT_COMMENTS = (
    (
        r"#(?:N/A|DIV/0!|REF!|VALUE!|NUM!|NULL!|NAME\?|NV\b|[A-Z]{3,12}!)|#+\t[-+0-9.#]|(?<=\t)##+$",
        "is a spreadsheet's mark for a cell that it cannot show. Put a number in its place.",
    ),
    (r"[%#][{}]|#=(?!=|$)", f"opens or closes a block of comment that is not read. {_REMOVE}"),
    (r"# type: (?!matrix|scalar)", f"is a layout of Octave's that is not read. {PASTE_PLAIN}."),
)
_PERCENT = re.compile(r"(?m)[0-9] %(?:[ ;]*$|\t[-+0-9.]| of\b|[ ;,]+[-+0-9.]+ ?%(?:[\t;,]| ?$))")


def split_comments(text: str) -> tuple[str, list[str]]:
    """The text without its comments, and those of them that run to the end of a line."""
    if "%" not in text and "#" not in text:
        return text, []
    text = _without_blocks(text)
    comments = list(COMMENT.finditer(text))
    code = "\n".join(map(_without_comment, text.split("\n")))
    for pattern, cause in _NOT_COMMENTS:
        matches = re.compile(pattern, re.MULTILINE).match
        for comment in comments:
            if matches(text, comment.start()):
                raise ModelError(f"{reprlib.repr(comment[0])} {cause}")
    if "[" not in code and _PERCENT.search(text):
        raise ModelError(
            "'%' may mean percent, or start a comment. Write 0.05 for 5 %, or drop it."
        )
    return code, [comment[0].rstrip() for comment in comments]


def refuse_swallowed_rows(comments: list[str], width: int) -> None:
    """Raise if a comment has `width` numbers in a run, which YAML may have joined to its line."""
    for comment in comments:
        words = re.findall(r"[^\s\[\](),;]+", comment.lstrip("%#"))
        if any(numeric and len(list(run)) >= width for numeric, run in groupby(words, is_number)):
            raise ModelError(
                f"the comment {reprlib.repr(comment)} is not a number, but may hold a row: YAML "
                f"joins the lines of a value that does not start with |. {_REMOVE} "
                "Part the rows with ';'."
            )


def _without_comment(line: str) -> str:
    """Tabs before a comment go with it: they are no blank cells."""
    comment = COMMENT.search(line)
    return line[: comment.start()].rstrip() if comment else line


def _without_blocks(text: str) -> str:
    """MATLAB's and Octave's blocks, whose marks stand alone on their lines and may nest."""
    kept, depth = [], 0
    for line in text.split("\n"):
        mark = line.strip()
        if mark in ("%{", "#{"):
            depth += 1
        elif depth:
            depth -= mark in ("%}", "#}")
        else:
            kept.append(line)
    if depth:
        raise ModelError("a block of comment is never closed. Put %} on a line of its own.")
    return "\n".join(kept)
