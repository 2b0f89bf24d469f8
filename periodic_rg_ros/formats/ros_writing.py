"""Writing parameters as a file that both ROS and `read_parameters` read back exactly."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_TEXT_BYTES, MAX_TEXT_VALUES
from periodic_rg_ros.formats.yaml_json import ROS_MARKER, count_values

_LINE = 100  # a list that is longer gets a line for each item


def write_parameters(path: str | os.PathLike[str], parameters: Mapping[str, Any]) -> None:
    """Write numbers, strings and flat lists of them, for a node of any name."""
    if Path(path).suffix.lower() in (".json", ".mat", ".npz"):
        raise ModelError(f"{path}: only YAML is written. Give a name that ends in .yaml.")
    lines = ["/**:", f"  {ROS_MARKER}:"]
    for key, value in parameters.items():
        if not isinstance(value, (list, tuple)):
            lines.append(f"    {key}: {_scalar(value)}")
            continue
        items = [_scalar(item) for item in value]
        line = f"    {key}: [{', '.join(items)}]"
        lines += [line] if len(line) <= _LINE else [f"    {key}:", *(f"      - {x}" for x in items)]
    text = "\n".join([*lines, ""])
    data = text.encode()
    if len(data) > MAX_TEXT_BYTES or count_values(text) > MAX_TEXT_VALUES:
        raise ModelError(
            f"{path}: the model is too large for a text file. "
            "Save the arrays with numpy.savez, and name that file in matrices_file."
        )
    with atomic_path(path) as scratch:
        scratch.write_bytes(data)


def _scalar(value: Any) -> str:
    """Text is always quoted: ROS would read a bare y as true, and a bare 1 as a number."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return str(yaml.safe_dump(value)).splitlines()[0]
