"""A node's ROS parameters: declared with their descriptions, and read with none lost in silence."""

import array
import itertools
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.parameter import Parameter

from periodic_rg_ros.errors import Error, InputError
from periodic_rg_ros.formats.ros_parameters import Section, read_assignment, read_sections
from periodic_rg_ros.formats.values import blaming, read_numbers
from periodic_rg_ros.model.files import model_from_parameters
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.parameter_sources import ParameterSources
from periodic_rg_ros.ticking.parameter_tables import is_in_no_table, rows


class NodeParameters:
    """The parameters of a new node, whose arguments were `argv`, and then `overrides`."""

    def __init__(self, node: Any, argv: Sequence[str], overrides: Sequence[Any] = ()) -> None:
        self._node = node
        # rclpy has no public way to see an override that was not declared.
        self._overrides: dict[str, Any] = node._parameter_overrides
        name = node.get_fully_qualified_name()
        sources = [*_sources(argv), [Section(name, {one.name: one.value for one in overrides})]]
        self.sources = ParameterSources(name, sources)
        self._let_the_last_win()

    def _let_the_last_win(self) -> None:
        """ROS merges sections of one name over all files, so a file can beat a later argument."""
        times = Counter(key for section in self.sources.sections for key in section.values)
        for key, value in self.sources.values().items():
            if times[key] > 1 and key in self._overrides:
                self._overrides[key] = Parameter(key, value=value)
                if self._node.has_parameter(key):
                    self._node.set_parameters([self._overrides[key]])

    def declare(self, descriptions: Mapping[str, str], defaults: Mapping[str, Any]) -> None:
        """Declare with no fixed type, so that 1 may stand for 1.0 and "5e-06" for a number."""
        node = self._node
        for name, description in descriptions.items():
            if not node.has_parameter(name):
                descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
                default = defaults.get(name)
                node.declare_parameter(name, None if default == () else default, descriptor)
            else:
                descriptor = node.describe_parameter(name)
                descriptor.description = description
                node.set_descriptor(name, descriptor)

    def declare_table(self, table: Any) -> None:
        """Declare each row of a table of `ticking.parameter_tables`."""
        found = rows(table)
        self.declare(
            {name: row.metadata["description"] for name, row in found.items()},
            {name: row.default for name, row in found.items()},
        )

    def pin_paths(self, *keys: str) -> None:
        """Write out the paths that are found now, so that a dump of the parameters has them."""
        values = {key: self._node.get_parameter(key).value for key in keys}
        with suppress(Error):  # it is raised again when the file is read
            found = self.sources.located(values, *keys).items()
            self._node.set_parameters(as_parameters({k: v for k, v in found if v != values[k]}))

    def values(self, ours: Collection[str], markers: Collection[str] = ()) -> dict[str, Any]:
        """Every parameter that is set and meant for this node, declared or not.

        Those that a subclass of the node has declared for itself are left out.
        """
        declared = self._node.get_parameters_by_prefix("")
        values = {
            name: plain_value(one)
            for name, one in {**self._overrides, **declared}.items()
            if name in ours or name not in declared or is_in_no_table(name)
        }
        return self.sources.select(values, ours, markers)

    def model(self, keys: Mapping[str, Any]) -> Model:
        """The model of these parameters. The files that they name lie beside their own."""
        if not keys:
            raise InputError("no model is given. Set model_file, or pass one with --params-file.")
        for section in self.sources.sections:
            for key in section.not_base_ten.keys() & keys:
                with blaming(section.file or "-p"), blaming(key):
                    read_numbers(section.not_base_ten[key])  # ROS has read 010 as 8
        named = "family" if "family" in keys else "matrices_file"
        file = self.sources.file_of(named, keys.get(named))
        keys = self.sources.expanded(keys, "matrices_file")
        return model_from_parameters(
            keys, "the model's parameters", file.parent if file else Path()
        )


def plain_value(parameter: Any) -> Any:
    """A parameter's value, an array as a list."""
    value = parameter.value
    return list(value) if isinstance(value, (array.array, tuple)) else value


def as_parameters(given: Mapping[str, Any] | Sequence[Any]) -> list[Any]:
    """rclpy's parameters, from themselves or from a dictionary of values, paths and arrays."""
    if not isinstance(given, Mapping):
        return list(given)
    parameters = []
    for name, value in given.items():
        plain = os.fspath(value) if isinstance(value, os.PathLike) else value
        plain = plain.tolist() if hasattr(plain, "tolist") else plain
        if isinstance(plain, (list, tuple)) and any(isinstance(item, float) for item in plain):
            plain = [float(item) if type(item) is int else item for item in plain]
        try:
            parameters.append(Parameter(name, value=plain))
        except TypeError:
            raise InputError(
                f"{name}: ROS cannot hold {value!r}. Give a flag, a number, a string, or a flat "
                "list of one of those."
            ) from None
    return parameters


def parameter_files(argv: Sequence[str]) -> list[str]:
    """The parameter files on a node's command line."""
    return [path for flag, path in itertools.pairwise(argv) if flag == "--params-file"]


def _sources(argv: Sequence[str]) -> Iterator[list[Section]]:
    """What each argument gives. ROS has taken them all, so none is refused for its syntax."""
    for_ros = False
    for flag, word in itertools.pairwise(argv):
        for_ros = flag == "--ros-args" or (for_ros and flag != "--")
        with suppress(Error):
            if for_ros and flag == "--params-file" and os.path.isfile(word):
                yield read_sections(word)
            elif for_ros and flag in ("-p", "--param"):
                yield read_assignment(word)
