import numpy as np
import pytest
from scipy import signal

from periodic_rg_ros import Model
from periodic_rg_ros.errors import ModelError

control = pytest.importorskip("control")  # it needs a newer NumPy than Humble has
pytestmark = pytest.mark.filterwarnings("error")

A, B, C, D = np.array([[0, 1], [-4, -1.0]]), np.array([[0], [4.0]]), np.eye(2)[:1], np.eye(1)
HELD = signal.cont2discrete((A, B, C, D), 0.1)[:4]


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
