"""Reading a rosbag2 as a stream, one storage file at a time."""

import os
import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from periodic_rg_ros.bags.files import bag_files, storage_of
from periodic_rg_ros.bags.library import decompress, rosbags, zstd
from periodic_rg_ros.bags.mcap_file import McapFile
from periodic_rg_ros.bags.sqlite_file import SqliteFile
from periodic_rg_ros.bags.storage import Channel, StorageFile
from periodic_rg_ros.bags.types import BagType
from periodic_rg_ros.errors import Error, InputError

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # CDR starts with a zero, so this marks a compressed message
_FORMATS: dict[str, Callable[[Path], StorageFile]] = {".mcap": McapFile, ".db3": SqliteFile}
_REPAIRS = {
    ".mcap": "`mcap recover` saves what is left of it",
    ".db3": "`sqlite3 FILE .recover` saves what is left of it",
}


class Record(NamedTuple):
    """A message, and when the recorder received it."""

    topic: str
    time_ns: int
    message: Any


@dataclass
class Topic:
    """What a bag holds on one topic: its count, and each type's definition ("" if none)."""

    count: int = 0
    definitions: dict[str, str] = field(default_factory=dict)


class BagReader:
    """A bag: MCAP or SQLite, a folder or a bare file, whole or split, plain or compressed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.files = bag_files(self.path)
        self.storage = storage_of(self.files[0])
        self.topics: dict[str, Topic] = {}
        self.end_ns = 0
        for file in self.files:
            with _opened(file) as stored:
                self.end_ns = max(self.end_ns, stored.end_ns)
                for channel in stored.channels.values():
                    self._note(channel)

    def _note(self, channel: Channel) -> None:
        topic = self.topics.setdefault(_full_name(channel.topic), Topic())
        topic.count += channel.count
        if not topic.definitions.get(channel.type_name):
            topic.definitions[channel.type_name] = channel.definition

    def records(self, types: Mapping[str, BagType]) -> Iterator[Record]:
        """Yield, in the order received, the messages of each topic that have the type given."""
        for file in self.files:
            with _opened(file) as stored:
                yield from _records(file, stored, types)


def _full_name(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _records(file: Path, stored: StorageFile, types: Mapping[str, BagType]) -> Iterator[Record]:
    wanted = {
        key: channel
        for key, channel in stored.channels.items()
        if (kind := types.get(_full_name(channel.topic))) and kind.name == channel.type_name
    }
    for channel in wanted.values():
        if channel.serialization not in ("cdr", ""):
            raise InputError(
                f"{file}: {channel.topic} is stored as {channel.serialization}, not cdr. "
                "Rewrite the bag with `ros2 bag convert`."
            )
    count = 0
    for key, time_ns, data in stored.messages(wanted):
        topic = _full_name(wanted[key].topic)
        plain = decompress("zstd", data) if data[:4] == _ZSTD_MAGIC else data
        count += 1
        try:
            message = types[topic].decode(plain)
        except (rosbags("serde").SerdeError, struct.error, ValueError) as error:
            raise InputError(
                f"{file}: the message on {topic} at {time_ns} ns does not fit its type "
                f"({str(error).rstrip('.')}). The bag is damaged, or the type has changed since "
                "it was recorded: copy it again, or source the workspace that recorded it."
            ) from error
        yield Record(topic, time_ns, message)
    listed = sum(channel.count for channel in wanted.values())
    if count != listed:
        raise ValueError(f"it lists {listed} messages, and holds {count}")


@contextmanager
def _opened(file: Path) -> Iterator[StorageFile]:
    """Yield one storage file, open. Whatever goes wrong is an InputError."""
    storage = storage_of(file)
    rosbags("rosbag2")  # its absence is no damage
    try:
        _refuse_unfinished(file)
        with ExitStack() as stack:
            plain = _unpacked(file, stack) if file.suffix == ".zstd" else file
            yield stack.enter_context(closing(_FORMATS[storage](plain)))
    except Error:
        raise
    except PermissionError as error:
        raise InputError(f"{file}: cannot be read. Check its permissions.") from error
    except Exception as error:  # damage shows as an error of struct, zstd, lz4 or SQLite
        raise InputError(
            f"{file}: is damaged, cut short or not a ROS 2 bag "
            f"({str(error).rstrip('.') or type(error).__name__}). "
            f"Copy it again; if the recorder was killed, {_REPAIRS[storage]}."
        ) from error


def _refuse_unfinished(file: Path) -> None:
    """SQLite's write-ahead log is not read, and its messages would be missed in silence."""
    log = file.with_name(f"{file.name}-wal")
    if log.exists() and log.stat().st_size:
        raise InputError(
            f"{file}: is still being recorded, or its recorder was killed: some messages are in "
            f"{log.name}. Stop the recorder, or run `sqlite3 FILE 'PRAGMA wal_checkpoint'`."
        )


def _unpacked(file: Path, stack: ExitStack) -> Path:
    plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), file.stem)
    with zstd().open(file, "rb") as source:
        try:
            with plain.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        except OSError as error:
            raise InputError(
                f"{file}: cannot be unpacked into {plain.parent} ({error.strerror}). "
                "Set TMPDIR to a folder that has room."
            ) from error
    return plain
