"""From a file, or from a node's parameters, to a model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.array_files import ARCHIVE_SUFFIXES, read_archive
from periodic_rg_ros.formats.ros_sections import select_section
from periodic_rg_ros.formats.unknown_keys import refuse_unknown
from periodic_rg_ros.formats.values import Form, Given, blaming, to_array
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.model.keys import ARRAY_KEYS, MODEL_KEYS, OPTION_KEYS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions

_VARIABLES = [key for key in MODEL_KEYS if key != "matrices_file"]


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model from a ROS 2 parameter file, plain YAML or JSON, a .mat or a .npz."""
    if not isinstance(path, (str, os.PathLike)):
        raise ModelError(f"a {type(path).__name__} is no path. Give the path of a model file.")
    file = Path(path)
    if file.suffix.lower() in ARCHIVE_SUFFIXES:
        parameters = read_archive(file, _VARIABLES, ARRAY_KEYS)
    else:
        sections = read_parameters(path)
        with blaming(path):
            parameters = select_section(
                sections, ("A", "matrices_file"), MODEL_KEYS, "set_computer"
            )
    return model_from_parameters(parameters, str(path), file.parent)


def model_from_parameters(mapping: Mapping[str, Any], source: str, folder: Path) -> Model:
    """The model that the keys of a file give.

    Errors start with `source`. A relative `matrices_file` is looked for in `folder`.
    """
    with blaming(source):
        refuse_unknown(mapping, MODEL_KEYS)
        values = {}
        for key, value in mapping.items():
            with blaming(key):
                values[key] = _file_value(key, value)
        if "matrices_file" in values:
            with blaming("matrices_file"):
                values.update(_beside(values.pop("matrices_file"), folder, mapping))
        options = SetOptions(**{key: values.pop(key) for key in OPTION_KEYS if key in values})
        return Model(options=options, **values)


def _file_value(key: str, value: Any) -> Any:
    if value is None:
        raise ModelError("has no value. Give it one, or remove the key.")
    if key in ARRAY_KEYS and isinstance(value, list) and _is_flat(value):
        return Given(Form.FLAT, (to_array(value),))
    return value


def _is_flat(items: list[Any]) -> bool:
    """Whether a list is of numbers. YAML leaves some as text, as the second of [1, 10/7]."""
    return any(type(item) in (int, float) for item in items) and all(
        isinstance(item, (int, float, str)) and to_array(item).ndim == 0 for item in items
    )


def _beside(name: Any, folder: Path, mapping: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(name, str):
        raise ModelError("is not text. Give the name of one .mat or .npz file.")
    variables = read_archive(folder / os.path.expanduser(name), _VARIABLES, ARRAY_KEYS)
    for key in variables:
        if key in mapping:
            raise ModelError(f"{key} is given twice, here and in {name}. Keep one.")
    return variables
