"""Random plants: every timeslot's set admits nothing unsafe, and refuses nothing safe."""

import numpy as np
import pytest
from scipy.optimize import linprog

from periodic_rg_ros import Model, compute_sets, verify_sets
from support.brute_force import assert_exact
from support.random_plants import FEATURES, random_case, random_model


@pytest.mark.parametrize("seed", range(8))
def test_no_input(seed):
    assert_exact(compute_sets(random_model(seed, inputs=0), minimal=bool(seed % 2)), seed)


@pytest.mark.parametrize("seed", range(24))
def test_held_inputs(seed):
    model, options = random_case(seed)
    sets = compute_sets(model, **options)
    assert_exact(sets, seed)
    assert verify_sets(sets).ok


@pytest.mark.parametrize("seed", range(4))
def test_everything_at_once(seed):
    model, options = random_case(100 + seed, always=FEATURES)
    sets = compute_sets(model, **options)
    assert_exact(sets, seed)
    assert verify_sets(sets).ok


def reach(row, H, h):
    result = linprog(-row, H, h, bounds=(None, None), method="highs", options={"presolve": False})
    return np.inf if result.status == 3 else -result.fun


def degenerate_case(seed):
    """Small whole numbers and equal timeslots give repeated rows and crowded vertices."""
    rng = np.random.default_rng(seed)
    A, B = rng.integers(-1, 2, (3, 3)), rng.integers(-1, 2, (3, 2))
    A = A / np.ceil(1.5 * np.abs(np.linalg.eigvals(A)).max() + 0.1)
    S = rng.integers(-1, 2, (3, 3)) + np.array([3, 0, 0])
    model = Model(A=A, B=B, period=3, y_min=[-1] * 3, y_max=[1] * 3, S=[S], s=[np.abs(S).sum(1)])
    return model, {"epsilon": 0.1}


@pytest.mark.parametrize("seed", range(10))
def test_minimal_rows_are_all_needed_and_imply_the_rest(seed):
    model, options = (
        degenerate_case(seed) if seed % 2 else random_case(seed, never=["trim", "error"])
    )
    H, h = compute_sets(model, **options).halfspaces(0)
    for i in range(len(h)):
        assert reach(H[i], np.delete(H, i, 0), np.delete(h, i)) > h[i] + 1e-9
    for row, bound in zip(
        *compute_sets(model, **options, minimal=False).halfspaces(0), strict=True
    ):
        assert reach(row, H, h) <= bound + 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_both_storages_hold_the_same_sets(seed):
    model, options = random_case(seed)
    partial, complete = (
        compute_sets(model, **{**options, "storage": kind}) for kind in ("partial", "complete")
    )
    for k in range(model.period):
        for one, other in zip(partial.halfspaces(k), complete.halfspaces(k), strict=True):
            np.testing.assert_allclose(one, other, atol=1e-9)
