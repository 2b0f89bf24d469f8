"""The rules on what may import what."""

import subprocess
import sys

import pytest

from support.source import PACKAGE, ROOT, SOURCES, imports

# Each may use those before it.
FOLDERS = [
    "formats",
    "model",
    "sets",
    "governor",
    "simulation",
    "messages",
    "bags",
    "ticking",
    "replay",
    "calibration",
    "export",
    "report",
    "ros",
    "cli",
]
ENTRANCES = {"__init__.py", "__main__.py", "plots.py"}


def is_ros(name):
    top = name.split(".")[0]
    return top == "rclpy" or top.endswith(("_msgs", "_srvs", "_interfaces"))


def rank(name):
    """The place of a folder in the order. Modules beside the folders come before them all."""
    return FOLDERS.index(name) if name in FOLDERS else -1


def test_every_folder_has_a_place_in_the_order():
    assert {source.parts[1] for source in SOURCES if len(source.parts) > 2} == set(FOLDERS)


def test_imports_between_folders_point_one_way():
    backward = [
        f"{source} imports {name}"
        for source in SOURCES
        if source.parts[1] not in ENTRANCES
        for name in imports(source)
        if name.startswith(f"{PACKAGE}.") and rank(name.split(".")[1]) > rank(source.parts[1])
    ]
    assert backward == []


def test_only_the_ros_folder_imports_ros():
    importers = {source.parts[1] for source in SOURCES if any(map(is_ros, imports(source)))}
    assert importers == {"ros"}


@pytest.mark.parametrize("module", [PACKAGE, f"{PACKAGE}.cli.main"])
def test_importing_loads_nothing_heavy_or_optional(module):
    script = f"import sys, {module}; print(*sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    loaded = set(run.stdout.split())
    assert module in loaded
    assert [name for name in loaded if is_ros(name)] == []
    assert not loaded & {"matplotlib", "rosbags", "jinja2"}
