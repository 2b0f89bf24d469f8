"""Numbers on the command line."""

import argparse
import re

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError, ModelError
from periodic_rg_ros.formats.matrix_text import parse_matrix
from periodic_rg_ros.governor.arguments import vector


def allow_negative_values(parser: argparse.ArgumentParser) -> None:
    """By itself argparse takes -1 for a value, but -1e-3 and -1,2 for unknown options."""
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)


def numbers(option: str, text: str, names: tuple[str, ...], one_for_all: bool = False) -> Array:
    """An option's finite numbers, one for each of `names`."""
    try:
        values = parse_matrix(text)
    except ModelError as error:
        raise InputError(f"{option}: {error}") from None
    if one_for_all and values.size == 1:
        values = np.full(len(names), values.item())
    return vector(option, values, names)
