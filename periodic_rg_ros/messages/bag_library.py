"""Reaching `rosbags`, which is optional, and which only the bag modules use."""

import importlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from periodic_rg_ros.errors import InputError


def rosbags(module: str) -> Any:
    """Import a module of `rosbags`, or say how to install it."""
    try:
        return importlib.import_module(f"rosbags.{module}")
    except ImportError as error:
        raise InputError(
            f"Bags need the Python package rosbags, which cannot be imported ({error}). "
            "Install it: pip install rosbags (rosdep key: python3-rosbags-pip)."
        ) from error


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
