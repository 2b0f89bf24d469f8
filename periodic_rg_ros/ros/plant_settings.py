"""The parameters of `plant_node`, and the plant and scenario that they give."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.model.files import load_model
from periodic_rg_ros.model.keys import KEYWORDS, MODEL_KEYS, MODEL_MARKERS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ros.parameters import NodeParameters
from periodic_rg_ros.sets.sets import load_sets
from periodic_rg_ros.simulation.plant import NOISES
from periodic_rg_ros.simulation.scenario import SCENARIO_KEYS, Scenario
from periodic_rg_ros.ticking.parameter_tables import (
    FLAG,
    NATURAL,
    TEXT,
    VECTOR,
    choice,
    parameter,
    read_table,
    refuse_unknown_parameters,
    rows,
)
from periodic_rg_ros.ticking.settings import Settings, Wiring


@dataclass(frozen=True)
class PlantSettings(Wiring):
    """The parameters of `plant_node`, beside the keys of a model and of a scenario."""

    model_file: str = parameter(TEXT, "", "The model, from a file of any format.")
    sets_file: str = parameter(TEXT, "", "With no other model given: the model of these sets.")
    lockstep: bool = parameter(
        FLAG,
        True,
        "Step once for each governed reference. False: step each `sample_time`, with the last one.",
    )
    noise: str = parameter(
        choice(*NOISES),
        "none",
        "Draw the disturbance and the estimation error within the model's bounds: `none`, "
        "`uniform`, or `extreme` (corners).",
    )
    seed: int = parameter(NATURAL, 0, "Seed of the noise.")
    initial_input: tuple[float, ...] = parameter(
        VECTOR, (), "The v in use until the first one arrives. Not set: `v_trim`."
    )
    exit_when_done: bool = parameter(FLAG, False, "Exit after `steps` ticks.")
    trace_file: str = parameter(
        TEXT, "", "A CSV file of each tick's r, v, x and y, written at exit."
    )
    bag: str = parameter(TEXT, "", "A bag of the three topics, written at exit.")


PLANT_KEYS = (*rows(PlantSettings), *MODEL_KEYS, *SCENARIO_KEYS)


def read_plant(
    given: Mapping[str, Any], parameters: NodeParameters
) -> tuple[PlantSettings, Model, Scenario]:
    """Check the parameters. The governor's are let pass, so that one file may wire both."""
    refuse_unknown_parameters(given.keys() - rows(Settings), PLANT_KEYS)
    given = parameters.sources.located(given, "model_file", "sets_file")
    given = parameters.sources.expanded(given, "trace_file", "bag")
    settings = read_table(PlantSettings, given)
    model = _model(settings, {key: given[key] for key in MODEL_KEYS if key in given}, parameters)
    if not model.n_inputs:
        raise InputError("the model has no input, so there is no loop to close. Give it a B.")
    if not settings.lockstep and model.sample_time is None:
        raise InputError("lockstep: false needs a sample_time. Set one.")
    keys = {key: given[key] for key in SCENARIO_KEYS if key in given}
    scenario = Scenario.from_parameters({"reference_values": model.v_trim[0].tolist(), **keys})
    if scenario.reference_values.shape[1] != model.n_inputs:
        raise InputError(
            f"reference_values: has {scenario.reference_values.shape[1]} columns. "
            f"Give one for each of the {model.n_inputs} inputs."
        )
    return settings, model, scenario


def _model(settings: PlantSettings, keys: Mapping[str, Any], parameters: NodeParameters) -> Model:
    """Keys given beside a file change its model, for a plant that the governor does not expect."""
    if settings.model_file:
        model = load_model(settings.model_file)
    elif settings.sets_file and not keys.keys() & set(MODEL_MARKERS):
        model = load_sets(settings.sets_file).model
    else:
        return parameters.model(keys)
    if model.members and "varies" in keys:
        model = model.replace(varies=keys["varies"])
    return model.replace(**{key: value for key, value in keys.items() if key in KEYWORDS})
