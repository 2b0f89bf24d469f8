"""A ROS parameter file, read as ROS reads it: the same files are taken, with the same values.

The rules are those of rcl_yaml_param_parser, and differ from YAML's: `y` is true, `null` is text,
010 is 8, tags mean nothing, and aliases, empty values and lists of two types are errors.
"""

import math
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.encoding import read_bytes
from periodic_rg_ros.formats.size_limits import MAX_TEXT_BYTES
from periodic_rg_ros.formats.values import blaming
from periodic_rg_ros.formats.yaml_json import LOADER, ROS_MARKER

_FLAGS = {
    spell(word): word in ("y", "yes", "true", "on")
    for word in ("y", "yes", "true", "on", "n", "no", "false", "off")
    for spell in (str.lower, str.upper, str.capitalize)
}
_INTEGERS = {
    16: re.compile(r"[+-]?0[xX][0-9a-fA-F]{1,16}"),
    8: re.compile(r"[+-]?0[0-7]{0,64}"),
    10: re.compile(r"[+-]?[1-9][0-9]{0,18}"),
}
_DECIMAL = re.compile(r"[+-]?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NOT_FINITE = re.compile(r"(?i:[+-]?(?:inf|infinity|nan))|[+-]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)")
_NOT_BASE_TEN = re.compile(r"[+-]?0[0-9xX]")
_NAME_PART = r"(?:[A-Za-z_]\w*|\*\*?)"
_NODE_NAME = re.compile(rf"/?{_NAME_PART}(?:/{_NAME_PART})*", re.ASCII)


@dataclass
class Section:
    """What one file, or one argument, gives to the nodes that `name` covers."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    file: Path | None = None
    repeated: set[str] = field(default_factory=set)
    """Keys given twice, with different values."""
    not_base_ten: dict[str, str] = field(default_factory=dict)
    """The text of numbers such as 010, by key."""


def read_sections(path: str | os.PathLike[str]) -> list[Section]:
    """The sections of a parameter file, in the order in which ROS applies them."""
    with blaming(path):
        return _parse(read_bytes(path, MAX_TEXT_BYTES), Path(path).expanduser().absolute())


def read_assignment(text: str) -> list[Section]:
    """The section that `-p name:=value` or `-p node:name:=value` stands for."""
    target, _, value = text.partition(":=")
    node, _, name = target.rpartition(":")
    indented = value.replace("\n", "\n   ")
    return _parse(f"{node or '/**'}:\n {ROS_MARKER}:\n  {name}:\n   {indented}".encode(), None)


def _parse(data: bytes, file: Path | None) -> list[Section]:
    reader = _Reader(file)
    try:
        reader.read(yaml.parse(data, Loader=LOADER))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise ModelError(
            f"{f'line {mark.line + 1}: ' if mark else ''}is not valid YAML ({problem}). "
            "Indent with spaces, close every bracket, and save the file as UTF-8."
        ) from None
    return list(reader.sections.values())


class _Reader:
    """Like ROS, it builds no tree: a scalar is a key or a value by what came before it."""

    def __init__(self, file: Path | None) -> None:
        self.sections: dict[str, Section] = {}
        self._file = file
        self._above: list[str] = []  # the keys of the open mappings, the document's being ""
        self._key = ""
        self._wants_key = True
        self._items: list[Any] | None = None

    def read(self, events: Iterable[Any]) -> None:
        for event in events:
            try:
                self._take(event)
            except ModelError as error:
                raise ModelError(f"line {event.start_mark.line + 1}: {error}") from None

    def _take(self, event: Any) -> None:
        if isinstance(event, yaml.AliasEvent):
            raise ModelError(f"ROS reads no alias, such as *{event.anchor}. Write the value out.")
        if isinstance(event, yaml.MappingStartEvent):
            self._above.append(self._key if self._above else "")
            self._wants_key = True
            if self._key.startswith(ROS_MARKER):
                self._place()
        elif isinstance(event, yaml.MappingEndEvent):
            self._key = self._above.pop()
        elif isinstance(event, yaml.SequenceStartEvent):
            if self._wants_key:
                raise ModelError('ROS reads no list of lists. Write a matrix as "1 0; 0 2".')
            self._items = []
        elif isinstance(event, yaml.SequenceEndEvent):
            if self._items is not None:
                self._store(self._items or None)
            self._items, self._wants_key = None, True
        elif isinstance(event, yaml.ScalarEvent) and self._wants_key:
            if not event.value:
                raise ModelError("ROS reads no empty key or document. Remove it.")
            self._key, self._wants_key = event.value, False
        elif isinstance(event, yaml.ScalarEvent):
            self._take_value(event)

    def _take_value(self, event: Any) -> None:
        section, key = self._place()
        quoted = event.style in ("'", '"')
        if not (event.value or quoted):
            raise ModelError(f"{key} has no value, which ROS refuses. Give it one, or remove it.")
        as_text = quoted or event.tag == "tag:yaml.org,2002:str"
        value = event.value if as_text else _unquoted(event.value)
        if isinstance(value, (int, float)) and _NOT_BASE_TEN.match(event.value):
            section.not_base_ten[key] = event.value
        if self._items is None:
            self._store(value)
            self._wants_key = True
        elif self._items and type(value) is not type(self._items[0]):
            raise ModelError(
                f"{key}: in ROS a list holds one type. Write [1.0, 0.1], not [1, 0.1], and quote "
                'names such as "y" and "n", which are booleans to ROS.'
            )
        else:
            self._items.append(value)

    def _store(self, value: Any) -> None:
        section, key = self._place()
        if key in section.values and section.values[key] != value:
            section.repeated.add(key)
        section.values[key] = value

    def _place(self) -> tuple[Section, str]:
        """The section that is open, and the dotted name of the key in hand."""
        keys = self._above[1:]
        at = next((at for at, key in enumerate(keys) if key.startswith(ROS_MARKER)), 0)
        if not at:
            raise ModelError(
                f"{self._key[:64]!r} is in no node's section. Indent each parameter under a node "
                f"name, or /**, and '{ROS_MARKER}:', with two '_'."
            )
        name = "/".join(key.removesuffix("/") for key in keys[:at])
        if not _NODE_NAME.fullmatch(name):
            raise ModelError(f"{name[:64]!r} is not a node's name. Spell it as in /arm/governor.")
        section = self.sections.setdefault(name, Section(name, file=self._file))
        return section, ".".join([*keys[at + 1 :], self._key])


def _unquoted(text: str) -> Any:
    """A flag; else what C's strtoll, then strtod, reads whole and within range; else the text."""
    if text in _FLAGS:
        return _FLAGS[text]
    for base, pattern in _INTEGERS.items():
        if pattern.fullmatch(text) and -(2**63) <= int(text, base) < 2**63:
            return int(text, base)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    if decimal := _DECIMAL.fullmatch(text):
        is_zero = not decimal[1].strip("0.")
        if is_zero or sys.float_info.min <= abs(float(text)) < math.inf:
            return float(text)
    return text
