"""Writing a rosbag2, which appears whole or not at all."""

import os
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.bags.library import plain_alias, rosbags
from periodic_rg_ros.bags.types import BagType
from periodic_rg_ros.errors import InputError

_PLUGINS = {".mcap": "MCAP", ".db3": "SQLITE3"}
_VERSION = 8  # the last whose QoS is spelled as Humble reads it


class BagWriter:
    """An open bag."""

    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def add_topic(self, topic: str, kind: BagType) -> None:
        """Declare a topic, by its full name, before writing to it."""
        self._connections[topic] = self._writer.add_connection(
            topic, kind.name, typestore=kind.store
        )

    def write(self, topic: str, time_ns: int, data: bytes) -> None:
        """Add a serialised message, received at `time_ns`."""
        self._writer.write(self._connections[topic], time_ns, data)


@contextmanager
def write_bag(path: str | os.PathLike[str], storage: str = ".mcap") -> Iterator[BagWriter]:
    """Yield a writer whose bag is at `path` once the block has succeeded.

    A path that ends in .mcap or .db3 is a bare file, and replaces an older one. Any other is a
    new folder, with a file of the kind `storage` in it.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.suffix in _PLUGINS:
        with (
            atomic_path(path) as file,
            _staging(path, target) as staged,
        ):
            with _writer(staged, target.suffix) as writer:
                yield writer
            next(staged.glob(f"*{target.suffix}")).replace(file)
        return
    if os.path.exists(target) and not _is_empty_folder(target):
        raise InputError(
            f"{path}: exists already, and a bag folder is never overwritten. "
            "Remove it, or give another path."
        )
    with _staging(path, target) as staged:
        with _writer(staged, storage) as writer:
            yield writer
        staged.replace(target)


def _is_empty_folder(path: Path) -> bool:
    try:
        return not any(path.iterdir())
    except OSError:
        return False


@contextmanager
def _staging(shown: str | os.PathLike[str], target: Path) -> Iterator[Path]:
    """Yield the path of a bag folder to be, on the file system of `target`."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".part", ".bag.", target.parent) as scratch:
            yield Path(scratch, re.sub(r"[^\w-]", "_", target.name[:64]))
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"{shown}: cannot be written ({getattr(error, 'strerror', None) or error}). "
            "Choose a path in a writable folder that has room."
        ) from error


@contextmanager
def _writer(folder: Path, storage: str) -> Iterator[BagWriter]:
    rosbag2 = rosbags("rosbag2")
    plugin = rosbag2.StoragePlugin[_PLUGINS[storage]]
    with (
        plain_alias(folder.parent) as parent,
        rosbag2.Writer(parent / folder.name, version=_VERSION, storage_plugin=plugin) as writer,
    ):
        yield BagWriter(writer)
