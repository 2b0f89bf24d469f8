"""docs/troubleshooting.md covers every status and warning, and quotes only what the code says."""

import ast
import re

from periodic_rg_ros import Status
from periodic_rg_ros.ticking import health
from periodic_rg_ros.ticking.tick_governor import STATUS_CODES
from support.source import ROOT, SOURCES

PAGE = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
TREES = {source: ast.parse((ROOT / source).read_text(encoding="utf-8")) for source in SOURCES}


def quoted(text):
    """What stands in backticks in the first column of the tables."""
    cells = re.findall(r"(?m)^\| (.*?) \|", text)
    return [words for cell in cells for words in re.findall(r"`(.+?)`", cell.split(" (")[0])]


def literals(node):
    constants = (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))
    return "".join(value for value in constants if isinstance(value, str))


STATUSES, WARNINGS = map(quoted, PAGE.split("## Model mismatch"))


def test_every_status_has_a_row():
    of_the_node = {*STATUS_CODES, *health._UNJUDGED, "silent"}
    assert set(STATUSES) == {str(status) for status in (*Status, *of_the_node)}


def test_every_quoted_warning_is_in_the_code():
    said = "\n".join(map(literals, TREES.values())) + "cannot configure"  # or any transition
    assert [words for words in WARNINGS if words not in said] == []


def test_every_warning_that_is_spelled_where_it_is_given_has_a_row():
    given = [
        literals(node)
        for source, tree in TREES.items()
        for node in ast.walk(tree)
        if (isinstance(node, ast.Yield) and source.name == "advice.py")
        or (isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("warn", "warning"))
    ]
    sentences = [text for text in given if len(text.split()) > 3]
    assert len(sentences) > 20
    assert [text for text in sentences if not any(words in text for words in WARNINGS)] == []
