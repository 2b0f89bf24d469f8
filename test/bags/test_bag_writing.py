"""A written bag is whole, and a failed one leaves all as it was."""

import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader

from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.bags.writer import write_bag
from periodic_rg_ros.errors import InputError


def write(path, storage=".mcap", fail=False):
    kind = bag_type("nav_msgs/msg/Odometry")
    with write_bag(path, storage) as bag:
        bag.add_topic("/odom", kind)
        bag.write("/odom", 5, kind.encode(kind.blank()))
        if fail:
            raise KeyboardInterrupt


@pytest.mark.parametrize("storage", [".mcap", ".db3"])
def test_a_folder_describes_its_own_types(tmp_path, storage):
    write(tmp_path / "new" / "run #1?", storage)
    (written,) = (tmp_path / "new").iterdir()
    bag = written.rename(tmp_path / "plain")
    assert {file.suffix for file in bag.iterdir()} == {".yaml", storage}
    with AnyReader([bag]) as reader:
        ((connection, time_ns, data),) = reader.messages()
        message = reader.deserialize(data, connection.msgtype)
    assert (connection.topic, time_ns, message.pose.pose.orientation.w) == ("/odom", 5, 1)


@pytest.mark.parametrize("name", ["out.mcap", "out.db3"])
def test_a_bare_file_is_replaced_only_by_a_whole_one(tmp_path, name):
    file = tmp_path / name
    file.write_text("older")
    with pytest.raises(KeyboardInterrupt):
        write(file, fail=True)
    assert file.read_text() == "older"
    write(file)
    assert list(tmp_path.iterdir()) == [file]
    with Reader(file) as reader:
        assert reader.message_count == 1


def test_a_failed_folder_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", fail=True)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_that_holds_anything_is_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(InputError, match="exists already"):
            write(path)
    with pytest.raises(InputError, match="cannot be written"):
        write(tmp_path / "notes.txt" / "bag")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
