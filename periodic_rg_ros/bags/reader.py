"""Reading a rosbag2 as a stream, one storage file at a time."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from periodic_rg_ros.bags.files import bag_files, storage_of
from periodic_rg_ros.bags.library import plain_alias, rosbags
from periodic_rg_ros.bags.types import BagType
from periodic_rg_ros.errors import Error, InputError

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # CDR starts with a zero, so this marks a compressed message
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
            with _opened(file) as reader:
                if reader.message_count:
                    self.end_ns = reader.end_time - 1
                for connection in reader.connections:
                    self._note(connection)

    def _note(self, connection: Any) -> None:
        topic = self.topics.setdefault(_full_name(connection.topic), Topic())
        topic.count += connection.msgcount
        if not topic.definitions.get(connection.msgtype):
            topic.definitions[connection.msgtype] = connection.msgdef.data

    def records(self, types: Mapping[str, BagType]) -> Iterator[Record]:
        """Yield, in the order received, the messages of each topic that have the type given."""
        for file in self.files:
            with _opened(file) as reader:
                yield from _records(file, reader, types)


def _full_name(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _records(file: Path, reader: Any, types: Mapping[str, BagType]) -> Iterator[Record]:
    wanted = {
        connection.id: connection
        for connection in reader.connections
        if (kind := types.get(_full_name(connection.topic))) and kind.name == connection.msgtype
    }
    if not wanted:  # rosbags would take that to mean all
        return
    count = 0
    for connection, time_ns, data in reader.messages(list(wanted.values())):
        topic = _full_name(connection.topic)
        plain = _zstd().decompress(data) if data[:4] == _ZSTD_MAGIC else data
        count += 1
        try:
            message = types[topic].decode(plain)
        except rosbags("serde").SerdeError as error:
            raise InputError(
                f"{file}: the message on {topic} at {time_ns} ns does not fit its type "
                f"({str(error).rstrip('.')}). The bag is damaged, or the type has changed since "
                "it was recorded: copy it again, or source the workspace that recorded it."
            ) from error
        yield Record(topic, time_ns, message)
    listed = sum(connection.msgcount for connection in wanted.values())
    if count != listed:
        raise ValueError(f"it lists {listed} messages, and its index leads to {count}")


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    """Yield a rosbags reader of one storage file. Whatever goes wrong is an InputError."""
    storage = storage_of(file)
    rosbag2 = rosbags("rosbag2")
    try:
        _refuse_unfinished(file)
        with ExitStack() as stack:
            plain = _unpacked(file, stack) if file.suffix == ".zstd" else file
            yield stack.enter_context(rosbag2.Reader(stack.enter_context(plain_alias(plain))))
    except Error:
        raise
    except PermissionError as error:
        raise InputError(f"{file}: cannot be read. Check its permissions.") from error
    except Exception as error:  # on damage, rosbags lets out the errors of all that it calls
        raise InputError(
            f"{file}: is damaged, cut short or not a ROS 2 bag "
            f"({str(error).rstrip('.') or type(error).__name__}). "
            f"Copy it again; if the recorder was killed, {_REPAIRS[storage]}."
        ) from error


def _refuse_unfinished(file: Path) -> None:
    """rosbags ignores SQLite's write-ahead log, and would miss its messages in silence."""
    log = file.with_name(f"{file.name}-wal")
    if log.exists() and log.stat().st_size:
        raise InputError(
            f"{file}: is still being recorded, or its recorder was killed: some messages are in "
            f"{log.name}. Stop the recorder, or run `sqlite3 FILE 'PRAGMA wal_checkpoint'`."
        )


def _unpacked(file: Path, stack: ExitStack) -> Path:
    plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), file.stem)
    with _zstd().open(file, "rb") as source:
        try:
            with plain.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        except OSError as error:
            raise InputError(
                f"{file}: cannot be unpacked into {plain.parent} ({error.strerror}). "
                "Set TMPDIR to a folder that has room."
            ) from error
    return plain


def _zstd() -> Any:
    """Return the zstd module that rosbags itself depends on."""
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd
