import numpy as np
import pytest

from periodic_rg_ros import Error, Model
from periodic_rg_ros.model.stability import require_stable

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["first", "second", "third"]


def refusal(check, A, units=(1, 1, 1), C_measured=None, **keywords):
    units = np.array(units, float)
    C = None if C_measured is None else np.array(C_measured) / units
    keywords = {"state_names": NAMES, **keywords}
    with pytest.raises(Error) as caught:
        check(Model(A=units[:, None] * np.array(A) / units, C_measured=C, **keywords))
    return str(caught.value)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e6, 1, 1e-5)])
@pytest.mark.parametrize(
    ("A", "said", "integrator"),
    [
        ([[0.5, 9, 9], [0, 0.9, -0.6], [0, 0.6, 0.9]], "mostly second, third.", False),
        ([[0.5, 0, 0], [3, 1, 0], [1, 1, 0.2]], "mostly second.", True),
        ([[1, 0.1, 0], [0, 1, 1], [0, 0, 0.5]], "mostly first, second.", True),
        ([[0.5, 0, 0], [0, 0.5, 0], [0, 1, -1]], "mostly third.", False),
    ],
)
def test_the_states_of_the_unstable_mode_are_named_in_any_units(A, said, integrator, units):
    message = refusal(require_stable, A, units)
    assert said in message
    assert ("integrator" in message) == integrator


def test_a_product_that_overflows_still_names_its_state():
    assert "mostly second." in refusal(require_stable, np.diag([0.5, 1e3, 2]), period=200)


def test_an_azimuth_is_known_by_its_name_or_its_trim():
    A, trim = np.diag([0.5, 1.0002, 0.5]), np.outer(np.arange(12) * np.pi / 6, [0, 1, 0])
    assert "azimuth" not in refusal(require_stable, A, period=12)
    assert "second looks like an azimuth" in refusal(require_stable, A, x_trim=trim)
    assert "psi looks like an azimuth" in refusal(require_stable, A, state_names=["a", "psi", "b"])


@pytest.mark.parametrize("units", [(1, 1, 1), (1e3, 1, 1e-3)])
@pytest.mark.parametrize(
    ("A", "C", "said"),
    [
        (np.diag([0.5, 1.2, 1.1]), [[1, 0, 1]], "mode of second does"),
        ([[1, 0.1, 0], [0, 1, 0], [0, 0, 0.5]], [[0, 1, 1]], "mode of first does"),
        (np.diag([1.1, 1.1, 0.5]), [[1, 1, 0]], "mode of first, second does"),
    ],
)
def test_an_undetectable_mode_is_named(A, C, said, units):
    assert said in refusal(require_stable, A, units, C)


def test_a_mode_seen_in_one_timeslot_or_through_another_state_is_detectable():
    A = [[1, 0.1, 0], [0, 1, 0], [0, 0, 0.5]]
    seen = {"C_measured": [[1, 0, 0]], "measurement_error": ["inf", "1", "inf"]}
    assert "not asymptotically stable" in refusal(require_stable, A, **seen)
    assert "not detectable" in refusal(
        require_stable, A, C_measured=[[1, 0, 0]], measurement_error=np.inf
    )
