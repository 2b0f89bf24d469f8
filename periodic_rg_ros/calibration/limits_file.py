"""A model file without its matrices: the period, names and limits that a fit starts from."""

from pathlib import Path
from typing import Any

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.ros_sections import select_section
from periodic_rg_ros.formats.unknown_keys import refuse_unknown
from periodic_rg_ros.formats.values import blaming
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.model.files import file_value
from periodic_rg_ros.model.keys import KEYWORDS, OPTION_KEYS
from periodic_rg_ros.model.options import SetOptions

_KEYS = {**KEYWORDS, **OPTION_KEYS}


def load_limits(path: Path) -> dict[str, Any]:
    """The keywords of `fit_model` that a file gives."""
    sections = read_parameters(path)
    with blaming(path):
        given = select_section(sections, ("y_min", "y_max", "S"), _KEYS, "set_computer")
        if given.keys() & {"A", "matrices_file"}:
            raise ModelError("has matrices already. Use `calibrate` to keep them, or remove them.")
        refuse_unknown(given, _KEYS)
        if "period" not in given:
            raise ModelError("period is missing. Give the timeslots in a period, or 1 for none.")
        keywords = {}
        for key, value in given.items():
            with blaming(key):
                keywords[key] = file_value(key, value)
        options = SetOptions(**{key: keywords.pop(key) for key in OPTION_KEYS if key in keywords})
    return {**keywords, "options": options}
