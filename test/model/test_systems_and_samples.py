import control
import numpy as np
import pytest
from scipy import signal
from scipy.linalg import block_diag

from periodic_rg_ros import Model
from periodic_rg_ros.errors import ModelError

pytestmark = pytest.mark.filterwarnings("error")

A, B, C, D = np.array([[0, 1], [-4, -1.0]]), np.array([[0], [4.0]]), np.eye(2)[:1], np.eye(1)
HELD = signal.cont2discrete((A, B, C, D), 0.1)[:4]
TIMES = np.array([0.02, 0.1, 0.23, 0.3, 0.41, 0.5, 0.58, 0.72, 0.8, 0.93])


@pytest.mark.parametrize(
    ("system", "timing"),
    [
        (control.ss(A, B, C, D), {"period": 3, "cycle_time": 0.3}),
        (signal.StateSpace(A, B, C, D), {"period": 3, "sample_time": 0.1}),
        ([signal.lti(A, B, C, D)] * 3, {"cycle_time": 0.3}),
        (control.ss(*HELD, 0.1), {"period": 3}),
        (control.ss(*HELD, True), {"period": 3, "cycle_time": 0.3}),
        (signal.StateSpace(*HELD, dt=0.1), {"cycle_time": 0.3}),
        ([signal.dlti(*HELD, dt=0.1)] * 3, {}),
    ],
)
def test_every_kind_of_system_gives_scipys_zero_order_hold(system, timing):
    model = Model.from_system(system, y_max=2, **timing)
    assert (model.period, model.sample_time) == (3, pytest.approx(0.1))
    for key, expected in zip("ABCD", HELD, strict=True):
        np.testing.assert_allclose(getattr(model, key), [expected] * 3, atol=1e-13)


def test_a_list_has_one_system_a_timeslot_and_labels_become_names():
    systems = [control.ss(-a, 1, 1, 0, states="speed", outputs="load") for a in (1, 2)]
    model = Model.from_system(systems, sample_time=1)
    np.testing.assert_allclose(model.A.ravel(), np.exp([-1, -2]))
    assert model.state_names + model.input_names + model.output_names == ("speed", "v0", "load")


@pytest.mark.parametrize("system", [control.tf(2, [1, 2]), signal.lti([], [-2], 2)])
def test_a_transfer_function_is_realised_with_a_warning_about_its_states(system):
    with pytest.warns(UserWarning, match="realisation"):
        model = Model.from_system(system, sample_time=0.5)
    assert (model.C @ model.B).item() == pytest.approx(1 - np.exp(-1))


@pytest.mark.parametrize(
    ("system", "keywords", "message"),
    [
        ((A, B, C, D), {}, "no system"),
        (control.ss(A, B, C, D), {"cycle_time": 1}, "timing is missing"),
        (control.ss(A, B, C, D, None), {"sample_time": 1}, "continuous or discrete"),
        (control.ss(*HELD, 0.1), {"period": 4, "cycle_time": 1}, "dt is 0.1"),
        (control.ss(*HELD, 0.1), {"between_samples": True}, "needs a continuous system"),
        (control.ss(*HELD, 0.1), {"C": [0, 1]}, "C: comes from the system"),
        ([control.ss(*HELD, 0.1), control.ss(A, B, C, D)], {}, "differ in their sample time"),
        ([control.ss(-1, 1, 1, 0), control.ss(A, B, C, D)], {}, "differ in the size"),
        (control.nlsys(lambda t, x, u, p: -x, states=1, inputs=1), {}, "from_simulator"),
    ],
)
def test_refusals_of_from_system(system, keywords, message):
    with pytest.raises(ModelError, match=message):
        Model.from_system(system, **keywords)


@pytest.mark.parametrize(
    "system", [control.ss(A, B, C, D), control.tf(1, [1, 1]), [signal.lti(A, B, C, D)]]
)
def test_a_system_in_place_of_a_matrix_is_sent_to_from_system(system):
    with pytest.raises(ModelError, match="from_system"):
        Model.from_continuous(A=system, period=4, cycle_time=1)
    with pytest.raises(ModelError, match="from_system"):
        Model(A=system)


def periodic(t):
    return A + np.sin(2 * np.pi * t) * np.array([[0, 0], [1, 0.3]])


@pytest.mark.parametrize("times", [TIMES, TIMES[::-1] + 7, np.append(TIMES, 1.02)])
def test_uneven_samples_give_the_model_of_the_function_they_came_from(times):
    given = {"A": periodic, "C": lambda t: [[1, np.cos(2 * np.pi * t)]]}
    given["y_trim"] = lambda t: [np.sin(2 * np.pi * t)]
    rest = {"B": B, "period": 4, "cycle_time": 1, "y_max": [1, 2, 3, 4]}
    samples = {key: [function(t) for t in times] for key, function in given.items()}
    found, exact = (Model.from_continuous(**each, **rest) for each in ({**samples, "times": times}, given))
    for key in ("A", "B", "C", "y_trim", "y_max"):
        np.testing.assert_allclose(getattr(found, key), getattr(exact, key), atol=2e-3)


def test_a_hundred_sampled_states_keep_their_modes():
    random = np.random.default_rng(0)
    modes = [[[-0.1, w], [-w, -0.1]] for w in random.uniform(1, 40, 50)]
    mix = np.linalg.qr(random.normal(size=(100, 100)))[0]
    base = mix @ block_diag(*modes) @ mix.T
    samples = [base + np.sin(2 * np.pi * t) * np.eye(100) for t in TIMES]
    model = Model.from_continuous(A=samples, times=TIMES, period=12, cycle_time=1)
    sizes = np.abs(np.linalg.eigvals(np.linalg.multi_dot(model.A[::-1])))
    np.testing.assert_allclose(sizes, np.exp(-0.1), rtol=1e-3)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (TIMES * 360, "more than the cycle"),
        (TIMES[:-1], "each of its 9 samples"),
        ([*TIMES[:-1], 0.1], "has a time twice"),
        ([*TIMES[:-1], 1.02], "one cycle apart, but differ"),
    ],
)
def test_refusals_of_times(times, message):
    with pytest.raises(ModelError, match=message):
        Model.from_continuous(A=list(map(periodic, TIMES)), times=times, period=4, cycle_time=1)
