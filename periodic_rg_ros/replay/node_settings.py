"""The node that a replay stands for: its name, its parameters and its topics."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.encoding import read_bytes
from periodic_rg_ros.formats.ros_parameters import Section, read_sections
from periodic_rg_ros.formats.ros_sections import COMMON_NAMES
from periodic_rg_ros.formats.size_limits import MAX_TEXT_BYTES
from periodic_rg_ros.formats.yaml_json import ROS_MARKER, read_parameters
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.ticking.limit_parameters import Limits, read_limits
from periodic_rg_ros.ticking.parameter_sources import OUR_NODES, ParameterSources
from periodic_rg_ros.ticking.parameter_tables import rows
from periodic_rg_ros.ticking.qos_overrides import check_qos
from periodic_rg_ros.ticking.settings import ROS_NAME, Settings, read_settings

_NODE = "reference_governor"
_TOPICS = ("state", "reference", "governed_reference", "~/status", "/clock")
_OUT = ("governed_reference", "~/status")


@dataclass(frozen=True)
class ReplayedNode:
    """`topics` has the full name in the bag for each of the node's own names."""

    settings: Settings
    sets_file: Path
    topics: Mapping[str, str]
    name: str
    limits: Limits


def read_node(
    params: str | os.PathLike[str],
    sets_file: str | os.PathLike[str] | None,
    node: str | None,
    namespace: str | None,
    remap: Mapping[str, str],
) -> ReplayedNode:
    """Apply a parameter file, a namespace and remappings as ROS would."""
    space = None if namespace is None else _join(namespace.strip("/") and _checked(namespace))
    sections = _read(params)
    with blaming_parameter(str(params)):
        written = _checked(node) if node else _find_name(sections, space)
        home, _, leaf = _join(written).rpartition("/")
        name = _join(home if space is None else space, leaf)
        sources = _sources(sections, name, _join(written))
        given = sources.select(sources.values(), rows(Settings))
        if sets_file is not None:
            given["sets_file"] = os.path.abspath(Path(sets_file).expanduser())
        if not isinstance(sources.values().get("use_sim_time", False), bool):
            raise InputError("use_sim_time: ROS takes only true or false, with no quotes.")
        given = sources.located(given, "sets_file")
        settings, limits = read_settings(given), read_limits(given)
    topics = _topics(name, [*_TOPICS, *settings.more_states, *["y"] * bool(settings.y_type)], remap)
    with blaming_parameter(str(params)):
        ends = [(topics[own], "publisher" if own in _OUT else "subscription") for own in topics]
        check_qos(given, [*ends, ("/diagnostics", "publisher")])
    return ReplayedNode(settings, Path(settings.sets_file).expanduser(), topics, name, limits)


def _read(params: str | os.PathLike[str]) -> list[Section]:
    with blaming_parameter(str(params)):
        has_sections = ROS_MARKER.encode() in read_bytes(params, MAX_TEXT_BYTES).replace(b"\0", b"")
    if has_sections:
        return read_sections(params)
    values = read_parameters(params)[""]
    warnings.warn(
        f"{params}: the node will need its keys indented under '/**:' and '{ROS_MARKER}:'.",
        stacklevel=2,
    )
    return [Section("/**", values, Path(params).expanduser().absolute())]


def _join(*parts: str) -> str:
    return "/" + "/".join(filter(None, (part.strip("/") for part in parts)))


def _checked(name: str) -> str:
    if not ROS_NAME.fullmatch(name.removesuffix("/")):
        raise InputError(f"{name!r} is not a ROS name. Spell it as in /arm/joint_states.")
    return name


def _find_name(sections: Sequence[Section], namespace: str | None) -> str:
    """The one governor that the file names, or the default name if it has only wildcards."""
    leaves = {section.name: section.name.rpartition("/")[2] for section in sections}
    others = [one for one in sections if leaves[one.name] not in ("*", "**", *OUR_NODES)]
    named = [section for section, leaf in leaves.items() if leaf == _NODE] or [
        one.name for one in others if _is_of_a_governor(one)
    ]
    exact = {_join(section) for section in named if "*" not in section}
    names = exact or {_join(leaves[section]) for section in named}
    here = {name for name in names if _join(name.rpartition("/")[0]) == namespace}
    if len(here or names) > 1:
        raise InputError(
            f"has several governors: {', '.join(sorted(names))}. Choose one with --node."
        )
    return min(here or names, default=_NODE)


def _is_of_a_governor(section: Section) -> bool:
    """Whether it has a key that only a governor has, or else keys of a governor and no others."""
    keys = section.values.keys() - {"use_sim_time", "autostart"}
    ours = keys & rows(Settings).keys()
    return bool(ours - {*COMMON_NAMES}) or (bool(keys) and ours == keys)


def _sources(sections: Sequence[Section], name: str, written: str) -> ParameterSources:
    """A node that was moved to a namespace with no section for it keeps the one `written`."""
    if name not in (_join(section.name) for section in sections):
        moved = [section for section in sections if _join(section.name) == written]
        sections = [replace(one, name=name) if one in moved else one for one in sections]
    sources = ParameterSources(name, [sections])
    if not sources.sections and any(map(_is_of_a_governor, sections)):
        listed = ", ".join(section.name for section in sections)
        raise InputError(
            f"no section applies to the node {name}; there are {listed}. "
            "Give the node's name with --node, or its --namespace."
        )
    return sources


def _topics(node: str, names: Sequence[str], remap: Mapping[str, str]) -> dict[str, str]:
    def full(name: str) -> str:
        if _checked(name).startswith("~/"):
            return _join(node, name[2:])
        return _join(name) if name.startswith("/") else _join(node.rpartition("/")[0], name)

    own = {full(topic): topic for topic in names}
    topics = {topic: name for name, topic in own.items()}
    for old, new in remap.items():
        if full(old) not in own:
            raise InputError(
                f"cannot remap {old}: the node has no such topic. It has {', '.join(names)}."
            )
        topics[own[full(old)]] = full(new)
    if len(set(topics.values())) < len(topics):
        twice = max(topics.values(), key=list(topics.values()).count)
        raise InputError(f"two of the node's topics are remapped to {twice}. Give each its own.")
    return topics
