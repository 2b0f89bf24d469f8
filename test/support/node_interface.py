"""What the governor and the plant offer, as one line a fact, asked of their running processes."""

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

from support.release import FILES

OF_ROS = ("/rosout", "/parameter_events")
SETS = FILES / "paper.sets"


def node_facts(graph):
    given = {
        "reference_governor": {"sets_file": SETS, "autostart": True},
        "plant": {"sets_file": SETS, "reference_values": "0", "steps": 1},
    }
    graph.start("governor_node", given["reference_governor"])
    graph.start("plant_node", given["plant"])
    graph.wait_until_active()
    for node, parameters in given.items():
        yield from _parameters(graph, node, parameters)
        yield from _topics(graph, node)


def _parameters(graph, node, given):
    names = graph.call(ListParameters, f"/{node}/list_parameters", ListParameters.Request())
    for name in names.result.names:
        if name.startswith(("qos_overrides.", "start_type_description")):
            continue
        yield f"{node} has {name}"
        request = GetParameters.Request(names=[name])
        for value in graph.call(GetParameters, f"/{node}/get_parameters", request).values:
            default = parameter_value_to_python(value)
            if name not in given and default not in (None, ""):
                yield f"{node} has {name}:={default} by default"


def _topics(graph, node):
    probe = graph.node
    ways = {
        "publishes": (
            probe.get_publisher_names_and_types_by_node,
            probe.get_publishers_info_by_topic,
        ),
        "takes": (
            probe.get_subscriber_names_and_types_by_node,
            probe.get_subscriptions_info_by_topic,
        ),
    }

    def found():
        return {
            f"{node} {way} {topic} {end.topic_type} {end.qos_profile.reliability.name}"
            for way, (topics, ends) in ways.items()
            for topic, _ in topics(node, "/")
            for end in ends(topic)
            if end.node_name == node and topic not in OF_ROS
        }

    at_least = {"reference_governor": 6, "plant": 4}[node]
    graph.wait(lambda: node in probe.get_node_names() and len(found()) >= at_least)
    return found()
