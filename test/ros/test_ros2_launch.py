"""`ros2 launch` and `ros2 param`, run as a user runs them. Needs the package built and sourced."""

import os
import signal
from pathlib import Path

import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from support.graph import GOVERNOR

pytest.importorskip("ros2launch", reason="ros2launch comes with a ROS 2 install, and has no wheel")

from ament_index_python import get_packages_with_prefixes

PREFIX = get_packages_with_prefixes().get("periodic_rg_ros")
if PREFIX is None:
    pytest.skip("launch finds only a package that is built and sourced", allow_module_level=True)

LAUNCH = f"{PREFIX}/share/periodic_rg_ros/launch/governor.launch.py"
ROS2 = "import sys; from ros2cli.cli import main; sys.exit(main())"
OURS = "reference_governor:\n  ros__parameters:\n    sets_file: fixed.npz\n"
HEAD = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

def generate_launch_description():
    return LaunchDescription([%s])
"""


@pytest.fixture
def launch(graph, saved):
    saved()
    children = []

    def start(*words):
        children.append(graph.spawn(["-c", ROS2, "launch", "--noninteractive", *map(str, words)]))
        return children[-1]

    yield start
    for child in children:  # on SIGTERM, launch would leave its nodes running
        child.process.send_signal(signal.SIGINT)
        graph.wait_for_exit(child)


def write(file, text):
    file.write_text(text)
    return file


def value(graph, name, node=GOVERNOR):
    request = GetParameters.Request(names=[name])
    [found] = graph.call(GetParameters, f"{node}/get_parameters", request).values
    return parameter_value_to_python(found)


def test_inline_lists_and_a_dump_that_loads_back(graph, launch, tmp_path):
    inline = {"sets_file": str(tmp_path / "fixed.npz"), "autostart": True, "initial_input": [0.0]}
    inline["state_fields"] = ["data[1]", "data[0]"]
    node = f"Node(package='periodic_rg_ros', executable='governor_node', parameters=[{inline}])"
    launch(write(tmp_path / "inline.launch.py", HEAD % node))
    graph.wait_until_active()
    assert list(value(graph, "initial_input")) == [0.0]

    def param(*words):
        verb, *rest = map(str, words)
        child = graph.spawn(["-c", ROS2, "param", verb, "--no-daemon", "--spin-time", "3", *rest])
        graph.wait_for_exit(child)
        return child.log

    assert "Choose from state, timer" in param("set", GOVERNOR, "trigger", "nonsense")
    text = param("dump", GOVERNOR)
    dump = write(tmp_path / "dump.yaml", text.replace(f"{GOVERNOR}:", "/copy:", 1))
    launch(LAUNCH, f"params_file:={dump}", "governor_name:=copy")
    graph.wait(lambda: graph.state("/copy") == "active")
    assert value(graph, "state_fields", "/copy") == inline["state_fields"]
    log = param("load", GOVERNOR, write(dump, text))
    assert [line for line in log.splitlines() if "failed" in line and "read-only" not in line] == []
    assert all(map(graph.transition, ("deactivate", "cleanup", "configure")))


def test_two_includes_leak_nothing(graph, launch, saved, tmp_path):
    params = write(tmp_path / "leg.yaml", "/**:\n  ros__parameters: {sets_file: periodic.npz}\n")
    saved("periodic")
    first = {"namespace": "arm", "sets_file": str(tmp_path / "fixed.npz"), "state_topic": "joints"}
    actions = f"""
        DeclareLaunchArgument("params_file", default_value=""),
        DeclareLaunchArgument("use_sim_time", default_value="false"),
        IncludeLaunchDescription({LAUNCH!r}, launch_arguments={[*first.items()]}),
        IncludeLaunchDescription({LAUNCH!r}, launch_arguments=[("params_file", {str(params)!r})]),
        DeclareLaunchArgument("namespace", default_value="nav"),
        DeclareLaunchArgument("autostart", default_value="theirs"),
        OpaqueFunction(function=lambda context: print(
            "left:", sorted(context.launch_configurations.items()), flush=True)),
    """
    child = launch(write(tmp_path / "two.launch.py", HEAD % actions))
    for name in ("/arm/reference_governor", GOVERNOR):
        graph.wait_until_active(name)
    assert Path(value(graph, "sets_file")).name == "periodic.npz"
    assert Path(value(graph, "sets_file", "/arm/reference_governor")).name == "fixed.npz"
    assert (
        graph.node.count_subscribers("/arm/joints") == graph.node.count_subscribers("/state") == 1
    )
    left = {"autostart": "theirs", "namespace": "nav", "params_file": "", "use_sim_time": "false"}
    assert f"left: {[*left.items()]}" in child.log


def test_the_file_s_autostart_stands_and_an_argument_beats_the_file(graph, launch, saved, tmp_path):
    text = f"/{OURS}    autostart: false\n/**:\n  ros__parameters: {{sets_file: absent.npz}}\n"
    params, sets = write(tmp_path / "params.yaml", text), saved("periodic")
    child = launch(LAUNCH, f"params_file:={params}", f"sets_file:={sets}")
    graph.wait_for_log(child, "autostart is off")
    assert (graph.state(), value(graph, "sets_file")) == ("unconfigured", sets)
    assert graph.transition("configure")


def test_a_failed_autostart_fails_the_launch(graph, launch):
    child = launch("periodic_rg_ros", "governor.launch.py", "sets_file:=absent.npz")
    assert graph.wait_for_exit(child) != 0
    assert "absent.npz" in child.log
    assert "The governor did not start" in child.log


@pytest.mark.parametrize("with_our_section", [True, False])
def test_nav2_s_own_parameter_file(graph, launch, tmp_path, with_our_section):
    bringup = get_packages_with_prefixes().get("nav2_bringup")
    if bringup is None:
        pytest.skip("nav2_bringup is not installed")
    text = Path(bringup, "share/nav2_bringup/params/nav2_params.yaml").read_text()
    params = write(tmp_path / "nav2_params.yaml", text + OURS * with_our_section)
    sets = [] if with_our_section else [f"sets_file:={tmp_path / 'fixed.npz'}"]
    launch(LAUNCH, f"params_file:={params}", *sets)
    graph.wait_until_active()
    assert os.path.samefile(value(graph, "sets_file"), tmp_path / "fixed.npz")
