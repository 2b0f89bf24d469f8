import importlib
import runpy
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from periodic_rg_ros import Governor, Model, compute_sets, load_model
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.model.keys import ARRAY_KEYS
from periodic_rg_ros.model.limits import output_limits
from periodic_rg_ros.simulation import examples
from periodic_rg_ros.simulation.examples import EXAMPLES, example_path, scenario_path
from periodic_rg_ros.simulation.plant import Plant
from periodic_rg_ros.simulation.scenario import load_scenario
from support.models import multipliers


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "examples")
    return importlib.import_module


def run(name, governed=True, **options):
    """The outputs, the steps, and how far the worst output was past its limit."""
    model, scenario = load_model(example_path(name)), load_scenario(scenario_path(name))
    governor = Governor(compute_sets(model, **options)) if governed else None
    plant, outputs, steps, excess = Plant(model, scenario.x0), [], [], -np.inf
    for t in range(scenario.steps):
        v = scenario.reference(t)
        if governor:
            steps.append(governor.step(plant.measure(), v))
            v = steps[-1].v
        outputs.append(plant.step(v))
        S, s, _ = output_limits(model, t)
        excess = max(excess, ((S @ outputs[-1] - s) / np.abs(s)).max())
    return np.array(outputs), steps, excess


def test_the_driveline_is_governed_on_its_measurements_alone():
    assert run("driveline", governed=False)[2] > 0.3
    _, steps, excess = run("driveline")
    assert -0.15 < excess <= 0  # the rest is kept for a disturbance that this run does not have
    statuses = [status for status, _ in groupby(step.status for step in steps)]
    assert statuses == ["estimating", "passed", "limited", "passed", "limited", "passed"]


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "driveline"])
def test_only_the_governed_run_keeps_the_limits_and_it_ends_on_the_reference(name):
    assert run(name, governed=False)[2] > 0.3
    _, steps, excess = run(name)
    assert -0.03 < excess <= 0
    assert {step.status.value for step in steps} == {"passed", "limited"}
    assert steps[0].status == steps[-1].status == "passed"


@pytest.mark.parametrize("name", EXAMPLES[1:])
def test_the_shipped_files_are_what_the_scripts_write(name, script, tmp_path, monkeypatch):
    monkeypatch.setattr(script("shipping"), "CONFIG", tmp_path)
    runpy.run_module(name, run_name="__main__")
    assert (tmp_path / f"{name}_scenario.yaml").read_text() == scenario_path(name).read_text()
    written, shipped = load_model(tmp_path / f"{name}.yaml"), load_model(example_path(name))
    assert_nearly_the_same(written, shipped)


def assert_nearly_the_same(written, shipped):
    for key, value in vars(shipped).items():
        if key == "members":
            for pair in zip(written.members, value, strict=True):
                assert_nearly_the_same(*pair)
        elif key in ARRAY_KEYS:
            size = np.abs(np.nan_to_num(value, posinf=0, neginf=0)).max(initial=0)
            np.testing.assert_allclose(getattr(written, key), value, rtol=0, atol=1e-9 * size)
        else:
            assert getattr(written, key) == pytest.approx(value)


def test_the_satellites_multipliers(script):
    expected = [0.7625696 + 0.6469062j, 0.9941837 + 0.1076980j]
    np.testing.assert_allclose(multipliers(script("satellite").plant())[1::2], expected, atol=1e-7)
    assert np.abs(multipliers(load_model(example_path("satellite")))).max() < 1e-6


@pytest.mark.parametrize(
    ("e", "seconds", "end"),
    [
        (0.1, 13260, [-2908.18225, 6.20275, 195.53644]),
        (0.7, 69060, [-10326.75918, 6.20243, 3260.69197]),
    ],
)
def test_free_flight_ends_where_the_beyond_library_says(script, e, seconds, end):
    orbit = script("rendezvous")
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(np.radians(45) / 2))
    start = (eccentric - e * np.sin(eccentric)) / orbit.mean_motion(e)
    flight = Model.from_continuous(
        A=lambda t: orbit.relative_motion(start + t, e), cycle_time=seconds, period=1
    )
    np.testing.assert_allclose(flight.A[0, :3] @ [100, 10, 10, 0.1, 0.1, 0.1], end, atol=1e-4)


def test_the_rotors_multipliers(script):
    rotor = script("rotor")
    np.testing.assert_allclose(multipliers(rotor.model(0.3)), [-0.0215995, -0.0037362], atol=1e-7)
    assert np.abs(multipliers(rotor.model(1.5))).max() == pytest.approx(1.7671, abs=1e-4)


def test_the_periodic_formulation_beats_the_fixed_one_on_the_servo():
    fixed, periodic = (run("servo", formulation=each)[0][:, 0] for each in ("fixed", "periodic"))
    assert (round(fixed.max()), round(periodic.max())) == (49, 77)
    assert np.argmax(periodic > 36) < np.argmax(fixed > 36)


def test_examples_are_found_in_an_installed_prefix(tmp_path, monkeypatch):
    installed = tmp_path / "share/periodic_rg_ros/config/rotor.yaml"
    installed.parent.mkdir(parents=True)
    installed.touch()
    module = tmp_path / "lib/python3/site-packages/periodic_rg_ros/simulation/examples.py"
    monkeypatch.setattr(examples, "__file__", str(module))
    assert example_path("rotor") == installed
    with pytest.raises(InputError, match="Choose one of paper, satellite"):
        example_path("rover")
