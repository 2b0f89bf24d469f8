"""A schedule of limits in a simulation."""

import dataclasses

import numpy as np
import pytest

from periodic_rg_ros import Error, compute_sets, load_model
from periodic_rg_ros.simulation.closed_loop import simulate
from periodic_rg_ros.simulation.examples import example_path, scenario_path
from periodic_rg_ros.simulation.limit_peaks import crossings
from periodic_rg_ros.simulation.scenario import load_scenario


@pytest.fixture(scope="module")
def sets():
    return compute_sets(load_model(example_path("warehouse")))


def test_the_zone_is_approached_within_the_other_limits_and_then_kept(sets):
    scenario = load_scenario(scenario_path("warehouse"))
    run = simulate(sets, scenario.reference, scenario.steps, limits=scenario.limit_changes)
    zone = np.flatnonzero(run.limits[:, 0, 0] == 0.5)
    assert 70 < zone[0] < 110 and zone.tolist() == list(range(zone[0], 140))
    assert 0.48 < run.y[zone, 0].max() <= 0.5
    assert 0.97 < -run.y[70 : zone[0], 1].min() <= 1
    assert run.y[140:200, 0].max() > 1.45
    assert crossings(run) == 0
    heedless = simulate(sets, scenario.reference, scenario.steps)
    assert crossings(dataclasses.replace(heedless, limits=run.limits)) == len(zone)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("5 speed 1", "not a tick, a name and two limits"),
        ("soon speed 0 1", "limits: "),
        ((5, "sped", 0, 1), "Did you mean 'speed'"),
        ((5, "speed", 0, 9), "widest"),
    ],
)
def test_a_bad_change_is_refused(sets, change, words):
    with pytest.raises(Error, match=words):
        simulate(sets, 1.0, 10, limits=[change])
