"""At the edge of the set: resting in the margin, and references on a limit."""

import numpy as np
import pytest

from periodic_rg_ros import Governor, Model, compute_sets
from support.brute_force import Loop
from support.edge_plants import edge_plant, excesses, governed, in_units, some_way, steady
from support.random_plants import lag

LAWS = ("scalar", "vector", "command")
SWINGING = {"A": [[1, 0.1], [-0.4, 0.8]], "B": [[0], [0.4]], "C": [[1, 0]]}
SPEED = {"A": [[0.9]], "B": [[0.1]], "y_min": [0], "y_max": [0.5]}


def rate_limited(upper):
    return lag(C=[[1], [-0.5]], D=[[0], [0.5]], y_min=[0, -1], y_max=[upper, 1])


def statuses(steps):
    return {str(step.status) for step in steps}


@pytest.mark.parametrize("v0_given", [True, False])
@pytest.mark.parametrize(
    ("upper", "rest"), [(1000, 0), (1000, 1000), (1e6, 1), (1e10, 1), (1e20, 1), (np.inf, 1)]
)
def test_a_homed_axis_stays(upper, rest, v0_given):
    governor = Governor(compute_sets(rate_limited(upper)), v0=rest if v0_given else None)
    steps, _ = governed(governor, [rest], [rest] * 5)
    assert statuses(steps) == {"passed"} and all(step.v == rest for step in steps)


def test_it_leaves_the_margin_within_its_rate_limit_and_comes_back():
    governor = Governor(compute_sets(rate_limited(1000)), v0=1000)
    steps, y = governed(governor, [1000], [950] * 80 + [1000] * 120)
    assert steps[79].v == 950 and steps[-1].v == 1000 and statuses(steps) == {"passed", "limited"}
    assert np.abs(y[:, 1]).max() <= 1 and y[:, 0].max() <= 1000


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
@pytest.mark.parametrize("x0", [0, 0.3])
@pytest.mark.parametrize("more", [{}, {"input_delay": 2}, {"y_max": [np.inf]}])
def test_a_speed_of_zero_is_reached_exactly(x0, more, formulation):
    sets = compute_sets(Model(**SPEED | more, period=3), formulation)
    steps, y = governed(Governor(sets), [x0], [0] * 20 + [0.4] * 20 + [0] * 400)
    assert [step.v[0] for step in steps] == [0] * 20 + [0.4] * 20 + [0] * 400
    assert statuses(steps) == {"passed"} and y.min() >= 0


@pytest.mark.parametrize("law", LAWS[1:])
def test_one_axis_stands_still_while_another_is_limited(law):
    model = Model(A=0.9 * np.eye(2), B=0.1 * np.eye(2), y_min=[0, -1], y_max=[0.5, 1])
    steps, _ = governed(Governor(compute_sets(model), law), [0.2, 0], [[0, 3]] * 9 + [[0, -3]] * 9)
    assert all(step.v[0] == 0 and abs(step.v[1]) == pytest.approx(0.99) for step in steps)
    assert all(step.limiting.startswith("y1") for step in steps)


def test_a_stop_is_held_calmly_through_the_error_of_the_estimate():
    governor = Governor(compute_sets(Model(**SPEED, x_error=[0.01])), v0=0.3)
    loop, rng = Loop(Model(**SPEED), [0.3]), np.random.default_rng(0)
    for _ in range(200):
        step = governor.step(loop.x + rng.choice([-0.01, 0.01]), 0)
        loop.step(step.v)
        assert step.status == "passed" and not step.mismatch


@pytest.mark.parametrize(("lower", "r"), [(0, 0), (-10, -10)])
def test_a_plant_that_swings_stops_short_of_a_limit_and_says_why(lower, r):
    sets = compute_sets(Model(**SWINGING, y_min=[lower], y_max=[10]))
    steps, y = governed(Governor(sets, v0=5), [5, 0], [r] * 600)
    assert y.min() >= lower and statuses(steps) == {"limited"}
    assert steps[-1].limiting == f"y0 >= {lower} (steady-state margin)"


def test_a_limit_that_could_never_be_left_is_not_entered():
    """This output starts the wrong way, so from the limit every move would cross it."""
    model = lag(C=[[1.5]], D=[[-0.5]])
    steps, y = governed(Governor(compute_sets(model)), [0], [1] * 100 + [0] * 100)
    assert steps[99].v == pytest.approx(0.99) and steps[-1].status == "passed" and y.max() <= 1


@pytest.mark.parametrize("lower", [0, -1e-16, -1e-12, -1e-6])
@pytest.mark.parametrize("upper", [10, np.inf])
def test_a_limit_just_beside_the_trim_leaves_the_range_whole(lower, upper):
    steps, y = governed(
        Governor(compute_sets(lag(y_min=[lower], y_max=[upper]))), [0], [5] * 9 + [0] * 9
    )
    assert statuses(steps) == {"passed"} and y.min() >= lower


def test_a_swinging_plant_at_rest_is_left_there():
    sets = compute_sets(Model(**SWINGING, y_min=[-1e-6], y_max=[10]))
    assert statuses(governed(Governor(sets, v0=5), [5, 0], [5] * 50)[0]) == {"passed"}


def test_each_pending_input_counts_from_its_own_trim():
    model = lag(A=[[-0.5]], B=[[1]], v_trim=[[0.4], [0]], input_delay=1)
    governor, loop = Governor(compute_sets(model), v0=0), Loop(model)
    loop.queue = [np.zeros(1)]
    for _ in range(20):
        step = governor.step(loop.x, 5)
        loop.step(step.v)
        assert step.status == "limited" and step.prediction_error < 1e-6
    assert loop.excess <= 0


@pytest.mark.parametrize("seed", range(30))
def test_at_rest_within_its_limits_and_asked_to_stay_it_stays(seed):
    sets, rng = edge_plant(seed), np.random.default_rng(seed)
    for share in (1.0, 1 - 1e-7, 0.995, 0.0):
        v = share * some_way(sets, rng)
        for v0 in (v, None):
            governor = Governor(sets, LAWS[seed % 3], v0=v0)
            steps, _ = governed(governor, steady(sets.model, v)[0], [v] * 8)
            assert statuses(steps) == {"passed"}


@pytest.mark.parametrize("seed", range(30))
def test_references_on_the_limits_cross_none_and_leave_no_trap(seed):
    sets, rng = edge_plant(seed), np.random.default_rng(seed)
    model, first = sets.model, some_way(sets, rng)
    references = [first] * 30 + [some_way(sets, rng)] * 30 + [0 * first] * 30
    governor = Governor(sets, LAWS[seed % 3], v0=0.5 * first)
    steps, y = governed(governor, steady(model, 0.5 * first)[0], references + [0.4 * first] * 400)
    assert statuses(steps) <= {"passed", "limited"} and steps[-1].status == "passed"
    assert excesses(model, y).max() <= 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_a_plant_that_cannot_overshoot_reaches_both_its_limits_exactly(seed):
    rng = np.random.default_rng(seed)
    n, low = rng.integers(1, 4), (0, -1, 0.25, -1e-9)[seed % 4]
    poles = rng.uniform(0, 0.9, n)  # lags in a row
    A = np.diag(poles) + np.diag(1 - poles[1:], -1)
    given = {"A": A, "B": (1 - poles[0]) * np.eye(n)[:, :1], "C": np.eye(n)[-1:]}
    model = in_units(Model(**given, y_min=[low], y_max=[2], period=1 + seed % 3), rng)
    references = [low] * 150 + [2] * 150 + [1] * 150
    steps, y = governed(Governor(compute_sets(model), v0=1), steady(model, [1])[0], references)
    assert [steps[t].v[0] for t in (149, 299, 449)] == [low, 2, 1]
    assert statuses(steps) <= {"passed", "limited"} and excesses(model, y).max() <= 1e-12


@pytest.mark.parametrize("slowness", [1e-4, 1e-6])
def test_a_very_slow_plant_leaves_its_limit_and_stops_on_it(slowness):
    sets = compute_sets(lag(A=[[1 - slowness]], B=[[slowness]], y_min=[0], y_max=[0.5]))
    steps, _ = governed(Governor(sets, v0=0), [0], [0, 0.4, 0.4, 0, 0])
    assert statuses(steps) == {"passed"}


def test_a_plant_too_slow_to_look_ahead_is_not_trapped_on_its_limit():
    A, B = np.diag([1 - 2e-5, 1 - 1e-5]), np.diag([2e-5, 1e-5])
    sets = compute_sets(Model(A=A, B=B, y_min=0, y_max=0.5))
    steps, _ = governed(Governor(sets, v0=[0, 0]), [0, 0], [[0, 0], [0.4, 0.3], [0.4, 0.3]])
    assert statuses(steps) == {"passed"}


def test_a_far_limit_keeps_no_reference_from_a_plant_that_overshoots():
    """The trim is on the lower limit, whose scale then comes from the far one."""
    model = Model(**SWINGING, y_min=0, y_max=1e6)
    governor, loop = Governor(compute_sets(model), v0=1.0), Loop(model, np.array([1.0, 0.0]))
    for _ in range(400):
        step = governor.step(loop.x, 0.02)
        assert loop.step(step.v)[0] >= 0
    assert step.status == "passed"


def test_a_vast_reference_away_from_a_limit_that_is_ridden_raises_no_alarm():
    model = Model(A=0.5, B=0.5, E=1, w_max=0.1, y_max=1)
    governor, x = Governor(compute_sets(model)), 0.0
    for r in [2.0] * 40 + [-1e9]:
        step = governor.step(x, r)
        x = 0.5 * x + 0.5 * step.v[0] + 0.1
        assert step.status in ("passed", "limited")


def test_a_limit_very_near_the_trim_does_not_cut_the_range_in_any_units():
    model = lag(C=[[1e7]], y_min=[-1e-3], y_max=[1e8])
    steps, y = governed(Governor(compute_sets(model)), [0], [5] * 40 + [20] * 40 + [0] * 5)
    assert [step.v[0] for step in (steps[39], steps[79], steps[-1])] == pytest.approx([5, 9.9, 0])
    assert y.min() >= -1e-3 and y.max() <= 1e8
