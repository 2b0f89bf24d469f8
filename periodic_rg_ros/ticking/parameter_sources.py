"""Which of the parameters in files and arguments are one node's. The nodes and the replay share it.

A file may serve a whole robot. What is meant for other nodes is left alone, and what seems meant
for this one is never lost in silence.
"""

import difflib
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.ros_parameters import Section
from periodic_rg_ros.formats.ros_paths import expand, locate
from periodic_rg_ros.formats.ros_sections import COMMON_NAMES, NODE_PARAMETERS, covers
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.model.keys import MODEL_KEYS
from periodic_rg_ros.ticking.parameter_tables import is_in_no_table, is_unset, rows
from periodic_rg_ros.ticking.settings import Settings

OUR_NODES = ("reference_governor", "set_computer", "plant")
# A letter or two away. `reference_topic`, which another node may well have, is not.
_NEAR_MISS = 0.85


class ParameterSources:
    """The files and arguments given to the node `node_name`, each as its sections, in order."""

    def __init__(self, node_name: str, sources: Sequence[Sequence[Section]]) -> None:
        self._name, self._sources = node_name, sources
        self.sections = [one for source in sources for one in source if covers(one.name, node_name)]
        """Those that apply to the node."""

    def values(self) -> dict[str, Any]:
        """The value of each key: the last one given."""
        return {key: value for section in self.sections for key, value in section.values.items()}

    def file_of(self, key: str, value: Any) -> Path | None:
        """The file that gave this value, if one did."""
        last = next((one for one in reversed(self.sections) if key in one.values), None)
        return last.file if last is not None and last.values[key] == value else None

    def located(self, given: Mapping[str, Any], *keys: str) -> dict[str, Any]:
        """`given`, with the files to read that `keys` name looked for."""
        return self._changed(given, keys, locate)

    def expanded(self, given: Mapping[str, Any], *keys: str) -> dict[str, Any]:
        """`given`, with the substitutions done in the paths that `keys` name."""
        return self._changed(given, keys, expand)

    def _changed(
        self,
        given: Mapping[str, Any],
        keys: Collection[str],
        change: Callable[[str, Path | None], str],
    ) -> dict[str, Any]:
        found = dict(given)
        for key in keys:
            if isinstance(given.get(key), str):
                with blaming_parameter(key):
                    found[key] = change(given[key], self.file_of(key, given[key]))
        return found

    def select(
        self,
        values: Mapping[str, Any],
        ours: Collection[str],
        markers: Collection[str] = (),
    ) -> dict[str, Any]:
        """Those of `values` that are set and meant for this node, misspelled ones among them.

        Every key is meant for it in a section that names it, or that has one of `markers`.
        """
        self._refuse_ignored_files(ours)
        addressed: set[str] = set()
        for section in self.sections:
            for key in sorted(section.repeated & {*ours}):
                raise InputError(f"{section.file}: the key {key!r} is given twice. Keep one.")
            if not section.name.endswith("*") or section.values.keys() & markers:
                addressed |= section.values.keys()
        given = {key: value for key, value in values.items() if not is_unset(value)}
        known = {*ours, *addressed, *rows(Settings), *MODEL_KEYS}
        others = [
            key
            for key in given
            if not (key in known or is_in_no_table(key) or _is_near_miss(key, ours))
        ]
        if others:
            warnings.warn(
                f"not read, and taken to be other nodes' parameters: {', '.join(others)}",
                stacklevel=2,
            )
        return {key: value for key, value in given.items() if key not in others}

    def _refuse_ignored_files(self, ours: Collection[str]) -> None:
        """Refuse a file that has our parameters under another node's name, and none under ours."""
        siblings = set(OUR_NODES) - {self._name.rpartition("/")[2]}
        for source in self._sources:
            if any(covers(section.name, self._name) for section in source):
                continue
            for section in source:
                sibling = section.name.rpartition("/")[2] in siblings
                if section.file and not sibling and _is_mostly(section, ours):
                    raise InputError(
                        f"{section.file}: its parameters stand under the node name "
                        f"{section.name!r}, and this node is {self._name!r}, so ROS ignores them. "
                        f"Put them under {self._name!r} or '/**'."
                    )


def _is_mostly(section: Section, names: Collection[str]) -> bool:
    """Whether most of a section's keys are among `names`. Those of any node do not count."""
    telling = [key for key in section.values if key not in COMMON_NAMES and not is_in_no_table(key)]
    return 2 * sum(key in names for key in telling) > len(telling)


def _is_near_miss(key: str, ours: Collection[str]) -> bool:
    word = key.split(".")[0][:64].lower()
    names = [name.lower() for name in (*ours, *NODE_PARAMETERS) if len(name) > 1]
    shuffled = any(sorted(word) == sorted(name) for name in names)
    return shuffled or bool(difflib.get_close_matches(word, names, n=1, cutoff=_NEAR_MISS))
