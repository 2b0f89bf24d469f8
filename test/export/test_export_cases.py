"""The C outside the set and at its edge, on plants whose right result is known."""

from contextlib import ExitStack

import numpy as np
import pytest

from periodic_rg_ros import Governor, Model, compute_sets
from support.brute_force import Loop
from support.c_governor import C99, CGovernor, closed_loop
from support.random_plants import lag

SPEED = {"A": [[0.9]], "B": [[0.1]], "y_min": [0], "y_max": [0.5]}
SLOW = {"A": [[0.99]], "B": [[0.01]]}
BOTH = pytest.mark.parametrize("single", [False, True], ids=["double", "float"])


@pytest.fixture
def compiled(tmp_path_factory):
    with ExitStack() as running:

        def start(model, single, *options):
            folder, sets = tmp_path_factory.mktemp("c"), compute_sets(model, *options)
            return running.enter_context(CGovernor(sets, folder, single, compiler=C99))

        yield start


def rate_limited(upper):
    return lag(C=[[1], [-0.5]], D=[[0], [0.5]], y_min=[0, -1], y_max=[upper, 1])


@BOTH
def test_it_follows_the_reference_back_from_past_a_limit(compiled, single):
    c = compiled(lag(A=[[0.9]], B=[[0.1]]), single)
    run = closed_loop(c, [0], [2] * 500 + [0] * 100, push=0.002)
    assert run.statuses[499] == "infeasible" and run.mismatch[499]
    assert not run.v[500:].any() and (run.y[501:] < 1).all()


@BOTH
def test_a_slow_plant_is_brought_back_by_the_best_v(compiled, single):
    run = closed_loop(compiled(lag(**SLOW), single), [1.5], [0] * 60, v0=0.95)
    assert (run.y > 1).sum() == 23 and run.statuses[-1] == "passed"


@BOTH
def test_a_healthy_axis_keeps_its_limit(compiled, single):
    A, B = [[0.9, 0.5, 0], [0, 0.5, 0], [0, 0, 0.5]], [[0.1, 0], [0, 0], [0, 0.5]]
    model = Model(A=A, B=B, C=[[1, 0, 0], [0, 0, -0.5]], D=[[0, 0], [0, 0.5]], y_min=-1, y_max=1)
    run = closed_loop(compiled(model, single), [0.9, 2, 0], [[0, 9]] * 60)
    assert run.y[:, 0].max() > 1 and np.abs(run.y[:, 1]).max() <= 1
    assert run.v[-1] == pytest.approx([0, 9])


@BOTH
def test_a_homed_axis_stays_and_leaves_within_its_rate_limit(compiled, single):
    c = compiled(rate_limited(1000), single)
    for rest in (0, 1, 999, 1000):
        for v0 in (rest, None):
            run = closed_loop(c, [rest], [rest] * 5, v0)
            assert set(run.statuses) == {"passed"} and (run.v == rest).all()
    for rest, away in [(0, 50), (1000, 950)]:
        run = closed_loop(c, [rest], [away] * 80 + [rest] * 120, v0=rest)
        assert run.v[79] == away and set(run.statuses) == {"passed", "limited"}
        assert run.v[-1] == pytest.approx(rest, rel=5e-6 * single, abs=0)
        assert np.abs(run.y[:, 1]).max() <= 1 and 0 <= run.y[:, 0].min() <= run.y.max() <= 1000


@pytest.mark.parametrize(("upper", "single"), [(1e6, False), (1e10, False), (1e20, True)])
def test_a_limit_far_away_changes_nothing(compiled, upper, single):
    c = compiled(rate_limited(upper), single)
    for v0 in (1, None):
        assert set(closed_loop(c, [1], [1] * 5, v0).statuses) == {"passed"}


@BOTH
@pytest.mark.parametrize(
    ("more", "formulation"),
    [({}, "fixed"), ({"input_delay": 2, "y_max": [np.inf], "period": 3}, "periodic")],
)
def test_a_speed_of_zero_is_reached_exactly(compiled, more, formulation, single):
    c = compiled(Model(**SPEED | more), single, formulation)
    references = [0] * 20 + [0.375] * 20 + [0] * 1200  # until x underflows in a float
    for x0 in (0, 0.3):
        run = closed_loop(c, [x0], references)
        assert run.v[:, 0].tolist() == references and set(run.statuses) == {"passed"}
        assert run.y.min() >= 0 and not run.mismatch.any()
    assert set(closed_loop(c, [0], [0.375] * 9).statuses) == {"passed"}
    run = closed_loop(c, [0.3], [-1] * 50, v0=0.3)
    assert set(run.statuses) == {"limited"} and run.y.min() >= 0
    assert formulation == "periodic" or run.v[-1] < 1e-8


@BOTH
def test_a_stop_is_held_calmly_through_the_error_of_the_estimate(compiled, single):
    c, loop = compiled(Model(**SPEED, x_error=[0.01]), single), Loop(Model(**SPEED), [0.3])
    c.reset([0.3])
    for error in np.random.default_rng(0).choice([-0.01, 0.01], 200):
        v, status = c.step(loop.x + error, [0], 0)
        loop.step(v)
        assert status == "passed" and not c.mismatch


@BOTH
def test_a_very_slow_lag_leaves_its_limit_and_returns_with_a_short_look(compiled, single):
    c = compiled(Model(**SPEED | {"A": [[0.9999]], "B": [[1e-4]]}), single)
    run = closed_loop(c, [0], [0, 0, 0.375, 0.375, 0, 0], v0=0)
    assert set(run.statuses) == {"passed"} and c.export.cost.edge_operations < 20_000


def test_a_plant_too_slow_to_look_ahead_at_is_not_trapped_on_its_limit(compiled):
    slow = {"A": [[0.5, 0], [1e-5, 1 - 1e-5]], "B": [[0.5], [0]], "C": [[0, 1]]}
    run = closed_loop(compiled(Model(**SPEED | slow), False), [0, 0], [0, 0.49, 0.49], v0=0)
    assert run.statuses[0] == run.statuses[-1] == "passed" and run.y.min() >= 0


@BOTH
def test_a_swinging_plant_is_left_at_rest_and_stops_short_of_its_limit(compiled, single):
    model = Model(A=[[1, 0.1], [-0.4, 0.8]], B=[[0], [0.4]], C=[[1, 0]], y_min=[-1e-6], y_max=[10])
    run = closed_loop(compiled(model, single), [5, 0], [5] * 50 + [-1e-6] * 600 + [5] * 200, v0=5)
    assert set(run.statuses[:50]) == {"passed"} and set(run.statuses[50:650]) == {"limited"}
    assert run.y.min() >= -1e-6 and run.statuses[-1] == "passed"


@BOTH
def test_a_limit_that_could_never_be_left_is_not_entered(compiled, single):
    run = closed_loop(compiled(lag(C=[[1.5]], D=[[-0.5]]), single), [0], [1] * 100 + [0] * 100)
    assert run.v[99] == pytest.approx(0.99, abs=1e-5) and run.statuses[-1] == "passed"
    assert run.y.max() <= 1


def test_a_trim_that_misses_its_limit_by_rounding_hides_no_limit(compiled):
    given = {"A": [[0.5, 1], [0, 0.5]], "B": [[0], [0.25]], "C": [[1, 0]]}
    trims = {"x_trim": [np.sin(np.pi), 0], "y_trim": [np.sin(np.pi)]}
    c = compiled(Model(**given, **trims, y_min=[0], y_max=[10]), single=False)
    assert c.step([5, 12], [5], 0)[1] == "infeasible"


@BOTH
def test_an_open_side_is_followed_however_far(compiled, single):
    c = compiled(lag(y_min=[-1e-6], y_max=[np.inf]), single)
    references = [5] * 9 + [2.0**40] * 60 + [5] * 90 + [0] * 9
    run = closed_loop(c, [0], references, v0=0)
    assert run.v[[8, 68, 158, -1], 0].tolist() == [5, 2.0**40, 5, 0]
    assert set(run.statuses) <= {"passed", "limited"} and run.y.min() >= -1e-6


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_very_near_the_trim_does_not_cut_the_range(compiled, sign):
    low, high = sorted([-1e-3 * sign, 1e8 * sign])
    c = compiled(lag(C=[[1e7]], y_min=[low], y_max=[high]), single=False)
    run = closed_loop(c, [0], sign * np.repeat([5, 20, 0], 40), v0=0)
    assert sign * run.v[[39, 79, -1], 0] == pytest.approx([5, 9.9, 0])
    assert low <= run.y.min() and run.y.max() <= high


def test_a_v0_on_its_limit_is_not_rounded_past_it_by_a_trim(compiled):
    """It is in the output's margin too, so the sets have no say."""
    trim = np.array([[0.1], [3.7]])
    model = lag(v_trim=trim, v_max=trim + 0.995)
    bounds = (model.v_max - trim)[:, 0]
    assert bounds.min() < bounds.max()
    k = int(bounds.argmax())
    c, v0 = compiled(model, single=False), model.v_max[k]
    c.reset(v0)
    assert c.step([0.995], v0, k)[1] != "recovered"
    assert Governor(compute_sets(model), v0=v0).step([0.995], v0, k).status in ("passed", "limited")


@BOTH
def test_each_pending_input_counts_from_its_own_trim(compiled, single):
    model = lag(A=[[-0.5]], B=[[1]], v_trim=[[0.4], [0]], input_delay=1)
    c, loop = compiled(model, single), Loop(model)
    c.reset([0])
    loop.queue = [np.zeros(1)]
    for t in range(20):
        v, status = c.step(loop.x, [5], t % 2)
        loop.step(v)
        assert status == "limited"
    assert -0.02 < loop.excess <= 0


@BOTH
def test_a_slow_drift_or_a_failing_sensor_is_reported_before_the_limit(compiled, single):
    c = compiled(lag(**SLOW, x_error=[0.01]), single)
    for push, bias in [(0.005, 0), (0, -0.5), (0.005, -0.5), (0, 0)]:
        c.reset()
        loop = Loop(c.model, [0.95])
        for t in range(100):
            v, _ = c.step(
                loop.x + (bias * (t >= 20) if push or bias else 0.01 * (-1) ** t), [0.95], 0
            )
            assert c.mismatch or loop.x <= 1
            assert not c.mismatch or t > 20
            loop.step(v)
            loop.x += push * (t >= 20)
        assert c.mismatch == bool(push or bias)


@BOTH
def test_the_misses_that_are_documented_as_harmless_are_forgiven(compiled, single):
    cos, sin = 0.995 * np.cos(0.02), 0.995 * np.sin(0.02)
    c = compiled(Model(A=[[cos, -sin], [sin, cos]], B=[[0.01], [0]], y_min=-1, y_max=1), single)
    assert not closed_loop(c, [0, 0], [0.2] * 1500, push=2e-5).mismatch.any()


@BOTH
def test_states_are_compared_through_a_gap_unless_its_length_is_unknown(compiled, single):
    c = compiled(lag(period=4), single)
    for pole, told, expected in [(0.5, False, False), (0.55, False, True), (0.55, True, False)]:
        c.reset()
        loop = Loop(lag(A=[[pole]], period=4))
        for t in range(0, 40, 2):
            if told:
                c.lose_track()
            v, _ = c.step(loop.x, [0.5], t % 4)
            loop.step(v)
            loop.step(c.hold((t + 1) % 4)[0] if t % 4 else v)
        assert c.mismatch == expected


@BOTH
def test_it_cannot_destabilise_another_plant_where_the_set_has_no_end(compiled, single):
    c = compiled(lag(A=[[0.95]], B=[[0.05]], y_min=None), single)
    for pole, gain, delay in [(-0.9, 0.5, 0), (0.5, -0.5, 0), (0, -0.5, 1), (-0.5, 0.5, 2)]:
        c.reset()
        loop = Loop(c.model.replace(A=[[pole]], B=[[gain]]), [3.0], delay=delay)
        for _ in range(300):
            v, _ = c.step(loop.x, [0.5], 0)
            loop.step(v)
            assert abs(v[0]) <= 5
