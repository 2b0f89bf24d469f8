"""Compute the sets of a model file."""

from launch.actions import DeclareLaunchArgument, RegisterEventHandler
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription


def _fail_with_it(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode != 0 and not context.is_shutdown:
        raise RuntimeError("The sets were not written. sets_node has given the cause above.")


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("model_file", description="The model, in any of its formats."),
        DeclareLaunchArgument("sets_file", description="The file to write."),
        DeclareLaunchArgument(
            "formulation", default_value="", description="In place of the model file's."
        ),
    ]
    parameters = {
        argument.name: ParameterValue(LaunchConfiguration(argument.name), value_type=str)
        for argument in arguments
    }
    node = Node(
        package="periodic_rg_ros", executable="sets_node", parameters=[parameters], output="screen"
    )
    watch = RegisterEventHandler(OnProcessExit(target_action=node, on_exit=_fail_with_it))
    return LaunchDescription([*arguments, watch, node])
