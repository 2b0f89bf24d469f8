"""`calibrate` from records, and the commands `calibrate` and `fit`."""

import re
import tracemalloc
from functools import cache

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, calibrate, compute_sets, fit_model, load_model
from periodic_rg_ros.sets.summary import reachable_range
from support.calibration import (
    LIMITS,
    LINEAR,
    N,
    crossings,
    linear,
    pendulum,
    pendulum_model,
    record,
    rows_of,
    steps,
    write_csv,
)
from support.commands import command, refusal


@cache
def swings():
    return record(pendulum, pendulum_model(), steps(0, 3000))


def account(model):
    return "\n".join(model.evidence)


@pytest.mark.parametrize("fit", [False, True])
def test_records_make_a_governor_safe_and_calm(fit):
    plain = fit_model(swings(), **LIMITS) if fit else pendulum_model()
    model = calibrate(plain, swings())
    before, after = (record(pendulum, each, steps(1, 1000), True) for each in (plain, model))
    assert before["alarm"].any() and (fit or crossings(plain, before) > 0)
    assert crossings(plain, after) == 0 and not after["alarm"].any()
    assert np.ptp(after["y"][:, 0]) > 1.5
    for words in ("Evidence, not proof", "3000 recorded", "held out", "Limit y0 <= 1", "Range: "):
        assert words in account(model)


def test_the_true_model_loses_nothing_even_from_small_moves():
    model = calibrate(LINEAR, record(linear, LINEAR, steps(0, 400, size=0.1)))
    ranges = [reachable_range(compute_sets(each)) for each in (model, LINEAR)]
    np.testing.assert_allclose(*ranges, atol=1e-9)
    assert "Range: 100%" in account(model)


def test_v_is_kept_to_where_the_records_went():
    model = calibrate(pendulum_model(), record(pendulum, pendulum_model(), steps(0, 1500, 0.3)))
    assert 0.3 < model.v_max.max() < 0.34 and -0.34 < model.v_min.min() < -0.3
    assert "v_min and v_max set" in account(model)


def test_faults_in_a_record_are_counted_and_cost_nothing():
    run = rows_of(swings(), np.r_[:100, 103:500, 499:900, 900 + 2 * N : 3000])
    run["tick"] = np.r_[:100, 103:500, 499:900, 900 + 2 * N : 3000]
    run["x"][10, 0], run["v"][30], run["y"][50, 1] = np.nan, np.nan, np.inf
    run["slot"][2000:] = (run["slot"][2000:] + 1) % N
    clean, model = (calibrate(pendulum_model(), each) for each in (swings(), run))
    assert "0 gaps or jumps of the timeslot, 0 ticks with NaN, 0 ticks in a" in account(clean)
    assert "4 gaps or jumps of the timeslot, 3 ticks with NaN" in account(model)
    assert abs(int(re.search(r"(\d+) ticks in a slipped", account(model))[1]) - 990) < 25
    for key in ("y_error_max", "y_error_min", "x_step_error", "x_drift_error"):
        np.testing.assert_allclose(getattr(model, key), getattr(clean, key), rtol=0.25)


def test_records_that_are_all_in_the_wrong_timeslot_are_warned_of():
    run = record(linear, LINEAR, steps(0, 400))
    with pytest.warns(UserWarning, match="with 3 added to their timeslots"):
        model = calibrate(LINEAR, {**run, "slot": (run["slot"] + 1) % N})
    assert model.y_error_max.max() < 1e-9


def test_an_error_that_only_the_held_out_ticks_show_fails_the_check_and_is_covered():
    run = rows_of(swings(), slice(None))
    t = 2900 + run["y"][2900:, 0].argmax()
    run["y"][t - 50 : t + 1, 0] += 0.3
    with pytest.warns(UserWarning, match="check FAILED"):
        model = calibrate(pendulum_model(), run)
    assert model.y_error_max[:, 0].min() > 0.3 and "FAILED" in account(model)


def test_instants_that_the_model_lacks_are_covered():
    def bulging(k, x, v):
        ahead, y = linear(k, x, v)
        return ahead, [y, y + np.array([0.1, 0.0])]

    model = calibrate(LINEAR, record(bulging, LINEAR, steps(0, 2000)))
    assert crossings(model, record(bulging, LINEAR, steps(1, 500), True)) > 0
    assert crossings(model, record(bulging, model, steps(1, 500), True)) == 0


def test_old_bounds_are_replaced():
    once = calibrate(pendulum_model(), swings())
    assert calibrate(once, swings()) == once


def test_memory_is_in_proportion_to_the_data_and_progress_is_shown():
    slow = Model(A=0.99, B=0.01, y_min=-1, y_max=1)
    run, seen = record(lambda _k, x, v: (0.99 * x + 0.01 * v, x), slow, steps(0, 4000)), []
    tracemalloc.start()
    calibrate(slow, run, progress=lambda progress: seen.append(str(progress)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * sum(values.nbytes for values in run.values())
    assert any(line.startswith("predicting ahead: 24 of ") for line in seen)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run: rows_of(run, slice(20)), "too few"),
        (lambda run: rows_of(run, slice(None, None, 2)), "too broken"),
        (lambda run: {**run, "y": None}, "has no y"),
        (lambda run: {**run, "y": run["y"] * [1, np.nan]}, "never show y1"),
        (lambda run: {**run, "y": run["y"] * 30}, "stray too far"),
        (lambda run: {**run, "x": run["v"]}, "x has 1 numbers"),
        (lambda run: record(pendulum, LINEAR, np.full((400, 1), 0.5)), "v0 never changes"),
    ],
)
def test_records_that_cannot_bound_the_error_are_refused(change, message):
    with pytest.raises(Error, match=message):
        calibrate(pendulum_model(), change(swings()))


@pytest.mark.parametrize("units", [[1, 1], [1e-3, 1e3]])
def test_a_fit_to_runs_with_no_y_is_calibrated_on_them(units):
    run = swings()
    run = {**run, "x": run["x"] * units, "y": None}
    limits = {"period": LINEAR.period, "y_max": np.multiply([1, 2], units)}
    model = calibrate(fit_model(run, **limits), run)
    assert "the outputs are taken to be the states" in model.evidence[1]
    with_y = {**run, "y": run["x"]}
    expected = calibrate(fit_model(with_y, **limits), with_y)
    np.testing.assert_allclose(model.y_error_max, expected.y_error_max)

    with pytest.raises(Error, match="has no y, for the outputs angle, torque"):
        fit_model(run, **limits, output_names=["angle", "torque"])
    names = dict.fromkeys(("state_names", "output_names"), ("angle", "speed"))
    assert fit_model(run, **limits, **names).output_names == ("angle", "speed")


def test_what_cannot_be_calibrated_is_named():
    for model, message in (
        ("model.yaml", "load_model"),
        (Model(A=0.5, y_max=1), "no input"),
        (Model.family([LINEAR, LINEAR]), "each member"),
    ):
        with pytest.raises(Error, match=message):
            calibrate(model, swings())


def test_the_commands_write_what_python_gives_and_verify_calls_it_evidence(tmp_path):
    run, plain, out = (
        write_csv(tmp_path / "run.csv", swings()),
        tmp_path / "m.yaml",
        tmp_path / "o.yaml",
    )
    pendulum_model().save(plain)
    result = command("calibrate", plain, run, "-o", out)
    assert load_model(out) == calibrate(pendulum_model(), swings())
    assert account(load_model(out)) in result.out and "not a proof" in result.out

    limits = tmp_path / "limits.yaml"
    limits.write_text("".join(f"{key}: {value}\n" for key, value in LIMITS.items()))
    assert command("fit", limits, run, "-o", out).code == 0
    assert load_model(out) == calibrate(fit_model(swings(), **LIMITS), swings())
    assert command("compute", out, "-o", tmp_path / "sets.npz").code == 0
    proof = command("verify", tmp_path / "sets.npz").out
    assert "Proved" in proof and "is not proved" in proof and "3000 recorded ticks" in proof

    assert "would overwrite" in refusal("calibrate", plain, run, "-o", run)
    assert "has matrices already" in refusal("fit", plain, run, "-o", out)
    write_csv(run, swings(), (("x0", "speed"), ("v0",), ("y0", "y1")))
    assert "no column x:x1" in refusal("calibrate", plain, run, "-o", out)


def test_the_csv_file_that_simulate_writes_is_a_run(tmp_path):
    assert command("simulate", "servo", "--csv", tmp_path / "run.csv").code == 0
    result = command("calibrate", "servo", tmp_path / "run.csv", "-o", tmp_path / "servo.yaml")
    assert result.code == 0, result.err
