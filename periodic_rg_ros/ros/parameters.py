"""A node's ROS parameters: declared with their descriptions, and read with none lost in silence."""

import array
import functools
import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.ros_sections import covers
from periodic_rg_ros.formats.values import blaming, read_numbers
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.model.files import model_from_parameters
from periodic_rg_ros.model.keys import ARRAY_KEYS, SCALAR_KEYS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.parameter_tables import QOS_PREFIX, is_unset, rows


def declare(node: Any, descriptions: Mapping[str, str], defaults: Mapping[str, Any]) -> None:
    """Declare parameters of no fixed type, so that 1 may stand for 1.0 and "5e-06" for a number."""
    for name, description in descriptions.items():
        if not node.has_parameter(name):
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            default = defaults.get(name)
            node.declare_parameter(name, None if default == () else default, descriptor)
        else:
            descriptor = node.describe_parameter(name)
            descriptor.description = description
            node.set_descriptor(name, descriptor)


def declare_table(node: Any, table: Any) -> None:
    """Declare each row of a table of `messages.parameters`."""
    found = rows(table)
    declare(
        node,
        {name: row.metadata["description"] for name, row in found.items()},
        {name: row.default for name, row in found.items()},
    )


def given_parameters(node: Any, argv: Sequence[str]) -> dict[str, Any]:
    """Every parameter that is set, those that the node never declared among them."""
    declared = node.get_parameters_by_prefix("")
    _refuse_ignored_files(node.get_fully_qualified_name(), argv, declared)
    values = {name: one.value for name, one in {**_overrides(node), **declared}.items()}
    values = {k: list(v) if isinstance(v, array.array) else v for k, v in values.items()}
    return {name: value for name, value in values.items() if not is_unset(value)}


def parameter_files(argv: Sequence[str]) -> list[str]:
    """The parameter files on a node's command line."""
    return [path for flag, path in itertools.pairwise(argv) if flag == "--params-file"]


def given_model(keys: Mapping[str, Any], argv: Sequence[str]) -> Model:
    """The model of a node's parameters. Its `matrices_file` lies beside the file that names it."""
    if not keys:
        raise InputError("no model is given. Set model_file, or pass one with --params-file.")
    folder = Path()
    for path in parameter_files(argv):
        _refuse_odd_numbers(path, keys)
        if any(
            "matrices_file" in section and section["matrices_file"] == keys.get("matrices_file")
            for section in _sections(path).values()
        ):
            folder = Path(path).parent
    return model_from_parameters(keys, "the model's parameters", folder)


def refuse_unused_qos(node: Any) -> None:
    """Refuse a QoS override that none of the node's topics has taken up."""
    taken = [name for name in node.get_parameters_by_prefix("") if name.startswith(QOS_PREFIX)]
    topics = {name.split(".")[1] for name in taken}
    for name in _overrides(node):
        # Under /**, an override may be meant for another node's topic.
        if name.startswith(QOS_PREFIX) and name not in taken:
            problem = f"{name} matches nothing here. These can be set: {', '.join(taken)}."
            topic = name.split(".")[1]
            if topic in topics or not topic.startswith("/"):
                raise InputError(problem)
            node.get_logger().warning(problem)


def _overrides(node: Any) -> Mapping[str, Any]:
    # rclpy has no public way to see an override that was not declared.
    overrides: Mapping[str, Any] = node._parameter_overrides
    return overrides


@functools.cache
def _sections(path: str) -> dict[str, dict[str, Any]]:
    """A parameter file as it first was. ROS takes a repeated key in silence, and this does not."""
    return read_parameters(path) if Path(path).is_file() else {}


def _refuse_odd_numbers(path: str, keys: Collection[str]) -> None:
    """Refuse what ROS reads as a number and the model's reader does not, such as 010 for 8."""
    for section in _sections(path).values():
        for key in section.keys() & keys & {*ARRAY_KEYS, *SCALAR_KEYS, "epsilon", "segments"}:
            with blaming(path), blaming(key):
                read_numbers(section[key])


def _refuse_ignored_files(node_name: str, argv: Sequence[str], ours: Collection[str]) -> None:
    """Refuse a file that has our parameters under another node's name, and none under ours."""
    for path in parameter_files(argv):
        sections = _sections(path)
        if any(covers(name, node_name) for name in sections):
            continue
        for name, keys in sections.items():
            if 2 * sum(key in ours for key in keys) > len(keys):
                raise InputError(
                    f"{path}: its parameters stand under the node name {name!r}, and this node is "
                    f"{node_name!r}, so ROS ignores them. Put them under {node_name!r} or '/**'."
                )
