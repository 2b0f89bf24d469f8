"""A horizon on the node: the plan through lost states, and a trajectory as preview."""

import numpy as np
import pytest

from periodic_rg_ros import Error, Governor, Model, compute_sets
from periodic_rg_ros.messages.stamps import set_time
from periodic_rg_ros.simulation.plant import Plant
from support.ticking import (
    DT,
    SOURCES,
    START,
    World,
    array,
    drain,
    joints,
    make_ticker,
    message,
    paper_sets,
)


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
@pytest.mark.parametrize("delay", [0, 1])
def test_no_limit_is_crossed_when_states_are_lost_in_the_middle_of_a_plan(formulation, delay):
    lost = {*range(35, 43), 52, 53, *range(70, 200)}
    sets, more = paper_sets(formulation, input_delay=delay), {"horizon": 5, "initial_input": [0.0]}
    world = World(sets, "stamp", 230, lambda n: [] if n in lost else [0.05], **more)
    world.assert_sound()
    assert [n for n, _ in world.sent] == list(range(230))


def test_the_plan_is_played_out_though_it_is_longer_than_the_period():
    sets = compute_sets(Model(A=0.6, B=0.4, C=-20, D=20, y_min=-1, y_max=1, sample_time=0.02))
    wiring = {**SOURCES["stamp"], "state_fields": "position[0]"}
    ticker = make_ticker(sets, **wiring, horizon=4, initial_reference=[0.5], initial_input=[0.0])
    governor = Governor(sets, v0=[0.0], horizon=4)
    expected = [governor.step([0], [0.5]).v, *(governor.hold() for _ in range(8))]
    ticks = [
        ticker.state(joints([0], 0), START),
        *(t for _, t in drain(ticker, START + 9 * DT - 1)),
    ]
    assert np.array_equal([tick.v for tick in ticks], expected)
    assert len(np.unique(expected)) == 5


def test_a_trajectory_is_the_preview():
    times, values, sets = [0, 10, 11, 20, 21], [0, 0, 0.1, 0.1, -0.1], paper_sets()
    points = [message("trajectory_msgs/msg/JointTrajectoryPoint", positions=[r]) for r in values]
    for point, time in zip(points, times, strict=True):
        set_time(point.time_from_start, time * DT)
    kind = "trajectory_msgs/msg/JointTrajectory"
    ticker = make_ticker(
        sets, reference_type=kind, reference_fields="points[0].positions", horizon=6
    )
    ticker.reference(message(kind, points=points), START)
    seeing, blind, plant = Governor(sets, horizon=6), Governor(sets, horizon=6), Plant(sets.model)
    rs, differs = np.interp(range(50), times, values)[:, None], 0.0
    for n in range(40):
        v = ticker.state(array(*plant.x), START + n * DT).v
        assert v == pytest.approx(seeing.step(plant.x, rs[n], preview=rs[n + 1 :]).v, abs=1e-9)
        differs = max(differs, abs(v - blind.step(plant.x, rs[n]).v).item())
        plant.step(v)
    assert differs > 1e-3


def test_settings_that_cannot_play_a_plan_are_warned_of_and_a_wild_horizon_is_refused():
    assert "cannot go out in time" in make_ticker(paper_sets(), horizon=2).warnings()[0]
    for horizon in (-1, 10**6):
        with pytest.raises(Error, match="horizon"):
            make_ticker(paper_sets(), horizon=horizon)
