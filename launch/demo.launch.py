"""Run an example: compute its sets, then close the loop round the governor."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from periodic_rg_ros.ros.harness.isolation import loopback
from periodic_rg_ros.simulation.examples import EXAMPLES, example_path, scenario_path

_DOMAIN = "57"  # if the shell names none; any but 0, where a user's own nodes are


def _demo(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    folder = tempfile.mkdtemp(prefix="periodic_rg_demo.")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    sets_file = str(Path(folder, "sets.npz"))
    exits = given["exit_when_done"] == "true"
    governor = Node(
        package="periodic_rg_ros",
        executable="governor_node",
        # The plant is in lockstep, so no state is ever late.
        parameters=[{"sets_file": sets_file, "autostart": True, "state_timeout": 0.0}],
        output="screen",
    )
    trace_file = ParameterValue(given["trace_file"], value_type=str)
    plant = Node(
        package="periodic_rg_ros",
        executable="plant_node",
        parameters=[
            scenario_path(given["example"]),
            {"sets_file": sets_file, "exit_when_done": exits, "trace_file": trace_file},
        ],
        output="screen",
        on_exit=Shutdown(reason="the plant has ended") if exits else None,
    )

    def once_written(event: ProcessExited, _context: LaunchContext) -> list[Action]:
        is_sets_node = Path(event.cmd[0]).name == "sets_node"
        return [governor, plant] if is_sets_node and event.returncode == 0 else []

    sets = IncludeLaunchDescription(
        str(Path(__file__).with_name("sets.launch.py")),
        launch_arguments=[
            ("model_file", str(example_path(given["example"]))),
            ("sets_file", sets_file),
        ],
    )
    environment = {**loopback(), "ROS_DOMAIN_ID": os.environ.get("ROS_DOMAIN_ID") or _DOMAIN}
    return [
        *(SetEnvironmentVariable(name, value) for name, value in environment.items()),
        RegisterEventHandler(OnProcessExit(on_exit=once_written)),
        sets,
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "example", default_value="paper", choices=EXAMPLES, description="The example."
            ),
            DeclareLaunchArgument(
                "formulation", default_value="", description="In place of the example's."
            ),
            DeclareLaunchArgument(
                "trace_file", default_value="", description="A CSV file of the run, to write."
            ),
            DeclareLaunchArgument(
                "exit_when_done",
                default_value="true",
                choices=["true", "false"],
                description="End the launch with the scenario.",
            ),
            OpaqueFunction(function=_demo),
        ]
    )
