import json

import pytest

from support.commands import command, refusal
from support.snippets import run_snippets


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_page_runs():
    step = run_snippets("output-feedback.md")["step"]
    assert step.estimate_error[0] == pytest.approx(0.01, rel=0.01)


def test_inspect_names_the_sensors_and_bounds_each_state():
    facts = json.loads(command("inspect", "driveline", "--json").out)
    assert facts["measurements"] == ["motor_speed", "load_speed"]
    assert 0.02 <= facts["estimate_error"][0] < 0.1 and all(facts["estimate_error"])


def test_export_c_refuses_by_name():
    assert "C_measured" in refusal("export-c", "driveline", "-o", "c", "--name", "governor")
