"""docs/nodes.md says what the nodes do."""

import re

import pytest

from periodic_rg_ros.ros.plant_settings import PlantSettings
from periodic_rg_ros.ros.set_computer import ComputerSettings
from periodic_rg_ros.simulation.scenario import SCENARIO_KEYS
from periodic_rg_ros.ticking.health import Health
from periodic_rg_ros.ticking.parameter_tables import is_unset, rows
from periodic_rg_ros.ticking.settings import Settings, Wiring
from periodic_rg_ros.ticking.tick_governor import STATUS_CODES, STATUS_FIELDS
from support.source import ROOT


def table(heading):
    """The cells of the first table under a heading, without its head."""
    text = (ROOT / "docs" / "nodes.md").read_text().split(f"# {heading}\n")[1]
    lines = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()[2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def names(heading):
    return [name for row in table(heading) for name in re.findall(r"`(.+?)`", row[0])]


def cells(name, row):
    default = str(row.default).lower() if isinstance(row.default, bool) else row.default
    shown = "" if is_unset(default) or default == () else f"`{default}`"
    return [f"`{name}`", row.metadata["kind"].name, shown, row.metadata["description"]]


@pytest.mark.parametrize(
    ("heading", "settings", "inherited"),
    [
        ("Governor parameters", Settings, {}),
        ("sets_node", ComputerSettings, {}),
        ("Plant parameters", PlantSettings, rows(Wiring)),
    ],
)
def test_the_parameter_tables_are_the_nodes_own(heading, settings, inherited):
    own = [cells(name, row) for name, row in rows(settings).items() if name not in inherited]
    assert sorted(table(heading)) == sorted(own)


def test_the_scenario_status_and_diagnostics_are_listed():
    assert table("Scenario") == [[f"`{key}`", text] for key, text in SCENARIO_KEYS.items()]
    assert names("Status") == list(STATUS_FIELDS)
    assert all(f"{code} `{word}`" in table("Status")[3][1] for word, code in STATUS_CODES.items())
    assert set(names("Diagnostics")) == {*Health().values(), "step_time", "worst_step_time"}


@pytest.mark.parametrize(
    "file", sorted(ROOT.glob("launch/*.launch.py")), ids=lambda file: file.name
)
def test_the_launch_arguments_are_listed(file):
    declared = re.findall(
        r'DeclareLaunchArgument\(\s*"(\w+)"|^    "(\w+)": \(', file.read_text(), re.M
    )
    assert names(file.name) == ["".join(groups) for groups in declared]


def test_the_topics_are_those_of_the_running_nodes(graph, saved):
    graph.start("governor_node", {"sets_file": saved(), "autostart": True})
    graph.start("plant_node", {"sets_file": saved(), "reference_values": "0", "steps": 1})
    of_ros = ("/rosout", "/parameter_events", "/reference_governor/transition_event")

    def topics(node):
        if node not in graph.node.get_node_names():
            return None
        ways = {
            "out": graph.node.get_publisher_names_and_types_by_node(node, "/"),
            "in": graph.node.get_subscriber_names_and_types_by_node(node, "/"),
        }
        return {(name, way) for way in ways for name, _ in ways[way] if name not in of_ros}

    def listed(node, heading):
        full = lambda name: "/" + name.strip("`").replace("~", node).lstrip("/")  # noqa: E731
        return {(full(row[0]), row[1]) for row in table(heading)}

    graph.wait(
        lambda: topics("reference_governor") == listed("reference_governor", "Governor topics")
    )
    graph.wait(lambda: topics("plant") == listed("plant", "Plant topics"))
    assert len(topics("plant")) == 4
