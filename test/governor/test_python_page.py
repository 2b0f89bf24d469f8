"""docs/python.md runs, and names the whole public interface."""

import periodic_rg_ros
from periodic_rg_ros import Governor, Step
from support.snippets import DOCS, run_snippets


def test_the_example_prints_what_the_page_says():
    assert run_snippets("python.md")["step"].status == "passed"


def test_every_public_name_is_on_the_page():
    page = (DOCS / "python.md").read_text()
    members = [name for name in (*vars(Governor), *vars(Step)) if not name.startswith("_")]
    assert [name for name in (*periodic_rg_ros.__all__, *members) if f"`{name}" not in page] == []
