import json
import re

import pytest

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats import size_limits
from periodic_rg_ros.formats.matrix_text import parse_matrix
from periodic_rg_ros.model.keys import MODEL_KEYS
from support.snippets import DOCS, run_snippets

REFERENCE = (DOCS / "model-file.md").read_text(encoding="utf-8")


def table(heading):
    """The rows of the tables under a heading of the reference, less their headers."""
    section = REFERENCE.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"(?m)^\| (.*) \| (.*) \|$(?!\n\|-)", section)


@pytest.mark.parametrize(
    ("page", "made"), [("tutorial.md", "robust.npz"), ("model-file.md", "whole.yaml")]
)
def test_the_snippets_run(page, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_snippets(page)
    assert (tmp_path / made).is_file()


def test_the_reference_lists_every_key():
    assert {key.strip("`"): meaning for key, meaning in table("Keys")} == MODEL_KEYS


def test_the_reference_states_every_limit_on_size():
    limits = [value for name, value in vars(size_limits).items() if name.startswith("MAX_")]
    stated = [
        int(figure.replace(",", "")) * (2**20 if "MiB" in what else 1)
        for what, figure in table("Limits on size")
    ]
    assert sorted(stated) == sorted(limits)


@pytest.mark.parametrize(("written", "read"), table("Writing a matrix"))
def test_matrices_are_read_as_the_reference_says(written, read):
    if read.startswith("refused"):
        with pytest.raises(ModelError):
            parse_matrix(written.strip("`"))
    else:
        assert parse_matrix(written.strip("`")).tolist() == json.loads(read.strip("`"))
