"""Plays the committed bag over DDS, and checks the live node against the offline replay."""

from itertools import groupby

from rclpy.serialization import deserialize_message

from periodic_rg_ros import replay_bag
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.messages.types import installed_type
from support.bags import JOINTS_BAG, JOINTS_PARAMS, read_records

OUTPUT, STATUS = "/governed_reference", "/reference_governor/status"


def ros_records(bag):
    """The records of a bag, with rclpy's messages in them."""
    for record in read_records(bag):
        name = record.message.__msgtype__
        data = bag_type(name).encode(record.message)
        yield record._replace(message=deserialize_message(data, installed_type(name).message_class))


def assert_live_equals_replay(graph, sets_file, folder):
    """`graph` has a governor that was started with the bag's parameters and `sets_file`."""
    summary = replay_bag(JOINTS_BAG, JOINTS_PARAMS, folder / "offline", sets_file=sets_file)
    assert summary.statuses["limited"] and summary.statuses["held"]
    offline = list(ros_records(folder / "offline"))
    expected = {name: [r.message for r in offline if r.topic == name] for name in (OUTPUT, STATUS)}
    live = {name: graph.listen(type(messages[0]), name) for name, messages in expected.items()}

    def wait_for_outputs(time_ns):
        due = sum(record.time_ns <= time_ns for record in offline)
        graph.wait(lambda: sum(map(len, live.values())) >= due)

    play(graph, [r for r in ros_records(JOINTS_BAG) if r.topic != OUTPUT], wait_for_outputs)
    assert len(live[OUTPUT]) == summary.ticks
    assert live == expected


def play(graph, records, wait_for_outputs):
    """Publish at the pace of the node, so that a busy machine changes nothing."""
    kinds = {record.topic: type(record.message) for record in records}
    publishers = {topic: graph.publisher(kind, topic) for topic, kind in kinds.items()}
    graph.wait_until_active()
    graph.wait(lambda: all(one.get_subscription_count() for one in publishers.values()))
    for time_ns, together in groupby(records, lambda record: record.time_ns):
        for topic, _, message in together:
            publishers[topic].publish(message)
            if topic == "/reference":
                graph.state()  # by its answer, the node has taken the reference
        wait_for_outputs(time_ns)
