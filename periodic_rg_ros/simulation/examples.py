"""Where the files of the shipped examples are."""

import os
import sysconfig
from pathlib import Path

from periodic_rg_ros.errors import InputError

EXAMPLES = (
    "paper",
    "satellite",
    "rendezvous",
    "rotor",
    "servo",
    "conveyor",
    "driveline",
    "warehouse",
)


def example_path(name: str) -> Path:
    """The model file of the example `name`."""
    return _find(name, f"{name}.yaml")


def scenario_path(name: str) -> Path:
    """The scenario file of the example `name`."""
    return _find(name, f"{name}_scenario.yaml")


def _find(name: str, file: str) -> Path:
    if name not in EXAMPLES:
        raise InputError(f"there is no example {name!r}. Choose one of {', '.join(EXAMPLES)}.")
    package = Path(__file__).resolve().parents[1]
    ament = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    prefixes = [*package.parents, Path(sysconfig.get_path("data")), *map(Path, ament)]
    folders = [package.parent, *(prefix / "share" / package.name for prefix in prefixes)]
    for folder in folders:
        if (folder / "config" / file).is_file():
            return folder / "config" / file
    raise InputError(f"{file} is not in share/{package.name}/config. Install the package again.")
