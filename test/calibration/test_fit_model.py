"""`fit_model`, on records of a linear plant whose matrices are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from periodic_rg_ros import Error, fit_model
from support.calibration import LIMITS, LINEAR, N, linear, record, rows_of, steps, write_csv

RUN = record(linear, LINEAR, steps(0, 600))


def require_linear(model):
    for key in ("A", "B", "C", "D", "x_trim", "y_trim"):
        np.testing.assert_allclose(getattr(model, key), getattr(LINEAR, key), atol=1e-8)


def fitted(runs, **changes):
    return fit_model(runs, **{**LIMITS, "v_trim": [0.25], **changes})


def test_keys_attributes_lists_and_files_give_the_plant(tmp_path):
    halves = [rows_of(RUN, slice(301, None)), SimpleNamespace(**rows_of(RUN, slice(301)))]
    path = write_csv(tmp_path / "run.csv", RUN, (("p", "q"), ("goal",), ("a", "b")))
    for runs in (RUN, halves, iter(halves), path, [str(path), RUN]):
        require_linear(fitted(runs))
    assert fitted(path).state_names == ("p", "q")
    np.testing.assert_allclose(fitted(path, state_names=["q", "p"]).B[0], [[0.4], [0.1]])


def test_with_no_v_trim_the_orbit_is_that_of_the_mean_input():
    model = fitted(RUN, v_trim=None)
    np.testing.assert_allclose(model.v_trim, RUN["v"].mean())
    np.testing.assert_allclose(linear(1, model.x_trim[1], model.v_trim[1])[0], model.x_trim[2])


def test_units_do_not_matter():
    units = np.array([1e-9, 1e9])
    model = fitted({**RUN, "x": RUN["x"] * units})
    np.testing.assert_allclose(model.A * units / units[:, None], LINEAR.A, atol=1e-8)


def test_v_acts_after_the_input_delay():
    require_linear(fitted({**RUN, "v": np.roll(RUN["v"], -2, axis=0)}, input_delay=2))


def test_rows_of_y_are_instants_and_with_no_y_the_outputs_are_the_states():
    model = fitted({**RUN, "y": np.stack([RUN["y"], RUN["x"]], axis=1)})
    np.testing.assert_allclose(model.C_within[0], np.eye(2), atol=1e-8)
    np.testing.assert_allclose(fitted({**RUN, "y": None}).y_trim, LINEAR.x_trim, atol=1e-8)


def test_gaps_nan_and_a_slipped_timeslot_do_not_spoil_the_fit():
    run = rows_of(RUN, np.r_[:50, 53:200, 199:600])
    run["x"][10, 0], run["v"][30], run["y"][::3, 1] = np.nan, np.nan, np.inf
    run["slot"][350:] = (run["slot"][350:] + 1) % N
    require_linear(fitted(run))


@pytest.mark.parametrize(
    ("r", "message"),
    [
        (np.full((600, 1), 0.5), "v0 is the same in every period. Record .* steps"),
        (np.tile([[0.0], [1.0], [0.3], [-1.0]], (150, 1)), "v0 is the same in every period"),
        (np.sin(np.arange(600) / 5)[:, None], "only move together.* Record"),
        (steps(0, 30), "a fit needs 12. Record .* at least 12 periods"),
    ],
)
def test_records_that_do_not_excite_the_plant_are_refused(r, message):
    run = record(linear, LINEAR, r)
    with pytest.raises(Error, match=message):
        fitted(rows_of(run, slice(len(r) // 3, None)))


def test_an_unstable_fit_is_refused():
    v = np.random.default_rng(0).normal(size=200)
    x = np.array([1.01 ** np.arange(t)[::-1] @ v[:t] for t in range(200)])
    with pytest.raises(Error, match="not stable"):
        fit_model({"slot": np.zeros(200), "x": x, "v": v, "y": x}, period=1, y_max=1)


@pytest.mark.parametrize(
    ("runs", "changes", "message"),
    [
        ([], {}, "no runs"),
        ({**RUN, "x": None}, {}, "run 0 has no x"),
        ({**RUN, "v": RUN["v"][1:]}, {}, "one row a tick"),
        ({**RUN, "slot": RUN["slot"] / 3}, {}, "whole number"),
        ([RUN, {**RUN, "x": RUN["v"]}], {}, "run 1: x has 1 numbers"),
        (RUN, {"period": 5}, "come round after 4 ticks"),
        (RUN, {"A": 0.5}, "A: comes from the records"),
        (RUN, {"ymax": 1}, "y_max"),
    ],
)
def test_bad_input_is_named(runs, changes, message):
    with pytest.raises(Error, match=message):
        fitted(runs, **changes)
