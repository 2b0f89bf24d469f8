"""`calibrate` from simulators. `python -m benchmark calibration` has the longer trial."""

from functools import cache, partial

import numpy as np
import pytest

from benchmark import crane
from benchmark.calibration import share, trial
from periodic_rg_ros import Error, Governor, Model, calibrate, compute_sets
from periodic_rg_ros.simulation import arm
from support.calibration import LINEAR, crossings, linear, pendulum, pendulum_model, record, steps


@pytest.mark.parametrize("plant", [arm, crane], ids=["arm", "crane"])
def test_a_real_plant_keeps_its_limits_and_its_range_and_twice_the_load_is_noticed(plant):
    if plant is arm:
        pytest.importorskip("mujoco")
    kind = arm.Arm if plant is arm else crane.Crane
    step, zero = kind().step, np.zeros(len(plant.LIMITS["input_names"]))
    plain = Model.from_simulator(step, x0=plant.X0, v_trim=zero, **plant.LIMITS)
    before, after = compute_sets(plain), compute_sets(calibrate(plain, step, ticks=4000))
    run = partial(trial, x0=plain.x_trim[0], period=plant.PERIOD)
    r = plant.references(7, 1500)
    assert run(step, r=r, governor=Governor(before)).crossings(plant.LIMITS) > 0
    governed = run(step, r=r, governor=Governor(after))
    assert governed.crossings(plant.LIMITS) == 0 and governed.alarm.mean() <= 0.01
    assert share(after, before) >= 0.8
    assert run(kind(2.0).step, r=r[: plant.PERIOD], governor=Governor(after)).alarm.any()


@cache
def calibrated(seed):
    return calibrate(pendulum_model(), pendulum, seed, ticks=1000)


def test_the_seed_decides_the_result():
    assert calibrated(0) == calibrate(pendulum_model(), pendulum, seed=0, ticks=1000)
    assert calibrated(0) != calibrated(1)
    assert "no limit crossed" in calibrated(0).evidence[1]


def test_a_governor_that_plans_ahead_is_explored_with_if_asked_for():
    model = calibrate(pendulum_model(), pendulum, ticks=1000, horizon=3)
    assert "horizon 3" in model.evidence[0]
    assert (model.x_drift_error != calibrated(0).x_drift_error).any()
    with pytest.warns(UserWarning, match="shorter horizon, 3.*horizon=4"):
        Governor(compute_sets(model), horizon=4)


def test_a_linear_plant_loses_nothing_and_an_endless_range_stays_endless():
    model = calibrate(LINEAR.replace(y_min=None), linear, ticks=500)
    assert model.y_error_max.max() < 1e-9 and np.isinf([model.v_min, model.v_max]).all()


def test_an_endless_range_of_another_plant_ends_where_it_was_explored():
    model = calibrate(pendulum_model().replace(y_min=None), pendulum, ticks=500)
    assert np.isfinite(model.v_min).all()
    assert crossings(model, record(pendulum, model, steps(1, 500, 50.0), True)) == 0


def test_a_plant_that_runs_away_within_the_models_range_is_kept_from_there():
    def step(_k, x, v):  # has no rest beyond v = 0.54
        return x + 0.5 * (v - x + 0.5 * x**3), x

    plain = Model.from_simulator(step, x0=0, v_trim=0, period=1, y_min=-1, y_max=1)
    model = calibrate(plain, step, ticks=600)
    run = record(step, model, steps(1, 500), True)
    assert 0.3 < model.v_max.item() < 0.55
    assert crossings(model, run) == 0 and not run["alarm"].any()


def test_a_trim_beyond_the_limits_is_no_reason_to_fail_the_check():
    model = calibrate(pendulum_model().replace(y_min=[0.3, -5.0]), pendulum, ticks=600)
    assert "no limit crossed, 0 alarms" in model.evidence[1]


def test_an_observer_is_kept_and_does_not_change_what_is_measured():
    observer = {"C_measured": [[1.0, 0.0]], "measurement_error": [1e-3]}
    model = calibrate(pendulum_model().replace(**observer), pendulum, ticks=1000)
    assert model == calibrated(0).replace(**observer)


def test_a_delay_and_noise_are_allowed_for():
    rng = np.random.default_rng(0)

    def noisy(k, x, v):
        ahead, y = linear(k, x, v)
        return ahead + rng.uniform(-0.01, 0.01, 2), y

    model = calibrate(LINEAR.replace(input_delay=2), noisy, ticks=1500)
    assert model.x_step_error.min() > 0.019 and model.x_step_error.max() < 0.021


def test_the_simulator_of_another_plant_is_refused():
    with pytest.raises(Error, match="strays too far"):
        calibrate(LINEAR, lambda k, x, v: (x, [9.0, 9.0]), ticks=100)
    with pytest.raises(Error, match="gives 1 outputs, and the model has 2"):
        calibrate(LINEAR, lambda k, x, v: (x, 0.0))
