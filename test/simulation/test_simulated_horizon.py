"""The horizon in `simulate` and `report`."""

import csv

import numpy as np

from periodic_rg_ros import compute_sets, load_model
from periodic_rg_ros.simulation.closed_loop import simulate
from periodic_rg_ros.simulation.examples import example_path
from support.commands import command, refusal

STEPS = "--reference", "0", "--reference", "0.15@10", "--steps", "40"


def test_the_command_gives_the_librarys_run_and_tracks_better(tmp_path):
    sets, r, errors = compute_sets(load_model(example_path("paper"))), [0] * 10 + [0.15] * 30, []
    for horizon, flags in (0, []), (4, []), (4, ["--preview"]):
        path = tmp_path / "run.csv"
        words = *STEPS, "--horizon", horizon, *flags, "--csv", path
        assert command("simulate", "paper", *words).code == 0
        run = simulate(sets, r, horizon=horizon, preview=bool(flags))
        written = [row["v:v0"] for row in csv.DictReader(path.read_text().splitlines())]
        np.testing.assert_allclose(np.array(written, float), run.v[:, 0])
        errors.append(((run.v - run.r) ** 2).sum())
    assert errors[2] < errors[1] < errors[0] / 2


def test_the_report_says_how_it_was_run(tmp_path):
    page = tmp_path / "report.html"
    assert command("report", "paper", *STEPS, "--horizon", 3, "--preview", "-o", page).code == 0
    assert "--horizon=3 --preview" in page.read_text()
    assert "planned 3 ticks ahead" in page.read_text()


def test_what_is_refused():
    assert "only with a horizon" in refusal("simulate", "paper", "--preview")
    assert "from 0 to 64" in refusal("simulate", "paper", "--horizon", 65)
    assert "a family" in refusal("simulate", "conveyor", "--horizon", 2)
