"""Writes an example's model and scenario into config/, where `periodic-rg` finds them by name."""

from pathlib import Path

from periodic_rg_ros import Model
from periodic_rg_ros.simulation.scenario import Scenario

CONFIG = Path(__file__).resolve().parents[1] / "config"


def write(name: str, model: Model, scenario: dict[str, object], **options: object) -> None:
    model.save(CONFIG / f"{name}.yaml", **options)
    Scenario.from_parameters(scenario).save(CONFIG / f"{name}_scenario.yaml")
    print(f"Wrote {name}.yaml and {name}_scenario.yaml in {CONFIG}")
