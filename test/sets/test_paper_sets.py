"""The figures of the paper's example."""

import numpy as np
import pytest

from periodic_rg_ros import compute_sets
from periodic_rg_ros.sets.summary import TradeOff, trade_off
from support.brute_force import assert_exact
from support.random_plants import lag, paper


@pytest.mark.parametrize(
    ("model", "formulation", "found", "minimal"),
    [(paper(B=None), "fixed", 12, 6), (paper(), "fixed", 22, 12), (paper(), "periodic", 24, 24)],
)
def test_rows(model, formulation, found, minimal):
    for prune, rows in ((False, found), (True, minimal)):
        sets = compute_sets(model, formulation, 0.05, minimal=prune)
        assert len(sets.halfspaces(0)[1]) == rows
        assert_exact(sets, periods=100)


def test_bytes_and_operations():
    """The paper prints 846 for the first, where its own formula gives 864."""
    fixed, periodic = (compute_sets(paper(), f, 0.05, minimal=False) for f in ("fixed", "periodic"))
    assert trade_off(fixed) == TradeOff(864, 384, 94)
    assert trade_off(periodic) == TradeOff(1560, 680, 294)


def test_bounds_are_one_but_for_the_steady_state():
    _, h = compute_sets(paper(), epsilon=0.05, minimal=False).halfspaces(0)
    np.testing.assert_allclose(h, [0.95] * 6 + [1] * 16, atol=1e-15)


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
def test_partial_storage_is_the_smaller(formulation):
    partial, complete = (
        compute_sets(paper(), formulation, storage=kind).nbytes for kind in ("partial", "complete")
    )
    assert partial < complete


def test_partial_storage_grows_with_the_period_not_its_square():
    short, long = (compute_sets(lag(period=N)).nbytes for N in (100, 1000))
    assert long < 11 * short
