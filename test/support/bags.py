"""The committed bag, and small bags and parameter files made on the spot."""

import copy
from pathlib import Path

import yaml

from periodic_rg_ros.bags.reader import BagReader
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.bags.writer import write_bag

JOINTS_BAG = Path(__file__).parents[1] / "bags" / "joints.mcap"
JOINTS_PARAMS = JOINTS_BAG.with_suffix(".yaml")


def read_records(path):
    """Every message of a bag."""
    bag = BagReader(path)
    types = {
        name: bag_type(*next(iter(topic.definitions.items()))) for name, topic in bag.topics.items()
    }
    return list(bag.records(types))


def write_records(path, records):
    """Write (topic, time, message) triples to a bag."""
    types = {}
    with write_bag(path) as bag:
        for topic, time_ns, message in records:
            if topic not in types:
                types[topic] = bag_type(message.__msgtype__)
                bag.add_topic(topic, types[topic])
            bag.write(topic, time_ns, types[topic].encode(message))
    return path


def _copied(keys):
    return {key: copy.deepcopy(value) for key, value in keys.items()}


def write_sections(path, sections):
    """Write a ROS parameter file, from each section's name to its parameters."""
    # Copies, since YAML would write an alias for an object that comes twice, and ROS reads none.
    document = {name: {"ros__parameters": _copied(keys)} for name, keys in sections.items()}
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path
