"""Adjustable limits through the ticker."""

import functools

import pytest

from periodic_rg_ros import Error, Model, compute_sets
from periodic_rg_ros.ticking.health import Level
from periodic_rg_ros.ticking.limit_parameters import read_limits
from support.ticking import DT, START, array, make_ticker


@functools.cache
def sets():
    names = {"output_names": ["speed", "setpoint"], "adjustable_limits": ["speed", "setpoint"]}
    limits = {"y_min": [-1, -1], "y_max": [1, 1], "sample_time": 0.02}
    return compute_sets(Model(A=0.8, B=0.2, C="1; 0", D="0; 1", **names, **limits))


def drive(ticker, ticks, x=0.0):
    """Each tick's x, and whether the diagnostics then said that the limits were in force."""
    found = []
    for n in ticks:
        ticker.reference(array(2), START + n * DT)
        v = ticker.state(array(x), START + n * DT).v[0]
        found.append((x, ticker.health.values()["limits_in_force"]))
        x = 0.8 * x + 0.2 * v
    return found


def test_a_tighter_limit_is_a_warning_until_it_holds_and_a_wider_one_never():
    ticker = make_ticker(sets())
    x, _ = drive(ticker, range(40))[-1]
    ticker.set_limits({"speed": (-0.5, 0.5)})
    assert ticker.health.summary() == (
        Level.WARN,
        "the limits that were set (-0.5 <= speed <= 0.5) are not guaranteed yet",
    )
    ticker.set_limits({"speed": (-0.6, 0.6)})
    assert not ticker.health.values()["limits_in_force"]
    found = drive(ticker, range(40, 90), x)
    assert all(x <= 0.6 for x, in_force in found if in_force)
    assert (found[0][1], found[-1][1]) == (False, True)
    ticker.set_limits({"speed": (-0.7, 0.7)})
    assert ticker.health.values()["limits_in_force"]


@pytest.mark.parametrize("pause", ["silence", "reactivation"])
def test_a_limit_outlives_a_fresh_start(pause):
    ticker = make_ticker(sets(), reference_timeout=0.1, initial_input=[0.0])
    drive(ticker, range(5))
    ticker.set_limits({"speed": (-0.5, 0.5)})
    ticker.clock(START + 99 * DT)
    if pause == "reactivation":
        ticker.restart()
    assert 0.45 < max(drive(ticker, range(100, 150)))[0] <= 0.5


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"limits.speed": [-0.5, 0.5], "limits.setpoint": [0.7, 0.8]}, "limits.setpoint: .*held"),
        ({"limits.sped": [0, 1]}, "Did you mean 'speed'"),
        ({"limits.speed": [0, float("nan")]}, "limits.speed: "),
        ({"limits.speed": "slow"}, "limits.speed: "),
    ],
)
def test_limits_that_cannot_be_met_are_refused_together(given, words):
    ticker = make_ticker(sets())
    with pytest.raises(Error, match=words):
        ticker.set_limits(read_limits(given))
    assert drive(ticker, range(40))[-1] == (pytest.approx(1, abs=0.05), True)
