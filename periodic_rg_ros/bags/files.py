"""Which files make up a bag, and in which order."""

import os
import re
from pathlib import Path

import yaml

from periodic_rg_ros.errors import InputError

# ros2 bag record writes NAME_0.mcap, NAME_1.mcap, ...; with compression by file, NAME_0.db3.zstd.
_FILE = re.compile(r"(?P<name>.*?)(?:_(?P<part>\d+))?(?P<storage>\.mcap|\.db3)(?:\.zstd)?", re.S)


def storage_of(file: Path) -> str:
    """Return ".mcap" or ".db3"."""
    match = _FILE.fullmatch(file.name)
    if match is None:
        raise InputError(
            f"{file}: is not a ROS 2 bag. Give a bag's folder, or its .mcap or .db3 file. "
            "rosbags-convert converts a ROS 1 bag."
        )
    return match["storage"]


def is_bag(path: str | os.PathLike[str]) -> bool:
    """Whether a path is spelled as a bag is: a folder, its metadata, or a storage file."""
    bag = Path(path).expanduser()
    return os.path.isdir(bag) or bag.name == "metadata.yaml" or bool(_FILE.fullmatch(bag.name))


def bag_files(bag: Path) -> list[Path]:
    """Return the storage files of a bag folder, or the bare file itself."""
    try:
        if not bag.exists():
            raise InputError(f"{bag}: no such bag. Give a bag's folder, or its .mcap or .db3 file.")
        if bag.name == "metadata.yaml":
            return _listed(bag)
        if not bag.is_dir():
            return [bag]
        metadata = bag / "metadata.yaml"
        return _listed(metadata) if metadata.exists() else _found(bag)
    except OSError as error:
        raise InputError(
            f"{bag}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from error


def _listed(metadata: Path) -> list[Path]:
    try:
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        files = [metadata.parent / Path(name).name for name in information["relative_file_paths"]]
    except (yaml.YAMLError, LookupError, TypeError, ValueError, RecursionError):
        files = []
    if not files:
        raise InputError(
            f"{metadata}: is damaged, and does not list the bag's files. "
            "Move it out of the folder: the bag can be read without it."
        )
    for file in files:
        if not file.is_file():
            raise InputError(
                f"{file}: is missing, though {metadata.name} lists it. Copy the whole bag, or "
                f"move {metadata.name} out of the folder to read the files that are there."
            )
    return files


def _found(folder: Path) -> list[Path]:
    matches = [
        match
        for file in sorted(folder.iterdir())
        if not file.name.startswith(".") and (match := _FILE.fullmatch(file.name))
    ]
    if not matches:
        raise InputError(
            f"{folder}: holds no .mcap or .db3 file. Give the folder that ros2 bag record made."
        )
    # A player leaves its unpacked copy beside a compressed file. The original sorts last, and wins.
    parts = {int(match["part"] or -1): folder / match.string for match in matches}
    first, last = min(parts), max(parts)
    if len({(m["name"], m["storage"], m["part"] is None) for m in matches}) > 1:
        raise InputError(
            f"{folder}: has no metadata.yaml, and holds files of several bags. Give one file."
        )
    if len(parts) != last - first + 1:
        missing = next(part for part in range(first, last) if part not in parts)
        raise InputError(
            f"{folder}: part {missing} of this split bag is missing. "
            "Copy the whole bag, or give one file."
        )
    return [parts[part] for part in sorted(parts)]
