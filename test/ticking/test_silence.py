"""What goes out when the planner or the state dies."""

import functools
import math

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, compute_sets
from periodic_rg_ros.simulation.plant import Plant
from periodic_rg_ros.ticking.health import Level
from support.ticking import ARRAY, DT, START, array, drain, make_ticker, message, paper_sets, sent

TWIST, ODOMETRY = "geometry_msgs/msg/Twist", "nav_msgs/msg/Odometry"
DRIVE = message(TWIST, linear__x=0.5, angular__z=0.8)
WIRING = {
    "state_type": ODOMETRY,
    "state_fields": "twist.twist.linear.x",
    **dict.fromkeys(("reference_type", "output_type"), TWIST),
    **dict.fromkeys(("reference_fields", "output_fields"), "linear.x"),
    "other_fields": "reference",
}
STOP = {"reference_timeout": 0.2, "timeout_reference": [0.0]}


@functools.cache
def base_sets(formulation="fixed", **changes):
    """A speed loop, whose change of speed in a tick is limited to 0.02."""
    model = Model(A=0.6, B=0.4, C=-20.0, D=20.0, y_min=-1, y_max=1, period=2, sample_time=0.02)
    return compute_sets(model.replace(**changes), formulation)


class Base:
    """It keeps the last command that it got."""

    def __init__(self, sets, speed=0.0, **parameters):
        self.ticker = make_ticker(sets, **WIRING, **parameters)
        self.plant = Plant(sets.model, [speed], [speed])
        self.now, self.v, self.peak, self.statuses = START, speed, 0.0, set()

    def run(self, ticks, reference=None, states=True):
        """Each tick's (speed, turn rate), or None."""
        found = []
        for _ in range(ticks):
            if reference is not None:
                self.ticker.reference(reference, self.now)
            state = message(ODOMETRY, self.now, twist__twist__linear__x=self.plant.x[0])
            made = [self.ticker.state(state, self.now)] if states else []
            made += [tick for _, tick in drain(self.ticker, self.now + DT - 1)]
            outputs = [sent(self.ticker, tick) for tick in made if tick]
            self.statuses |= {tick.status for tick in made if tick}
            found.append((outputs[-1].linear.x, outputs[-1].angular.z) if outputs else None)
            self.v = found[-1][0] if outputs else self.v
            self.peak = max(self.peak, abs(self.plant.step([self.v])[0]))
            self.now += DT
        return found


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("more", [{}, {"trigger": "timer"}, {"horizon": 3}])
def test_a_dead_planner_gives_a_governed_stop_and_then_silence(formulation, delay, more):
    sets = base_sets(formulation, input_delay=delay)
    base = Base(sets, **STOP, **more, initial_input=[0.0])
    for _ in range(2):  # and it takes up again
        assert base.run(60, DRIVE)[-1] == (0.5, 0.8)
        assert base.ticker.health.summary()[0] == Level.OK
        found = base.run(120)
        stop = found[10 : found.index(None)]
        assert found[:10] == [(0.5, 0.8)] * 10
        assert {turn for _, turn in stop} == {0} and stop[0][0] > 0.4 and stop[-1][0] == 0
        assert not any(found[10 + len(stop) :])
        assert base.ticker.health.summary() == (1, "silent: no reference for reference_timeout")
    assert 0.9 < base.peak <= 1
    assert base.statuses == {"passed", "limited"}


def test_with_no_timeout_reference_it_falls_silent_at_once():
    base = Base(base_sets(), reference_timeout=0.2)
    base.run(60, DRIVE)
    assert base.run(30) == [(0.5, 0.8)] * 10 + [None] * 20


def test_a_stop_that_the_limits_forbid_goes_as_far_as_it_can_and_ends():
    base = Base(base_sets(v_min=0.1), 0.2, **STOP)
    base.run(60, DRIVE)
    found = base.run(200)
    assert found[found.index(None) - 1][0] == pytest.approx(0.1, abs=0.01)
    assert "the limits kept v from timeout_reference" in base.ticker.health.summary()[1]


@pytest.mark.parametrize(
    ("limits", "creeps"),
    [
        ({"y_min": 0}, False),
        ({"y_min": 0, "E": 1, "w_max": 0.003}, True),
        ({"y_min": 0, "y_error_max": 0.01}, True),
        ({"v_min": 0, "E": 1, "w_max": 0.003}, False),
        ({"v_min": 0, "y_error_max": 0.01}, False),
    ],
)
def test_a_base_that_would_creep_is_warned_of_before_it_moves(limits, creeps):
    model = Model(A=0.6, B=0.4, y_max=0.5, sample_time=0.02, **limits)
    base = Base(compute_sets(model), **STOP)
    assert any("may creep" in text for text in base.ticker.warnings()) == creeps
    base.run(60, DRIVE)
    base.run(200)
    assert (base.v > 1e-3) == creeps


def test_the_level_is_not_ok_between_the_first_reference_and_its_tick():
    base = Base(base_sets(), **STOP)
    base.run(5)
    base.ticker.reference(DRIVE, base.now)
    assert base.ticker.health.summary() == (Level.WARN, "silent")
    base.run(1)
    assert base.ticker.health.summary()[0] == Level.OK


def test_a_new_reference_ends_a_stop():
    base = Base(base_sets(), **STOP)
    base.run(60, DRIVE)
    assert 0 < base.run(20)[-1][0] < 0.5
    assert base.run(30, DRIVE)[-1] == (0.5, 0.8)
    assert base.peak <= 1


def test_a_reference_that_comes_just_as_the_last_expires_stands():
    base = Base(base_sets(), **STOP)
    base.run(60, DRIVE)
    assert base.run(10) + base.run(1, DRIVE) + base.run(5) == [(0.5, 0.8)] * 16


def test_a_rolling_base_is_not_commanded_before_the_first_reference():
    base = Base(base_sets(), 0.4, **STOP)
    assert base.run(20) == [None] * 20
    assert base.ticker.health.values()["status"] == "silent"
    assert base.run(1, DRIVE)[0][0] == pytest.approx(0.45, abs=1e-3)


@pytest.mark.parametrize("stopping", [False, True])
@pytest.mark.parametrize("away", [3600 * 10**9, -3600 * 10**9])
def test_an_old_reference_is_not_resumed_at_reactivation(stopping, away):
    base = Base(base_sets(), **STOP)
    base.run(60, DRIVE)
    base.run(15 * stopping)
    base.ticker.restart()
    base.now += away
    assert base.run(20) == [None] * 20


def test_an_initial_reference_has_its_time_too():
    base = Base(base_sets(), reference_timeout=0.2, initial_reference=[0.01])
    assert base.run(15) == [(0.01, 0)] * 11 + [None] * 4


def test_a_rejected_reference_does_not_feed_the_watchdog():
    base = Base(base_sets(), reference_timeout=0.2)
    base.run(5, DRIVE)
    assert base.run(15, message(TWIST, linear__x=math.nan))[10:] == [None] * 5


@pytest.mark.parametrize(
    ("formulation", "parameters", "sends"),
    [
        ("fixed", STOP, 0),
        ("periodic", STOP, 10),
        ("periodic", {}, 25),
        ("periodic", {"hold_timeout": 1.0}, 50),
        ("periodic", {"hold_timeout": 0}, 100),
        ("fixed", {"trigger": "timer", **STOP}, 10),
        ("fixed", {"trigger": "timer"}, 100),
    ],
)
def test_with_a_dead_state_the_stored_v_goes_out_for_a_bounded_time(formulation, parameters, sends):
    base = Base(base_sets(formulation), **parameters)
    base.run(60, DRIVE)
    found = base.run(100, message(TWIST), states=False)
    assert [one is not None for one in found] == [True] * sends + [False] * (100 - sends)
    cut_short = formulation == "periodic" and sends < 100
    assert base.ticker.health.summary()[0] == (Level.ERROR if cut_short else Level.WARN)
    assert base.run(100, message(TWIST))[-1] == (0, 0)
    assert (base.ticker.health.summary()[0], base.peak <= 1) == (Level.OK, True)


@pytest.mark.parametrize(
    ("kind", "path", "before", "after"),
    [
        (ARRAY, "data[0]", {"data": [0, 2, 3]}, {"data": [0, 0, 0]}),
        ("geometry_msgs/msg/Pose", "position.x", *[{"position__z": 10.0}] * 2),
        (
            "px4_msgs/msg/TrajectorySetpoint",
            "velocity[0]",
            {"position": [math.nan, 1, -10], "velocity": [0, 2, math.nan], "yaw": 1.0},
            {"position": [math.nan, 1, -10], "velocity": [0, 0, math.nan], "yaw": 1.0},
        ),
    ],
)
def test_a_stop_zeroes_other_speeds_and_never_a_position(kind, path, before, after):
    wiring = {"reference_type": kind, "output_type": kind, "other_fields": "reference"}
    ticker = make_ticker(paper_sets(), **wiring, reference_fields=path, output_fields=path, **STOP)
    ticker.reference(message(kind, **before), START)
    ticks = [ticker.state(array(0, 0), START + n * DT) for n in range(12)]
    assert repr(sent(ticker, ticks[-1])) == repr(message(kind, **after))
    assert any("go to 0" in text for text in ticker.warnings()) == (kind == ARRAY)


def test_a_trajectory_stands_until_its_end_and_the_timeout():
    point = message("trajectory_msgs/msg/JointTrajectoryPoint", positions=np.zeros(1))
    end = message("trajectory_msgs/msg/JointTrajectoryPoint", positions=[0], time_from_start__sec=1)
    kind = "trajectory_msgs/msg/JointTrajectory"
    wiring = {"reference_type": kind, "reference_fields": "points[0].positions"}
    ticker = make_ticker(paper_sets(), **wiring, reference_timeout=0.2)
    ticker.reference(message(kind, points=[point, end]), START)
    assert sum(ticker.state(array(0, 0), START + n * DT) is not None for n in range(80)) == 61


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"timeout_reference": [0.0]}, "Set reference_timeout too"),
        ({**STOP, "timeout_reference": [0.0, 1.0]}, "timeout_reference has 2 entries"),
    ],
)
def test_a_stop_that_cannot_be_made_is_refused(parameters, words):
    with pytest.raises(Error, match=words):
        make_ticker(paper_sets(), **parameters)
