"""Reaching `rosbags`, which is optional, and which only the bag modules use."""

import importlib
import importlib.metadata
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from periodic_rg_ros.errors import InputError

_OLDEST = "0.11.9"  # as in setup.py, which a colcon build does not enforce


def rosbags(module: str) -> Any:
    """Import a module of `rosbags`, or say how to install it."""
    try:
        importlib.import_module("rosbags")
        installed = importlib.metadata.version("rosbags")
        if _numbers(installed) < _numbers(_OLDEST):
            raise ImportError(f"this is {installed}")
        return importlib.import_module(f"rosbags.{module}")
    except ImportError as error:
        raise InputError(
            f"Bags need the Python package rosbags, {_OLDEST} or later ({error}). "
            "Install it: pip install --upgrade rosbags"
        ) from error


def zstd() -> Any:
    """The zstd module that rosbags itself depends on."""
    return importlib.import_module(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )


def decompress(compression: str, data: bytes) -> bytes:
    """Undo "zstd" or "lz4", or "", which is none."""
    if not compression:
        return data
    if compression not in ("zstd", "lz4"):
        raise ValueError(f"the compression {compression[:16]!r} is not known")
    module = zstd() if compression == "zstd" else importlib.import_module("lz4.frame")
    return bytes(module.decompress(data))


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


@contextmanager
def plain_alias(path: Path) -> Iterator[Path]:
    """Yield a path to `path` that has no ?, # or %: rosbags puts it in an SQLite URI unescaped."""
    if not set("?#%") & set(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        alias = Path(folder, "bag.db3" if path.suffix == ".db3" else "bag.mcap")
        alias.symlink_to(path.absolute())
        yield alias
