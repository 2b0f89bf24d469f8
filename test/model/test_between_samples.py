import numpy as np
import pytest
from scipy.integrate import solve_ivp

from periodic_rg_ros import Governor, Model, compute_sets, verify_sets
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.model.limits import all_outputs

pytestmark = pytest.mark.filterwarnings("error")

R = np.random.default_rng(2).normal(size=(3, 4, 4))
SMOOTH = lambda t: R[0] + R[1] * np.sin(2 * np.pi * t)  # noqa: E731
SYSTEMS = {  # [A B E; C D F], with two states and two outputs
    "smooth": SMOOTH,
    "ringing": lambda t: R[0] + 25 * np.array([[0, 1, 0, 0], [-1, 0, 1, 0], [0] * 4, [0] * 4]),
    "stiff": lambda t: SMOOTH(t) - np.diag([60, 0, 0, 0]),
    "switched": lambda t: R[0] if t < 0.2 else R[2],
}


def blocks(matrix):
    places = {"A": np.s_[:2, :2], "B": np.s_[:2, 2:3], "E": np.s_[:2, 3:]}
    places |= {"C": np.s_[2:, :2], "D": np.s_[2:, 2:3], "F": np.s_[2:, 3:]}
    return {key: lambda t, at=at: matrix(t)[at] for key, at in places.items()}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_instants_enclose_the_true_output_closely(name):
    matrix, trim = SYSTEMS[name], lambda t: np.array([np.cos(6 * np.pi * t + 1), 5])
    model = Model.from_continuous(
        **blocks(matrix), y_trim=trim, w_max=1, period=2, cycle_time=1, between_samples=True
    )
    rows = all_outputs(model)
    z = np.random.default_rng(0).normal(size=(4, 200))
    for k in range(2):
        times = (k + np.linspace(0, 1 - 1e-12, 2000)) / 2
        flow = solve_ivp(
            lambda t, top: (matrix(t)[:2] @ np.vstack([top.reshape(2, 4), np.eye(4)[2:]])).ravel(),
            times[[0, -1]],
            np.eye(4)[:2].ravel(),
            "DOP853",
            times,
            rtol=1e-12,
            atol=1e-13,
        ).y.T.reshape(-1, 2, 4)
        y = np.array(
            [
                matrix(t)[2:] @ np.vstack([top @ z, z[2:]]) + trim(t)[:, None]
                for t, top in zip(times, flow, strict=True)
            ]
        )
        points = np.hstack([rows.C[k], rows.D[k], rows.F[k]]) @ z + rows.y_trim[k][:, None]
        spare = points.reshape(-1, 2, 200).max(axis=0) - y.max(axis=0)
        assert spare.min() > -1e-8
        assert spare.max() < 0.02 * np.abs(y).max()


def worst_position(sets):
    """The peak of a spring that rings once in 2.3 ticks, on a grid 50 times finer than they."""
    fine = Model.from_continuous(**{**SPRING, "sample_time": 0.02})
    governor, x, worst = Governor(sets, v0=0), np.zeros(2), 0.0
    for r in np.random.default_rng(0).choice([-2.0, 2.0], 20).repeat(6):
        step = governor.step(x, r)
        assert step.status in ("passed", "limited")
        for _ in range(50):
            x = fine.A[0] @ x + fine.B[0] @ step.v
            worst = max(worst, abs(x[0]))
    return worst


SPRING = {"A": "0 1; -7.5 -0.5", "B": "0; 7.5", "C": "1 0", "y_min": -1, "y_max": 1}
SPRING |= {"period": 1, "sample_time": 1}


def test_the_governor_keeps_the_limits_between_ticks_where_the_plain_sets_do_not():
    sets = compute_sets(Model.from_continuous(**SPRING, between_samples=True))
    assert 0.98 < worst_position(sets) <= 1
    assert verify_sets(sets)
    assert worst_position(compute_sets(Model.from_continuous(**SPRING))) > 1.03


def test_closing_the_loop_keeps_the_instants():
    plant = Model.from_continuous(**SPRING, v_trim=3, between_samples=True)
    loop = plant.close_loop([0.2, 0.1])
    np.testing.assert_allclose(
        loop.C_within[0, ::2], plant.C_within[0] - plant.D_within[0] * [0.2, 0.1]
    )
    assert (loop.C_within[0, 1::2] == [-0.2, -0.1]).all() and (
        loop.y_trim_within[0, 1::2] == 3
    ).all()


def test_a_limit_that_is_a_function_holds_at_its_tightest():
    limits = {"y_max": lambda t: 2 + (t - 0.3) ** 2, "y_min": lambda t: -1 if t > 1.9 else None}
    model = Model.from_continuous(A=-1, **limits, period=3, sample_time=1, between_samples=True)
    np.testing.assert_allclose(model.y_max.ravel(), [2, 2.49, 4.89], atol=1e-10)
    assert model.y_min.ravel().tolist() == [-np.inf, -1, -1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x_trim": ["0 0", "1 0"], "y_trim": 0, "period": 2}, "trim between the ticks"),
        ({"S": lambda t: [[1 + t]]}, "S that is a function"),
        ({"A": "0 1; -1e6 -0.1"}, "too fast"),
        ({"between_samples": "often"}, "between_samples: 'often' is not known"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ModelError, match=message):
        Model.from_continuous(**{**SPRING, "between_samples": True, **change})
