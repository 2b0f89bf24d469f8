"""Bags as rosbag2 writes them: each option of its MCAP plugin, and topics that are none of ours."""

import itertools
import sqlite3
import struct
import zlib
from contextlib import closing

import pytest

from periodic_rg_ros.bags import mcap_file
from periodic_rg_ros.bags.library import rosbags, zstd
from periodic_rg_ros.bags.reader import BagReader
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.errors import InputError
from support.bags import write_records

rosbags("rosbag2")
FLOAT = "std_msgs/msg/Float64"
SCHEMAS = [
    (FLOAT, "ros2msg", b"float64 data"),
    ("nav2_msgs/action/Spin_FeedbackMessage", "unknown", b""),
    ("a/msg/Empty", "", b""),
    ("foxglove.Log", "jsonschema", b'{"type": "object"}'),
    ("foxglove.Image", "protobuf", b"\xff\xfe"),
]
OPTIONS = [
    *("noChunking", "noMessageIndex", "noChunkIndex", "noChunkCRC"),
    *("noSummary", "noRepeatedSchemas", "noRepeatedChannels", "noStatistics"),
]
TIMES = [0, 1, 3, 2, 4, 5, 9, 7, 8, 6, 10, 11]  # as a recorder's threads may swap them


def sized(data, length="I"):
    data = data.encode() if isinstance(data, str) else data
    return struct.pack(f"<{length}", len(data)) + data


def record(opcode, *parts):
    return bytes([opcode]) + sized(b"".join(parts), "Q")


def write_mcap(path, options=(), compression=""):
    """From the specification alone. /x has `TIMES` as its values, and its channel is 1."""
    import lz4.frame

    pack = {"": bytes, "zstd": zstd().compress, "lz4": lz4.frame.compress}[compression]
    schemas = [record(3, struct.pack("<H", n), *map(sized, s)) for n, s in enumerate(SCHEMAS, 1)]
    topics = {1: ("/x", "cdr"), **{n: (f"/other{n}", "json") for n in range(2, 7)}}
    channels = [
        record(4, struct.pack("<HH", n, n % 6), *map(sized, topic), sized(sized("a") + sized("{")))
        for n, topic in topics.items()
    ]
    data = b"\x89MCAP0\r\n" + record(1, sized("ros2"), sized("libmcap"))
    data += record(12, sized("rosbag2"), sized(""))
    index, body = b"", b"".join(schemas + channels)
    for times in (TIMES[:3], TIMES[3:8], TIMES[8:]):
        for time, channel in itertools.product(times, topics):
            cdr = struct.pack("<4Bd", 0, 1, 0, 0, time) if channel == 1 else b"{}"
            body += record(5, struct.pack("<HIQQ", channel, 0, time, time), cdr)
        if "noChunking" not in options:
            crc = 0 if "noChunkCRC" in options else zlib.crc32(body)
            head = struct.pack("<QQQI", min(times), max(times), len(body), crc)
            body = record(6, head, sized(compression), sized(pack(body), "Q"))
            index += record(8, head[:16], struct.pack("<QQIQ", len(data), len(body), 0, 0))
            if "noMessageIndex" not in options:
                body += b"".join(record(7, struct.pack("<HI", n, 0)) for n in topics)
        data, body = data + body, b""
    data += record(15, bytes(4))
    counts = sized(b"".join(struct.pack("<HQ", n, len(TIMES)) for n in topics))
    parts = {
        "noRepeatedSchemas": b"".join(schemas),
        "noRepeatedChannels": b"".join(channels),
        "noStatistics": record(11, struct.pack("<Q26xQ", 6 * len(TIMES), 11), counts),
        "noChunkIndex": index,
    }
    summary = b"".join(part for key, part in parts.items() if not {key, "noSummary"} & {*options})
    footer = record(2, struct.pack("<QQI", len(data) if summary else 0, 0, 0))
    path.write_bytes(data + summary + footer + b"\x89MCAP0\r\n")
    return path


def values(path):
    bag = BagReader(path)
    assert (bag.topics["/x"].count, bag.end_ns) == (12, 11)
    assert "float64 data" in bag.topics["/x"].definitions[FLOAT]
    kind = bag_type(FLOAT)
    return [one.message.data for one in bag.records({"/x": kind})]


def test_every_mix_of_writer_options_is_read_in_order_of_time(tmp_path, monkeypatch):
    monkeypatch.setattr(mcap_file, "_BLOCK", 300)
    compressions = itertools.cycle(["", "zstd", "lz4"])
    for chosen in itertools.product([False, True], repeat=len(OPTIONS)):
        options = list(itertools.compress(OPTIONS, chosen))
        file = write_mcap(tmp_path / "a.mcap", options, next(compressions))
        assert values(file) == sorted(TIMES), options


def test_a_chunk_that_fails_its_checksum_is_refused(tmp_path):
    file = write_mcap(tmp_path / "a.mcap")
    file.write_bytes(file.read_bytes().replace(struct.pack("<d", 7), struct.pack("<d", 70)))
    with pytest.raises(InputError, match=r"is damaged.*checksum"):
        values(file)


def test_a_topic_that_we_read_is_still_judged(tmp_path):
    bag = BagReader(write_mcap(tmp_path / "a.mcap"))
    with pytest.raises(InputError, match="/other4 is stored as json"):
        list(bag.records({"/other4": type("Kind", (), {"name": "foxglove.Log"})}))


def test_an_sqlite_bag_with_a_topic_of_unknown_schema(tmp_path):
    number = bag_type(FLOAT).store.types[FLOAT]
    file = write_records(tmp_path / "a.db3", [("/x", time, number(time)) for time in TIMES])
    with closing(sqlite3.connect(file)) as db, db:
        db.execute("INSERT INTO topics VALUES (9, '/feedback', 'a/action/B_C', 'cdr', '{', '')")
        db.execute("INSERT INTO message_definitions VALUES (9, 'a/action/B_C', 'unknown', '', '')")
    assert values(file) == sorted(TIMES)


def test_an_idl_definition_as_rosidl_generates_it():
    heading = "=" * 80 + "\nIDL: "
    text = f"""{heading}rotor_msgs/msg/Hub
// generated from rosidl_adapter/resource/msg.idl.em

#include "rotor_msgs/msg/Blade.idl"

module rotor_msgs {{
  module msg {{
    typedef double double__2[2];
    @verbatim (language="comment", text=
      "# The hub." "\\n"
      "Two lines.")
    struct Hub {{
      rotor_msgs::msg::Blade blade;
      double__2 pair;
    }};
  }};
}};
{heading}rotor_msgs/msg/Blade
#ifndef BLADE
  #include <std_msgs/msg/Float64.idl>
module rotor_msgs {{ module msg {{ struct Blade {{ std_msgs::msg::Float64 flap; }}; }}; }};
#endif
"""
    message = bag_type("rotor_msgs/msg/Hub", text).decode(struct.pack("<4B3d", 0, 1, 0, 0, 1, 2, 3))
    assert (message.blade.flap.data, message.pair.tolist()) == (1, [2, 3])


def test_the_spare_bytes_that_ros_leaves_after_empty_arrays_are_no_damage():
    kind = bag_type("sensor_msgs/msg/JointState")
    assert kind.decode(kind.encode(kind.blank()) + b"\xfe" * 16).position.size == 0
    with pytest.raises(ValueError, match="8 bytes are left over"):
        bag_type(FLOAT).decode(struct.pack("<4B2d", 0, 1, 0, 0, 1, 2))
