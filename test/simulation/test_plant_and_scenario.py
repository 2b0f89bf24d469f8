import numpy as np
import pytest

from periodic_rg_ros import Model
from periodic_rg_ros.errors import InputError, ModelError
from periodic_rg_ros.simulation.plant import Plant
from periodic_rg_ros.simulation.scenario import Scenario, load_scenario

SCHEDULE = {"reference_ticks": [0, 2], "reference_values": "1 2; 3 4"}


def test_the_plant_follows_its_orbit_under_the_trim_input():
    model = Model(A=2, B=1, x_trim=[1, 2, 3], v_trim=[4, 5, 6], y_trim=[7, 8, 9], period=3)
    plant = Plant(model.replace(input_delay=2), slot=1)
    assert [plant.step([v]).item() for v in (4, 5, 6, 4)] == [8, 9, 7, 8]
    assert (plant.x.item(), plant.slot) == (3, 2)


def test_the_plant_uses_v0_until_the_first_input_arrives():
    plant = Plant(Model(A=0, B=1, C=0, D=1, input_delay=2), v0=[9])
    assert [plant.step([v]).item() for v in (1, 2, 3, 4)] == [9, 9, 1, 2]


def test_noise_is_seeded_and_fills_its_box():
    model = Model(A=0, F=1, w_min=1, w_max=3, x_error=0.5)

    def run(noise, seed=0):
        plant = Plant(model, noise=noise, seed=seed)
        return [(plant.measure().item(), plant.step([]).item()) for _ in range(100)]

    assert set(run("none")) == {(0, 2)}
    assert set(run("extreme")) == {(-0.5, 1), (-0.5, 3), (0.5, 1), (0.5, 3)}
    assert run("uniform") == run("uniform") != run("uniform", seed=1)
    spread = np.abs(np.array(run("uniform")) - (0, 2)).max(axis=0) / (0.5, 1)
    assert ((spread > 0.9) & (spread < 1)).all()


@pytest.mark.parametrize("bad", [{"x0": [1, 2]}, {"v0": np.nan}, {"noise": "loud"}, {"seed": -1}])
def test_the_plant_refuses_bad_arguments(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))}: "):
        Plant(Model(A=0, B=1), **bad)


def test_a_saved_schedule_steps_and_repeats(tmp_path):
    Scenario.from_parameters({**SCHEDULE, "reference_repeat": 3}).save(tmp_path / "run.yaml")
    scenario = load_scenario(tmp_path / "run.yaml")
    assert [scenario.reference(t)[1] for t in range(6)] == [2, 2, 4, 2, 2, 4]
    assert (scenario.x0, scenario.steps) == (None, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reference_ticks": [1, 2]}, "start at 0"),
        ({"reference_ticks": [0, 0]}, "rise"),
        ({"reference_ticks": [0, 1, 2]}, "has 2 rows, where reference_ticks names 3"),
        ({"reference_values": None}, "missing"),
        ({"reference_repeat": 2}, "more than the last tick"),
        ({"step": 2}, "Did you mean 'steps'"),
    ],
)
def test_scenario_refusals(change, message):
    with pytest.raises(ModelError, match=message):
        Scenario.from_parameters({**SCHEDULE, **change})
