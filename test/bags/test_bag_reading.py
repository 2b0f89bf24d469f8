"""Every kind of bag gives the same messages, and every damaged one a clear refusal."""

import shutil
import sqlite3
import struct
import sys
from contextlib import closing

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from periodic_rg_ros.bags.reader import BagReader
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.errors import InputError

FLOAT = "std_msgs/msg/Float64"
SUFFIXES = {"MCAP": ".mcap", "SQLITE3": ".db3"}
both_storages = pytest.mark.parametrize("storage", SUFFIXES)


def cdr(*values):
    return struct.pack(f"<4B{len(values)}d", 0, 1, 0, 0, *values)


def record(folder, storage="MCAP", values=range(12), compression="NONE", kind=FLOAT, text=None):
    """Write a bag with rosbags alone. Each value is also its time."""
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        x = writer.add_connection("/x", kind, msgdef=text or "float64 data", rihs01="RIHS01_0")
        other = writer.add_connection("/camera", "a/msg/B", msgdef="not a type", rihs01="RIHS01_0")
        for value in values:
            writer.write(other, value, b"not CDR")
            writer.write(x, value, cdr(value))
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


def record_as_humble(file, kind=FLOAT):
    """Humble's schema 3, which has no type definitions."""
    with closing(sqlite3.connect(file)) as db, db:
        db.executescript("""
            CREATE TABLE schema(schema_version INTEGER PRIMARY KEY, ros_distro TEXT NOT NULL);
            INSERT INTO schema VALUES (3, 'humble');
            CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT,
                serialization_format TEXT, offered_qos_profiles TEXT);
            CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER,
                data BLOB);
        """)
        db.execute("INSERT INTO topics VALUES (1, '/x', ?, 'cdr', '')", [kind])
        db.executemany("INSERT INTO messages VALUES (NULL, 1, ?, ?)", [(7, cdr(7)), (8, cdr(8))])
    return file


def messages(path):
    bag = BagReader(path)
    ((name, definition),) = bag.topics["/x"].definitions.items()
    return [record.message for record in bag.records({"/x": bag_type(name, definition)})]


def values(path):
    return [message.data for message in messages(path)]


def split(tmp_path, storage):
    """Twelve parts, so that the order of their names is not their order."""
    bag = tmp_path / "split"
    bag.mkdir()
    for part in range(12):
        file = record(tmp_path / f"part{part}", storage, [part])
        file.rename(bag / f"split_{part}{file.suffix}")
    return bag


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(storage, mode) for storage in SUFFIXES for mode in ("NONE", "FILE", "MESSAGE")]
    + [("MCAP", "STORAGE")],
)
def test_a_folder_its_bare_file_and_a_folder_with_no_metadata(tmp_path, storage, compression):
    file = record(tmp_path / "bag", storage, compression=compression)
    assert values(file.parent) == values(file) == list(range(12))
    (file.parent / "metadata.yaml").unlink()
    assert values(file.parent) == list(range(12))


@both_storages
def test_a_split_bag_is_read_in_order_and_never_with_a_hole(tmp_path, storage):
    bag = split(tmp_path, storage)
    assert values(bag) == list(range(12))
    names = [f"split_{part}{SUFFIXES[storage]}" for part in range(12)]
    metadata = bag / "metadata.yaml"
    metadata.write_text(f"rosbag2_bagfile_information: {{relative_file_paths: {names}}}")
    assert values(bag) == list(range(12))
    (bag / names[5]).unlink()
    with pytest.raises(InputError, match=f"{names[5]}: is missing"):
        BagReader(bag)
    metadata.unlink()
    with pytest.raises(InputError, match="part 5 of this split bag is missing"):
        BagReader(bag)


def test_files_of_several_bags_are_not_joined(tmp_path):
    shutil.copy(record(tmp_path / "monday"), tmp_path)
    shutil.copy(record(tmp_path / "tuesday"), tmp_path)
    with pytest.raises(InputError, match="several bags"):
        BagReader(tmp_path)


@both_storages
def test_a_path_that_looks_like_a_url(tmp_path, storage):
    record(tmp_path / "bag", storage)
    assert values((tmp_path / "bag").rename(tmp_path / "run #1, 50%25?")) == list(range(12))


def test_a_humble_bag_has_the_standard_types(tmp_path):
    assert values(record_as_humble(tmp_path / "old_0.db3")) == [7, 8]


def test_a_humble_bag_takes_a_custom_type_from_the_workspace(tmp_path, monkeypatch):
    bag = record_as_humble(tmp_path / "old_0.db3", "rotor_msgs/msg/Hub")
    with pytest.raises(InputError, match=r"rotor_msgs/msg/Hub.*AMENT_PREFIX_PATH"):
        messages(bag)
    folder = tmp_path / "share/rotor_msgs/msg"
    folder.mkdir(parents=True)
    (folder / "Hub.msg").write_text("Blade[1] blades  # nested\n")
    (folder / "Blade.msg").write_text("std_msgs/Float64 flap\n")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert [message.blades[0].flap.data for message in messages(bag)] == [7, 8]


@both_storages
@pytest.mark.parametrize(
    "text",
    [
        f"Blade blade\n{'=' * 80}\nMSG: rotor_msgs/Blade\nfloat64 flap\n",
        f"{'=' * 80}\nIDL: rotor_msgs/msg/Hub\n"
        "module rotor_msgs { module msg { struct Hub { rotor_msgs::msg::Blade blade; }; }; };\n"
        f"{'=' * 80}\nIDL: rotor_msgs/msg/Blade\n"
        "module rotor_msgs { module msg { struct Blade { double flap; }; }; };\n",
    ],
    ids=["msg", "idl"],
)
def test_a_custom_type_comes_from_the_bag(tmp_path, storage, text):
    file = record(tmp_path / "bag", storage, [3], kind="rotor_msgs/msg/Hub", text=text)
    assert [message.blade.flap for message in messages(file)] == [3]


@pytest.mark.parametrize("text", ["float64 [[", "Loop inside"])
def test_a_broken_definition_is_refused(text):
    with pytest.raises(InputError, match="definition of the message type a/msg/Loop"):
        bag_type("a/msg/Loop", text)


@both_storages
@pytest.mark.parametrize("compression", ["NONE", "FILE"])
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9])
def test_a_bag_cut_short_is_refused(tmp_path, storage, compression, share):
    file = record(tmp_path / "bag", storage, range(500), compression)
    whole = file.read_bytes()
    file.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=f"{file.name}: is damaged"):
        values(file.parent)


def test_a_damaged_message_is_refused(tmp_path):
    file = record(tmp_path / "bag")
    file.write_bytes(file.read_bytes().replace(cdr(5), b"\xff" * len(cdr(5))))
    with pytest.raises(InputError, match="on /x at 5 ns does not fit its type"):
        values(file)


def test_messages_still_in_the_write_ahead_log_are_not_passed_over(tmp_path):
    file = record_as_humble(tmp_path / "old_0.db3")
    with closing(sqlite3.connect(file)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        with recorder:
            recorder.execute("INSERT INTO messages VALUES (NULL, 1, 9, ?)", [cdr(9)])
        with pytest.raises(InputError, match="still being recorded"):
            BagReader(file)
    assert values(file) == [7, 8, 9]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent", None, "no such bag"),
        (".", None, "holds no .mcap or .db3 file"),
        ("old.bag", "#ROSBAG V2.0", "ROS 1"),
        ("metadata.yaml", "{", "can be read without it"),
        ("metadata.yaml", "", "can be read without it"),
    ],
)
def test_what_is_not_a_bag_is_refused(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        BagReader(tmp_path / name)


def test_without_rosbags_the_message_says_what_to_install(tmp_path, monkeypatch):
    file = record(tmp_path / "bag")
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    with pytest.raises(InputError, match="pip install --upgrade rosbags"):
        BagReader(file)


def test_an_old_rosbags_is_not_taken_for_a_damaged_bag(tmp_path, monkeypatch):
    file = record(tmp_path / "bag")
    (tmp_path / "rosbags-0.9.23.dist-info").mkdir()
    (tmp_path / "rosbags-0.9.23.dist-info/METADATA").write_text("Name: rosbags\nVersion: 0.9.23\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"or later \(this is 0\.9\.23"):
        BagReader(file)
