"""Real nodes as processes, on a ROS domain of their own, and a probe node to talk to them.

with open_graph() as graph:
    node = graph.start("governor_node", {"sets_file": path, "autostart": True})
    outputs = graph.listen(Float64MultiArray, "governed_reference")
    states = graph.publisher(Float64MultiArray, "state")
    graph.wait_until_active()  # after making the topics: it also proves that they are matched
    states.publish(Float64MultiArray(data=[0.0, 0.0]))
    graph.wait(lambda: outputs)
"""

import time
from contextlib import ExitStack, contextmanager

import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile

from periodic_rg_ros.ros.children import Child, node_arguments
from periodic_rg_ros.ros.isolation import private_domain

GOVERNOR = "/reference_governor"
DEADLINE = 60.0  # seconds; reached only when a test fails
_TRANSITIONS = {
    "configure": Transition.TRANSITION_CONFIGURE,
    "activate": Transition.TRANSITION_ACTIVATE,
    "deactivate": Transition.TRANSITION_DEACTIVATE,
    "cleanup": Transition.TRANSITION_CLEANUP,
}


@contextmanager
def open_graph():
    with ExitStack() as stack:
        yield Graph(stack)


class Graph:
    def __init__(self, stack):
        self._stack = stack
        self.environment = stack.enter_context(private_domain())
        self.children = []
        self._clients = {}
        context = rclpy.Context()
        rclpy.init(args=[], context=context, domain_id=int(self.environment["ROS_DOMAIN_ID"]))
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context, start_parameter_services=False)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        stack.callback(self._executor.shutdown)
        self._executor.add_node(self.node)

    def start(self, executable, parameters=None, files=(), remappings=()):
        """Start a node's process, and return it as a `Child`."""
        arguments = node_arguments(executable, parameters or {}, files, remappings)
        self.children.append(self._stack.enter_context(Child(arguments, self.environment)))
        return self.children[-1]

    def wait(self, condition, meanwhile=None):
        """Spin until `condition()` is true, and return its value."""
        end = time.monotonic() + DEADLINE
        while not (value := condition()):
            logs = "\n".join(child.log for child in self.children) if time.monotonic() > end else 0
            assert logs == 0, f"timed out. The nodes said:\n{logs}"
            if meanwhile is not None:
                meanwhile()
            self._executor.spin_once(timeout_sec=0.01)
        return value

    def wait_for_exit(self, child):
        self.wait(lambda: child.process.poll() is not None)
        return child.process.returncode

    def wait_for_log(self, child, text):
        self.wait(lambda: text in child.log)

    def publisher(self, kind, topic, **qos):
        return self.node.create_publisher(kind, topic, QoSProfile(depth=1000, **qos))

    def listen(self, kind, topic, **qos):
        """A list that fills with the topic's messages while the graph waits."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, QoSProfile(depth=1000, **qos))
        return heard

    def call(self, kind, service, request, again_after=None):
        """A service's response. A request that is safe to repeat may be sent `again_after` s."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.wait(client.service_is_ready)
        futures, sent = [client.call_async(request)], [time.monotonic()]

        def ask_again():
            if again_after is not None and time.monotonic() > sent[-1] + again_after:
                futures.append(client.call_async(request))
                sent.append(time.monotonic())

        return self.wait(lambda: [f for f in futures if f.done()], ask_again)[0].result()

    def state(self, name=GOVERNOR):
        """A lifecycle node's state, such as "inactive"."""
        # DDS may lose the first request, while the two ends are still finding each other.
        return self.call(GetState, f"{name}/get_state", GetState.Request(), 1).current_state.label

    def transition(self, label, name=GOVERNOR):
        """Whether the transition succeeded."""
        service = f"{name}/change_state"
        if service not in self._clients:
            self.call(
                ChangeState, service, ChangeState.Request(transition=Transition(label="?")), 1
            )
        known = label in _TRANSITIONS
        transition = Transition(id=_TRANSITIONS[label]) if known else Transition(label=label)
        return self.call(ChangeState, service, ChangeState.Request(transition=transition)).success

    def wait_until_active(self, name=GOVERNOR):
        """Wait for the node to be active, and to have matched the probe's topics."""
        self.wait(lambda: self.state(name) == "active")
        self.wait_until_matched(name)

    def wait_until_matched(self, name=GOVERNOR):
        """Wait until the node and the probe each know the other's topics.

        Endpoints are announced in order, so an answer on a new client proves all older ones.
        """
        namespace, _, base = name.rpartition("/")
        self.wait(lambda: self._has_endpoints(base, namespace or "/"))
        client = self._clients.pop(f"{name}/get_state", None)
        if client is not None:
            self.node.destroy_client(client)
        self.state(name)

    def _has_endpoints(self, base, namespace):
        if (base, namespace) not in self.node.get_node_names_and_namespaces():
            return False
        published = self.node.get_publisher_names_and_types_by_node(base, namespace)
        taken = self.node.get_subscriber_names_and_types_by_node(base, namespace)
        return "/diagnostics" in dict(published) and len(dict(taken).keys() - {"/clock"}) == 2
