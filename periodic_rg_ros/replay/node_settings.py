"""The node that a replay stands for: its name, its parameters and its topics."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.ros_sections import covers
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.ticking.parameter_tables import rows
from periodic_rg_ros.ticking.settings import Settings, read_settings

Sections = Mapping[str, Mapping[str, Any]]

_NODE = "reference_governor"
_OTHER_NODES = ("set_computer", "plant")  # these have some of the governor's parameters too
_TOPICS = ("state", "reference", "governed_reference", "~/status", "/clock")
_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclass(frozen=True)
class ReplayedNode:
    """`topics` has the full name in the bag for each of the node's own names."""

    settings: Settings
    sets_file: Path
    topics: Mapping[str, str]


def read_node(
    params: str | os.PathLike[str],
    sets_file: str | os.PathLike[str] | None,
    node: str | None,
    namespace: str | None,
    remap: Mapping[str, str],
) -> ReplayedNode:
    """Apply a parameter file, a namespace and remappings as ROS would."""
    space = None if namespace is None else _join(namespace.strip("/") and _checked(namespace))
    sections = read_parameters(params)
    with blaming_parameter(str(params)):
        written = _checked(node) if node else _find_name(sections, space)
        home, _, leaf = _join(written).rpartition("/")
        name = _join(home if space is None else space, leaf)
        given = _parameters(sections, name, _join(written))
        if sets_file is not None:
            given["sets_file"] = os.path.abspath(Path(sets_file).expanduser())
        settings = read_settings(given)
    return ReplayedNode(settings, _locate(settings.sets_file, params), _topics(name, remap))


def _join(*parts: str) -> str:
    return "/" + "/".join(filter(None, (part.strip("/") for part in parts)))


def _checked(name: str) -> str:
    if not _NAME.fullmatch(name.removesuffix("/")):
        raise InputError(f"{name!r} is not a ROS name. Spell it as in /arm/joint_states.")
    return name


def _find_name(sections: Sections, namespace: str | None) -> str:
    """The one governor that the file names, or the default name if it has only wildcards."""
    ours = rows(Settings).keys() - {"use_sim_time", "autostart"}
    leaves = {section: section.rpartition("/")[2] for section in sections}
    named = [section for section, leaf in leaves.items() if leaf == _NODE] or [
        section
        for section, leaf in leaves.items()
        if leaf not in ("", "*", "**", *_OTHER_NODES) and ours & sections[section].keys()
    ]
    exact = {_join(section) for section in named if "*" not in section}
    names = exact or {_join(leaves[section]) for section in named}
    here = {name for name in names if _join(name.rpartition("/")[0]) == namespace}
    if len(here or names) > 1:
        raise InputError(
            f"has several governors: {', '.join(sorted(names))}. Choose one with --node."
        )
    return min(here or names, default=_NODE)


def _parameters(sections: Sections, name: str, written: str) -> dict[str, Any]:
    """Those of each section that applies. As in ROS, a later one overrides an earlier.

    A node that was moved to a namespace with no section for it keeps the one `written`.
    """
    own = name if name in map(_join, sections) else written
    applying = [
        keys
        for section, keys in sections.items()
        if not section or _join(section) == own or covers(section, name)
    ]
    if not applying:
        raise InputError(
            f"no section applies to the node {name}; there are {', '.join(sections)}. "
            "Give the node's name with --node, or its --namespace."
        )
    return {key: value for keys in applying for key, value in keys.items()}


def _locate(sets_file: str, params: str | os.PathLike[str]) -> Path:
    """From the working folder, as the node does; failing that, beside the parameter file."""
    path = Path(sets_file).expanduser()
    beside = Path(params).expanduser().parent / path
    return beside if not os.path.exists(path) and os.path.exists(beside) else path


def _topics(node: str, remap: Mapping[str, str]) -> dict[str, str]:
    def full(name: str) -> str:
        if _checked(name).startswith("~/"):
            return _join(node, name[2:])
        return _join(name) if name.startswith("/") else _join(node.rpartition("/")[0], name)

    own = {full(topic): topic for topic in _TOPICS}
    topics = {topic: name for name, topic in own.items()}
    for old, new in remap.items():
        if full(old) not in own:
            raise InputError(
                f"cannot remap {old}: the node has no such topic. It has {', '.join(_TOPICS)}."
            )
        topics[own[full(old)]] = full(new)
    if len(set(topics.values())) < len(topics):
        twice = max(topics.values(), key=list(topics.values()).count)
        raise InputError(f"two of the node's topics are remapped to {twice}. Give each its own.")
    return topics
