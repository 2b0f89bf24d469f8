"""What a run's summary says is true, for each kind of model."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from periodic_rg_ros import Model, compute_sets
from periodic_rg_ros.report.model_tables import bounds_table
from periodic_rg_ros.simulation.closed_loop import simulate
from periodic_rg_ros.simulation.limit_peaks import crossed_ticks, crossings, output_signals
from periodic_rg_ros.simulation.run_summary import peak_table, summary
from support.commands import LAG, command, sets_of


def test_the_verdict_is_first_and_compares_the_loops_in_seconds():
    verdict, free, *_ = command("simulate", "paper").out.splitlines()
    assert verdict == "The governed loop kept every limit."
    assert free.endswith("beyond a limit at 11 of 45 ticks, first at tick 12 (0.24 s).")


def test_columns_differ_and_a_signal_that_stays_away_has_no_negative_peak():
    sets = compute_sets(Model(**LAG, y_max=1, output_units=["m"]))
    table = peak_table(simulate(sets, -2.0, 9, x0=[-2.0]))
    assert len(set(table.head)) == len(table.head)
    assert table.rows[0] == ("y0 (m)", "<= 1", "governed", "-2 to -2", "0 (stayed away)", "never")


def test_what_is_left_of_a_transient_is_shown_as_zero():
    text = summary(simulate(compute_sets(Model(**LAG, y_min=-1, y_max=1)), 0.0, 80, x0=[0.5]))
    assert "0 to 0.5" in text and "e-" not in text
    for name in ("satellite", "rendezvous"):
        assert not re.search(r"\de-\d\d", command("inspect", name).out)


@pytest.mark.parametrize("limit", [0.0, 0.1 + 0.2, -7.3, 1000.1, 7e6 + 0.1])
@pytest.mark.parametrize("a", [0.3, 0.9, 0.99])
@pytest.mark.parametrize("trim_on_it", [True, False])
def test_a_run_that_comes_to_rest_on_a_limit_is_no_crossing(limit, a, trim_on_it):
    trim = limit + (not trim_on_it) * 0.7
    model = Model(A=a, B=1 - a, x_trim=trim, v_trim=trim, y_min=limit, y_max=limit + 1.1)
    run = simulate(compute_sets(model), limit, round(45 / (1 - a)), x0=[limit + 0.3])
    assert run.v[-1] == limit and run.y[-1] == pytest.approx(limit, abs=1e-6, rel=0)
    assert crossings(run) == 0
    assert crossings(replace(run, y=run.y - 1e-5)) > 0


def test_a_crossing_between_ticks_is_counted_where_the_model_bounds_it():
    A, B, dt = np.array([[0, 1], [-40, -2.5]]), np.array([[0], [40.0]]), 0.35
    keys = {"C": [[1, 0]], "y_min": -1, "y_max": 1, "sample_time": dt, "period": 1}
    sets = compute_sets(Model.from_continuous(A=A, B=B, **keys, between_samples=True))
    run = simulate(sets, 0.7, 12)
    M = np.block([[A, B], [np.zeros((1, 3))]])
    fine = np.array([(expm(M * t) @ [0, 0, 0.7])[0] for t in np.arange(12 * 40) * dt / 40])
    truth = fine.reshape(12, 40).max(axis=1) > 1
    assert truth.any() and run.y_ungoverned.max() < 1
    assert crossed_ticks(run, governed=False).tolist() == truth.tolist()
    (signal,) = output_signals(run)
    assert signal.peak(signal.ungoverned).highest == pytest.approx(fine.max(), rel=0.02)
    assert crossings(run) == 0 and "between ticks" in summary(run)


def test_the_plant_that_was_simulated_is_named():
    members = [Model(**LAG, C=c, y_min=-1, y_max=1, y_error_max=0.1) for c in (1, 2)]
    text = summary(simulate(compute_sets(Model.family(members)), seed=3))
    assert "member 1 of the family" in text and "the linear model" in text
    assert "member" not in summary(simulate(sets_of("paper")))


def test_a_tighter_limit_is_not_said_to_be_kept_before_it_is_in_force():
    assert "in force from tick 99 (4.95 s)" in command("simulate", "warehouse").out
    early = command("simulate", "warehouse", "--steps", 80).out
    assert "NOT in force by the end" in early and "not yet in force" in early.splitlines()[1]


def test_rows_of_zeros_that_pad_S_change_nothing():
    plant = {"A": 0.5 * np.eye(2), "B": [[0.5], [0.2]], "y_min": -1, "y_max": 1, "period": 2}
    plain, padded = (Model(**plant, S=[S]) for S in ([[1, 1]], [[0, 0], [1, 1]]))
    runs = [simulate(compute_sets(model), 2.0, 10) for model in (plain, padded)]
    assert summary(runs[0]) == summary(runs[1]) and "y0 + y1" in summary(runs[1])
    assert bounds_table(plain) == bounds_table(padded)
