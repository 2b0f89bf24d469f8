"""Plays the committed bag over DDS, and checks the live node against the offline replay."""

from rclpy.serialization import deserialize_message

from periodic_rg_ros.messages.bag_types import bag_type
from periodic_rg_ros.messages.types import installed_type
from periodic_rg_ros.tools.replay.run import replay_bag
from support.bags import JOINTS_BAG, JOINTS_PARAMS, read_records

OUTPUTS = ("/governed_reference", "/reference_governor/status")


def ros_messages(bag):
    """The topic and the rclpy message of each record."""
    for topic, _, message in read_records(bag):
        name = message.__msgtype__
        data = bag_type(name).encode(message)
        yield topic, deserialize_message(data, installed_type(name).message_class)


def assert_live_equals_replay(graph, sets_file, folder):
    """`graph` has a governor that was started with the bag's parameters and `sets_file`."""
    summary = replay_bag(JOINTS_BAG, JOINTS_PARAMS, folder / "offline", sets_file=sets_file)
    offline = list(ros_messages(folder / "offline"))
    expected = {name: [message for topic, message in offline if topic == name] for name in OUTPUTS}
    assert [len(messages) for messages in expected.values()] == [summary.ticks] * 2
    assert summary.statuses["limited"] and summary.statuses["held"]

    inputs = [
        (topic, message) for topic, message in ros_messages(JOINTS_BAG) if topic not in OUTPUTS
    ]
    kinds = {topic: type(message) for topic, message in inputs}
    publishers = {topic: graph.publisher(kind, topic) for topic, kind in kinds.items()}
    live = {name: graph.listen(type(messages[0]), name) for name, messages in expected.items()}
    graph.wait_until_active()
    graph.wait(lambda: all(one.get_subscription_count() for one in publishers.values()))
    for topic, message in inputs:
        publishers[topic].publish(message)
        # DDS keeps no order between topics. The node has one thread, so by its first answer it
        # has taken the message, and by its second it has run any timer that this made due.
        graph.state()
        graph.state()
    graph.wait(lambda: all(len(heard) >= summary.ticks for heard in live.values()))
    assert live == expected
