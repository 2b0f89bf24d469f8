"""Start the governor."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import LifecycleNode
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

_ARGUMENTS = {
    "params_file": ("", "The node's parameter file."),
    "sets_file": ("", "The sets, in place of the parameter file's."),
    "namespace": ("", "The namespace of the node and its topics."),
    "autostart": ("true", "Configure and activate at once. False: wait for a lifecycle manager."),
    "use_sim_time": ("", "true or false, in place of the parameter file's."),
    "state_topic": ("state", "The topic of the state."),
    "reference_topic": ("reference", "The topic of the reference."),
    "governed_reference_topic": ("governed_reference", "The topic of the governed reference."),
}


def _governor(context: LaunchContext) -> list[LifecycleNode]:
    given = context.launch_configurations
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
        name="reference_governor",
        namespace=given["namespace"],
        parameters=[*files, overrides],
        remappings=[(topic, given[f"{topic}_topic"]) for topic in topics],
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_governor)])
