"""What the two storage formats of rosbag2 have in common."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Protocol


@dataclass
class Channel:
    """The messages of one topic and type in one file."""

    topic: str
    type_name: str
    definition: str  # "" if the file has none that ROS could read
    serialization: str
    count: int = 0


class StorageFile(Protocol):
    """An open file of a bag. On damage it may raise any exception."""

    channels: dict[int, Channel]
    end_ns: int

    def messages(self, wanted: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """The channel, time and bytes of each message of the channels wanted, by time."""

    def close(self) -> None:
        """Free the file."""


def usable_definition(encoding: str, text: bytes | str) -> str:
    """A type's definition as text, or "" if it is unknown, or is not in a language of ROS."""
    if encoding not in ("ros2msg", "ros2idl", "omgidl"):
        return ""
    return text if isinstance(text, str) else text.decode(errors="replace")
