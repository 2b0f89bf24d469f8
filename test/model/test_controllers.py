import numpy as np
import pytest
from scipy import signal
from scipy.linalg import solve_discrete_are

from periodic_rg_ros import Model, periodic_observer
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.model.monodromy import multipliers

pytestmark = pytest.mark.filterwarnings("error")

MOTOR = Model(A=0.9, B=0.1, x_trim=3, v_trim=2, sample_time=0.1, state_names="speed")


def step(model, k, x, v, w):
    dx, dv = x - model.x_trim[k], v - model.v_trim[k]
    ahead = model.x_trim[(k + 1) % model.period] + model.A[k] @ dx + model.B[k] @ dv
    return ahead + model.E[k] @ w, model.y_trim[k] + model.C[k] @ dx + model.D[k] @ dv + model.F[
        k
    ] @ w


@pytest.mark.parametrize("observer", [False, True])
def test_the_closed_loop_is_the_plant_beside_its_controller(observer):
    draw = np.random.default_rng(0).normal
    shapes = {"A": (3, 3), "B": (3, 2), "C": (1, 3), "D": (1, 2), "E": (3, 1), "F": (1, 1)}
    shapes |= {"x_trim": (3,), "v_trim": (2,), "y_trim": (1,), "C_measured": (2, 3)}
    arrays = {key: draw(size=(2, *shape)) for key, shape in shapes.items()}
    plant = Model(**arrays, w_max=1, measurement_error=["0.1 0.2", "0.1 inf"])
    Ac, Bc, Cc, Dc = (draw(size=(2, *shape)) for shape in ((3, 3), (3, 3), (2, 3), (2, 3)))
    K, G, L = draw(size=(2, 2, 3)), draw(size=(2, 2, 1)), periodic_observer(plant)
    loop = plant.close_loop(K, G) if observer else plant.close_loop(Model(A=Ac, B=Bc, C=Cc, D=Dc))
    assert loop.w_max.tolist() == [[1, 0.1, 0.2], [1, 0.1, 0]]
    assert (loop.C_measured == np.dstack([plant.C_measured, np.zeros((2, 2, 3))])).all()
    x, c, both = plant.x_trim[0], np.zeros(3), loop.x_trim[0]
    for k in [0, 1, 0, 1, 0]:
        v, w, e, read = draw(size=1), draw(size=1), draw(size=2), np.array([1, k == 0])
        m = (plant.C_measured[k] @ (x - plant.x_trim[k]) + e) * read
        if observer:
            u = G[k] @ v - K[k] @ c
            c = plant.A[k] @ c + plant.B[k] @ u + L[k] @ (m - read * (plant.C_measured[k] @ c))
        else:
            u, c = Cc[k] @ c + Dc[k] @ [*m, *v], Ac[k] @ c + Bc[k] @ [*m, *v]
        x, y = step(plant, k, x, u + plant.v_trim[k], w)
        both, outputs = step(loop, k, both, v, [*w, *(e * read)])
        np.testing.assert_allclose([*both[:3], *outputs], [*x, *y, *(u + plant.v_trim[k])])


@pytest.mark.parametrize(
    "pi",
    [
        Model(A=1, B=0.1, C=3, D=2),
        Model(A=1, B="-0.1 0.1", C=3, D="-2 2", v_trim=[0, 3], y_trim=0),
        signal.lti([2, 3], [1, 0]),
        signal.dlti(1, 0.1, 3, 2, dt=0.1),
    ],
)
def test_a_pi_controller_brings_the_speed_to_an_absolute_setpoint(pi):
    loop = MOTOR.close_loop(pi)
    assert loop.state_names == ("speed", "controller0")
    x, y = step(loop, 0, loop.x_trim[0], [4], [])
    assert y.tolist() == [3, 2 + 2]
    for _ in range(300):
        x, y = step(loop, 0, x, [4], [])
    np.testing.assert_allclose(y, [4, 3])


@pytest.mark.parametrize("units", [(1, 1), (1e5, 1e-4)])
def test_the_designed_observer_beats_kalmans_in_the_worst_case_in_any_units(units):
    A, C, E, units = np.array([[1, 1], [0, 1.0]]), np.array([[1, 1.0]]), np.eye(2), np.array(units)

    def worst(L):
        pushes = np.hstack([0.1 * E, 0.05 * L])
        return sum(
            abs(np.linalg.matrix_power(A - L @ C, j) @ pushes).sum(axis=1) for j in range(99)
        )

    P = solve_discrete_are(A.T, C.T, 0.01 * E, 0.05**2)
    sensor = {"C_measured": C / units, "measurement_error": 0.05}
    plant = Model(A=A * units[:, None] / units, E=E * units, w_max=0.1, **sensor)
    designed = worst(periodic_observer(plant)[0] / units[:, None])
    assert (designed < worst(A @ P @ C.T / (C @ P @ C.T + 0.05**2))).all()
    np.testing.assert_allclose(designed, [0.15, 0.30], rtol=0.01)  # the deadbeat observer's


def test_an_observer_is_designed_for_a_slow_exact_sensor_and_no_disturbance():
    plant = Model(A="1 0.1; 0 1", C_measured=["1 0", "0 0", "0 0"], period=3)
    errors = plant.A - periodic_observer(plant) @ plant.C_measured
    assert abs(multipliers(errors)[0]) < 0.9


@pytest.mark.parametrize(
    ("plant", "arguments", "message"),
    [
        (MOTOR, [Model(A=np.eye(2), B="1; 1")], "the controller: has 1 inputs and 2 outputs"),
        (MOTOR, [Model(A=1, B=1, sample_time=1)], "has the sample time 1"),
        (MOTOR, [Model(A=1, B=1, period=2)], "has 2 timeslots"),
        (MOTOR, [Model(A=1, B=1, y_max=1)], "limits on its outputs"),
        (MOTOR, [Model(A=1, B=1, input_delay=1)], "has input_delay"),
        (MOTOR, [Model(A=1, B=1), 1], "G: goes only with gains"),
        (MOTOR.replace(y_error_max=1), [1], "Close the loop first"),
        (Model(A="1 1; 0 1", B="0; 1", C_measured="0 1"), ["1 1"], "not detectable: a mode of x0"),
    ],
)
def test_refusals(plant, arguments, message):
    with pytest.raises(ModelError, match=message):
        plant.close_loop(*arguments)
