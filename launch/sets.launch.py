"""Compute the sets of a model file."""

from collections.abc import Mapping

from launch.actions import DeclareLaunchArgument
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription
from periodic_rg_ros.ros.launch_arguments import self_contained


def _fail_with_it(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode != 0 and not context.is_shutdown:
        raise RuntimeError("The sets were not written. sets_node has given the cause above.")


def _sets(given: Mapping[str, str]) -> list[Node]:
    parameters = {name: ParameterValue(value, value_type=str) for name, value in given.items()}
    node = Node(
        package="periodic_rg_ros",
        executable="sets_node",
        parameters=[parameters],
        output="screen",
        on_exit=_fail_with_it,
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("model_file", description="The model, in any of its formats."),
        DeclareLaunchArgument("sets_file", description="The file to write."),
        DeclareLaunchArgument(
            "formulation", default_value="", description="In place of the model file's."
        ),
    ]
    return self_contained(arguments, _sets)
