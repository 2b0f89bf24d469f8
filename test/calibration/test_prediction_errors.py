"""The errors of predictions, against predicting from every tick by brute force."""

import numpy as np
import pytest

from periodic_rg_ros.calibration.prediction_errors import prediction_errors
from periodic_rg_ros.calibration.record import join
from periodic_rg_ros.calibration.relevance import Relevance
from periodic_rg_ros.calibration.runs import read_runs
from periodic_rg_ros.sets.progress import silent
from support.calibration import N, pendulum, pendulum_model, record, rows_of, steps


def measured(model, run):
    joined = join(read_runs(run, N, None, {}), N, model.input_delay, {})
    return prediction_errors(Relevance(model, joined), joined, np.ones(len(joined), bool), silent)


def brute_force(model, run):
    over, under, step, drift = np.full((4, N, 2), -np.inf)
    slot, x, v, y = (run[key] for key in ("slot", "x", "v", "y"))
    for start in range(len(slot)):
        dx = x[start] - model.x_trim[slot[start]]
        for t in range(start, len(slot)):
            k = slot[t]
            if t > start and k != (slot[t - 1] + 1) % N:
                break
            miss = y[t] - model.y_trim[k] - model.C[k] @ dx - model.D[k] @ v[t]
            over[k], under[k] = np.fmax(over[k], miss), np.fmax(under[k], -miss)
            drift[k] = np.fmax(drift[k], abs(x[t] - model.x_trim[k] - dx))
            if t == start + 1:
                step[k] = np.fmax(step[k], abs(x[t] - model.x_trim[k] - dx))
            dx = model.A[k] @ dx + model.B[k] @ v[t]
    return over, under, step, drift


@pytest.mark.parametrize("seed", range(3))
def test_with_no_limit_to_be_near_every_prediction_counts(seed):
    model = pendulum_model().replace(y_min=None, y_max=None)
    run = rows_of(record(pendulum, model, steps(seed, 130)), np.r_[:60, 63:130])
    run["x"][20], run["y"][80, 1] = np.nan, np.nan
    errors = measured(model, run)
    found = errors.y_over, errors.y_under, errors.x_step, errors.x_drift
    for mine, true in zip(found, brute_force(model, run), strict=True):
        np.testing.assert_allclose(mine, true, rtol=0.02, atol=1e-4)


@pytest.mark.parametrize(("where", "counts"), [("nearest", True), ("middle", False)])
def test_an_error_counts_near_a_limit_however_far_the_record_stays_from_it(where, counts):
    model = pendulum_model()
    run = record(pendulum, model, steps(0, 2000, size=0.3))
    t = run["y"][:, 0].argmax() if where == "nearest" else abs(run["y"][:, 0]).argmin()
    run["y"][t, 0] += 0.01
    assert (measured(model, run).y_over[t % N, 0] > 0.009) == counts


def test_an_adjustable_limit_may_be_anywhere_so_every_error_counts():
    model = pendulum_model().replace(adjustable_limits=["y0"])
    run = record(pendulum, model, steps(0, 2000, size=0.3))
    t = abs(run["y"][:, 0]).argmin()
    run["y"][t, 0] += 0.01
    assert measured(model, run).y_over[t % N, 0] > 0.009


def test_an_error_that_crosses_a_limit_counts_from_anywhere():
    model = pendulum_model()
    run = record(pendulum, model, steps(0, 400))
    t = abs(run["y"][:, 0]).argmin()
    run["y"][t, 0] = 7.0
    assert measured(model, run).y_over[t % N, 0] > 6.8
