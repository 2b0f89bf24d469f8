"""`Model.from_simulator`, against derivatives worked out by hand."""

import math

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, load_model

N, DT = 6, 0.1
LIMITS = {"y_min": [-2.0, -9.0], "y_max": [2.0, 9.0]}


def pendulum(k, x, v):
    torque = 4 * (v[0] - x[0]) - 3 * x[1] + math.cos(2 * math.pi * k / N)
    return [x[0] + DT * x[1], x[1] + DT * (torque - 2 * math.sin(x[0]))], [math.sin(x[0]), torque]


def linearised(step=pendulum, **changes):
    return Model.from_simulator(
        step, **{"x0": [0.0, 0.0], "v_trim": [0.7], "period": N, **LIMITS, **changes}
    )


def by_hand(model):
    angle = model.x_trim[:, 0]
    A = np.array([[[1, DT], [-DT * (4 + 2 * math.cos(a)), 1 - 3 * DT]] for a in angle])
    return A, np.array([[[math.cos(a), 0], [-4, -3]] for a in angle])


def test_the_orbit_closes_and_the_matrices_are_its_derivatives():
    model = linearised(sample_time=DT, output_names=["height", "torque"])
    for k in range(N):
        x, y = pendulum(k, model.x_trim[k], [0.7])
        np.testing.assert_allclose(x, model.x_trim[(k + 1) % N], atol=1e-10)
        np.testing.assert_allclose(y, model.y_trim[k], atol=1e-10)
    A, C = by_hand(model)
    np.testing.assert_allclose(model.A, A, atol=1e-8)
    np.testing.assert_allclose(model.C, C, atol=1e-8)
    np.testing.assert_allclose(model.B, np.broadcast_to([[0], [4 * DT]], (N, 2, 1)), atol=1e-8)
    np.testing.assert_allclose(model.D, np.broadcast_to([[0], [4]], (N, 2, 1)), atol=1e-8)
    assert (model.sample_time, model.output_names) == (DT, ("height", "torque"))


@pytest.mark.parametrize("seed", range(8))
def test_any_units_give_the_same_model(seed):
    ux, uv, uy = (10.0 ** np.random.default_rng([seed, n]).uniform(-12, 12, n) for n in (2, 1, 3))
    uy, trim = uy[:2], 0.7 * (seed % 2)

    def scaled(k, x, v):
        ahead, y = pendulum(k, x / ux, v / uv)
        return ahead * ux, y * uy

    plain = linearised(v_trim=[trim])
    model = linearised(scaled, v_trim=trim * uv, **{key: uy * each for key, each in LIMITS.items()})
    np.testing.assert_allclose(model.x_trim / ux, plain.x_trim, atol=1e-8)
    np.testing.assert_allclose(model.A * ux / ux[:, None], plain.A, atol=1e-7)
    np.testing.assert_allclose(model.B * uv / ux[:, None], plain.B, atol=1e-7)
    np.testing.assert_allclose(model.C * ux / uy[:, None], plain.C, atol=1e-7)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("limits", [{}, {"y_min": 0.0}])
def test_a_rest_at_zero_with_no_limit_to_give_a_size(unit, limits):
    def step(_k, x, v):
        ahead = unit * (0.5 * np.sin(x / unit) + 0.25 * np.tanh(v / unit))
        return ahead, x

    model = Model.from_simulator(step, x0=0.0, v_trim=0.0, period=1, **limits)
    assert (model.A.item(), model.B.item()) == pytest.approx((0.5, 0.25), rel=1e-4)


def test_single_precision_is_enough():
    def coarse(k, x, v):
        return [np.float32(part) for part in pendulum(k, np.float32(x), np.float32(v))]

    model = linearised(coarse)
    np.testing.assert_allclose(model.A, by_hand(model)[0], atol=2e-3)


def test_a_plant_too_slow_to_settle_by_waiting():
    model = Model.from_simulator(
        lambda _k, x, v: (x + 1e-5 * (v - np.sqrt(x)), x), x0=3.0, v_trim=2.0, period=3, y_max=9.0
    )
    np.testing.assert_allclose(model.x_trim, 4.0, rtol=1e-7)


def test_each_row_of_y_is_an_instant_and_the_model_survives_a_file(tmp_path):
    def twice(k, x, v):
        ahead, y = pendulum(k, x, v)
        return ahead, [y, [2 * x[1], v[0]]]

    model = linearised(twice)
    np.testing.assert_allclose(model.C_within[2], [[0, 2], [0, 0]], atol=1e-8)
    np.testing.assert_allclose(model.D_within[2], [[0], [1]], atol=1e-8)
    np.testing.assert_allclose(model.y_trim_within[:, 0], 2 * model.x_trim[:, 1])
    model.save(tmp_path / "model.yaml")
    assert load_model(tmp_path / "model.yaml") == model


def test_a_simulator_may_overwrite_its_arguments_and_reuse_its_results():
    kept = np.zeros(2)

    def frugal(k, x, v):
        x[:], kept[:] = pendulum(k, x, v)
        v[:] = np.nan
        return x, kept

    assert linearised(frugal) == linearised()


def test_v_trim_may_vary_over_the_period():
    trim = np.linspace(0, 0.5, N)[:, None]
    model = linearised(v_trim=trim)
    np.testing.assert_array_equal(model.v_trim, trim)
    np.testing.assert_allclose(pendulum(4, model.x_trim[4], trim[4])[0], model.x_trim[5])


@pytest.mark.parametrize(
    ("ahead", "x0"),
    [
        (lambda x, v: 1.5 * x + v, 1.0),
        (lambda x, v: 1.01 * x + v, 0.0),
        (lambda x, v: x + v, 0.0),
        (lambda x, v: x + 0.1 + v, 0.0),
        (lambda x, v: (x + 0.1 + v) % 1, 0.0),
        (lambda x, v: 3.2 * x * (1 - x) + v, 0.3),
        (lambda x, v: 3.9 * x * (1 - x) + v, 0.3),
        (lambda x, v: np.array([math.exp(x[0])]) + v, 0.0),
    ],
    ids=[
        "diverges",
        "balanced",
        "integrator",
        "clock",
        "winds",
        "two_periods",
        "chaos",
        "overflows",
    ],
)
def test_no_stable_orbit_is_refused(ahead, x0):
    with pytest.raises(Error, match="no stable orbit"):
        Model.from_simulator(
            lambda _k, x, v: (ahead(x, v), x), x0=x0, v_trim=0.0, period=1, y_min=-5, y_max=5
        )


@pytest.mark.parametrize("fault", ["noise", "filter", "own state", "own clock"])
def test_a_simulator_that_is_not_repeatable_is_refused(fault):
    rng, hidden = np.random.default_rng(0), {"v": 0.0, "x": [0.0, 0.0], "k": -1}

    def step(k, x, v):
        hidden["v"] += 0.5 * (v[0] - hidden["v"])
        hidden["k"] += 1
        hidden["x"], y = pendulum(
            hidden["k"] if fault == "own clock" else k,
            hidden["x"] if fault == "own state" else x,
            {"noise": v + 1e-3 * rng.normal(), "filter": [hidden["v"]]}.get(fault, v),
        )
        return hidden["x"], y

    with pytest.raises(Error, match="not repeatable"):
        linearised(step)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x0": None}, "x0 is missing"),
        ({"A": 0.5}, "A: comes from the simulator"),
        ({"ymax": 1}, "y_max"),
        ({"y_max": [1, 2, 3]}, "y_max: has 3 numbers"),
        ({"v_trim": np.zeros((4, 1))}, "v_trim: .* each of the 6"),
        ({"step": "arm.xml"}, "is a str"),
        ({"step": lambda k, x, v: x}, "must return"),
        ({"step": lambda k, x, v: (x[:1], x)}, "state of 1 numbers"),
        ({"step": lambda k, x, v: (x, np.zeros((k + 1, 2)))}, "same number of instants"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(Error, match=message):
        linearised(**changes)
