"""Reading one MCAP file of a bag, by the specification at mcap.dev.

rosbag2 can be told to leave out the chunks and any part of the summary and the indexes, and
`rosbags` needs some of them. It also judges every channel's schema. Here each is only a short cut.
"""

import heapq
import io
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from periodic_rg_ros.bags.library import decompress
from periodic_rg_ros.bags.storage import Channel, usable_definition

_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX, _STATISTICS = 2, 3, 4, 5, 6, 7, 11
_RECORD = struct.Struct("<BQ")  # opcode, length
_FOOTER_RECORD = struct.Struct("<BQQ12x8s")  # opcode, length, summary's start, magic
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, time of recording
_CHUNK_HEAD = struct.Struct("<Q8xQI")  # first time, size unpacked, checksum
_STATISTICS_HEAD = struct.Struct("<Q26xQ")  # count, last time
_BLOCK = 2**20  # bytes of unchunked messages that are held at once


@dataclass(order=True)
class _Block:
    """A chunk, or a stretch of unchunked messages. No `channels` means that they are not known."""

    first_time: int
    start: int
    end: int
    channels: set[int] = field(default_factory=set)


class McapFile:
    """A `StorageFile`."""

    def __init__(self, path: Path) -> None:
        self.channels: dict[int, Channel] = {}
        self.end_ns = 0
        self._schemas: dict[int, tuple[str, str]] = {0: ("", "")}
        self._file = path.open("rb")
        try:
            magic = self._file.read(len(_MAGIC))
            footer = self._file.seek(max(path.stat().st_size - _FOOTER_RECORD.size, 0))
            opcode, _, summary, last = _FOOTER_RECORD.unpack(self._file.read())
            if (magic, opcode, last) != (_MAGIC, _FOOTER, _MAGIC) or summary > footer:
                raise ValueError("it does not begin and end as an MCAP file does")
            self._data_end = summary or footer
            if not self._read_summary(footer):
                self._read_all()
        except BaseException:
            self.close()
            raise

    def messages(self, wanted: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        waiting: list[tuple[int, int, int, int, bytes]] = []  # by time, then by place in the file
        for block in sorted(self._blocks()):
            if block.channels and block.channels.isdisjoint(wanted):
                continue
            while waiting and waiting[0][:2] < (block.first_time, block.start):
                time_ns, _, _, channel, data = heapq.heappop(waiting)
                yield channel, time_ns, data
            for index, (opcode, body) in enumerate(_unchunked(self._file, block.start, block.end)):
                if opcode == _MESSAGE:
                    channel, time_ns = _MESSAGE_HEAD.unpack_from(body)
                    if channel in wanted:
                        data = body[_MESSAGE_HEAD.size :]
                        heapq.heappush(waiting, (time_ns, block.start, index, channel, data))
        yield from ((channel, time_ns, data) for time_ns, _, _, channel, data in sorted(waiting))

    def close(self) -> None:
        self._file.close()

    def _read_summary(self, footer: int) -> bool:
        """Take the channels and their counts from the summary, if it has them all."""
        records = list(_unchunked(self._file, self._data_end, footer))
        statistics = next((body for opcode, body in records if opcode == _STATISTICS), None)
        if statistics is None:
            return False
        total, self.end_ns = _STATISTICS_HEAD.unpack_from(statistics)
        counts = dict(struct.iter_unpack("<HQ", _strings(statistics, _STATISTICS_HEAD.size, 1)[0]))
        try:
            for opcode, body in sorted(records):  # schemas before channels
                self._define(opcode, body)
            for channel, count in counts.items():
                self.channels[channel].count = count
        except KeyError:
            return False
        return bool(sum(counts.values()) == total)

    def _read_all(self) -> None:
        counts: Counter[int] = Counter()
        for opcode, body in _unchunked(self._file, len(_MAGIC), self._data_end):
            self._define(opcode, body)
            if opcode == _MESSAGE:
                channel, time_ns = _MESSAGE_HEAD.unpack_from(body)
                counts[channel] += 1
                self.end_ns = max(self.end_ns, time_ns)
        for channel, count in counts.items():
            self.channels[channel].count = count

    def _define(self, opcode: int, body: bytes) -> None:
        if opcode == _SCHEMA:
            name, encoding, text = _strings(body, 2, 3)
            definition = usable_definition(_text(encoding), text)
            self._schemas[int.from_bytes(body[:2], "little")] = (_text(name), definition)
        elif opcode == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            topic, serialization = map(_text, _strings(body, 4, 2))
            self.channels[channel] = Channel(topic, *self._schemas[schema], serialization)

    def _blocks(self) -> list[_Block]:
        """Where the messages lie, from the heads of the records alone."""
        blocks: list[_Block] = []
        stretch: _Block | None = None
        for opcode, start, end in _spans(self._file, len(_MAGIC), self._data_end):
            head = self._file.read(_MESSAGE_HEAD.size)
            if opcode == _CHUNK:
                blocks.append(_Block(int.from_bytes(head[:8], "little"), start, end))
                stretch = None
            elif opcode == _MESSAGE_INDEX and blocks:
                blocks[-1].channels.add(int.from_bytes(head[:2], "little"))
            elif opcode == _MESSAGE:
                channel, time_ns = _MESSAGE_HEAD.unpack(head)
                if stretch is None or end - stretch.start > _BLOCK:
                    blocks.append(stretch := _Block(time_ns, start, end))
                stretch.first_time, stretch.end = min(stretch.first_time, time_ns), end
                stretch.channels.add(channel)
        return blocks


def _spans(stream: BinaryIO, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The opcode, start and end of each record, with the stream at its body."""
    while start < end:
        stream.seek(start)
        opcode, length = _RECORD.unpack(stream.read(_RECORD.size))
        after = start + _RECORD.size + length
        if after > end or not opcode:
            raise ValueError(f"the record at byte {start} is broken")
        yield opcode, start, after
        start = after


def _unchunked(stream: BinaryIO, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    """The opcode and body of each record that is of use, those within chunks among them."""
    for opcode, first, after in _spans(stream, start, end):
        if opcode == _CHUNK:
            records = _unpacked(stream.read(after - first - _RECORD.size))
            yield from _unchunked(io.BytesIO(records), 0, len(records))
        elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE, _STATISTICS):
            yield opcode, stream.read(after - first - _RECORD.size)


def _unpacked(chunk: bytes) -> bytes:
    _, size, checksum = _CHUNK_HEAD.unpack_from(chunk)
    [compression] = _strings(chunk, _CHUNK_HEAD.size, 1)
    at = _CHUNK_HEAD.size + 4 + len(compression)
    (length,) = struct.unpack_from("<Q", chunk, at)
    records = decompress(_text(compression), chunk[at + 8 : at + 8 + length])
    if len(records) != size or checksum not in (0, zlib.crc32(records)):
        raise ValueError("a chunk does not match its size or its checksum")
    return records


def _strings(body: bytes, at: int, count: int) -> list[bytes]:
    """`count` fields in a row, each led by its length."""
    found = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", body, at)
        at += 4 + length
        found.append(body[at - length : at])
    return found


def _text(data: bytes) -> str:
    return data.decode(errors="replace")
