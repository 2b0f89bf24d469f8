import numpy as np
import pytest
from scipy.linalg import block_diag

from periodic_rg_ros import Model
from periodic_rg_ros.errors import ModelError

pytestmark = pytest.mark.filterwarnings("error")

A, B = np.array([[0, 1], [-4, -1.0]]), np.array([[0], [4.0]])
TIMES = np.array([0.02, 0.1, 0.23, 0.3, 0.41, 0.5, 0.58, 0.72, 0.8, 0.93])


def periodic(t):
    return A + np.sin(2 * np.pi * t) * np.array([[0, 0], [1, 0.3]])


@pytest.mark.parametrize("times", [TIMES, TIMES[::-1] + 7, np.append(TIMES, 1.02)])
def test_uneven_samples_give_the_model_of_the_function_they_came_from(times):
    given = {"A": periodic, "C": lambda t: [[1, np.cos(2 * np.pi * t)]]}
    given["y_trim"] = lambda t: [np.sin(2 * np.pi * t)]
    rest = {"B": B, "period": 4, "cycle_time": 1, "y_max": [1, 2, 3, 4]}
    samples = {key: [function(t) for t in times] for key, function in given.items()}
    found, exact = (
        Model.from_continuous(**each, **rest) for each in ({**samples, "times": times}, given)
    )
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
