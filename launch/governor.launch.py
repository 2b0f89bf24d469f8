"""Start the governor."""

from collections.abc import Mapping
from pathlib import Path

from launch.actions import DeclareLaunchArgument
from launch.events.process import ProcessExited
from launch_ros.actions import LifecycleNode
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription
from periodic_rg_ros.errors import BAD_INPUT
from periodic_rg_ros.ros.launch_arguments import self_contained

_ARGUMENTS = {
    "params_file": ("", "The node's parameter file."),
    "sets_file": ("", "The sets, in place of the parameter file's."),
    "governor_name": ("reference_governor", "The name of the node."),
    "namespace": ("", "The namespace of the node and its topics."),
    "autostart": ("", "False: wait for a lifecycle manager. Default: the file's, else true."),
    "use_sim_time": ("", "true or false, in place of the parameter file's."),
    "state_topic": ("state", "The topic of the state."),
    "reference_topic": ("reference", "The topic of the reference."),
    "governed_reference_topic": ("governed_reference", "The topic of the governed reference."),
}


def _fail_with_it(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode == BAD_INPUT and not context.is_shutdown:
        raise RuntimeError("The governor did not start. governor_node has given the cause above.")


def _governor(given: Mapping[str, str]) -> list[LifecycleNode]:
    files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
    if files and not files[0].is_file():  # launch would only warn, and go on with the defaults
        raise RuntimeError(f"params_file: {files[0]} is not a file. Check the path.")
    overrides = {}
    if given["sets_file"]:
        overrides["sets_file"] = ParameterValue(given["sets_file"], value_type=str)
    for name in ("autostart", "use_sim_time"):
        if given[name].lower() not in ("", "true", "false"):
            raise RuntimeError(f"{name}: is {given[name]!r}. Give true or false.")
        if given[name]:
            overrides[name] = given[name].lower() == "true"
    topics = ("state", "reference", "governed_reference")
    node = LifecycleNode(
        package="periodic_rg_ros",
        executable="governor_node",
        name=given["governor_name"],
        namespace=given["namespace"],
        parameters=[{"autostart": True}, *files, overrides],  # the last wins
        remappings=[(topic, given[f"{topic}_topic"]) for topic in topics],
        output="screen",
        on_exit=_fail_with_it,
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    return self_contained(arguments, _governor)
