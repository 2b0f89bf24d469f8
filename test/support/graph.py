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

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState

from periodic_rg_ros.ros.harness.child_process import node_arguments
from periodic_rg_ros.ros.harness.private_graph import PrivateGraph

GOVERNOR = "/reference_governor"
_ASK_AGAIN = 0.3  # seconds. DDS may lose a first request, while the two ends are still matching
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


class Graph(PrivateGraph):
    def __init__(self, stack):
        super().__init__(stack)
        self._clients = {}

    def start(self, executable, parameters=None, files=(), remappings=()):
        """Start a node's process, and return it as a `Child`."""
        return self.spawn(node_arguments(executable, parameters or {}, files, remappings))

    def wait_for_log(self, child, text):
        self.wait(lambda: text in child.log)

    def call(self, kind, service, request, meanwhile=None):
        """A service's response."""
        if service not in self._clients:
            self._clients[service] = self._connected(kind, service)
        answer = self._clients[service].call_async(request)
        self.wait(answer.done, meanwhile)
        return answer.result()

    def state(self, name=GOVERNOR):
        """A lifecycle node's state, such as "inactive"."""
        return self.call(GetState, f"{name}/get_state", GetState.Request()).current_state.label

    def transition(self, label, name=GOVERNOR, meanwhile=None):
        """Whether the transition succeeded."""
        known = label in _TRANSITIONS
        transition = Transition(id=_TRANSITIONS[label]) if known else Transition(label=label)
        request = ChangeState.Request(transition=transition)
        return self.call(ChangeState, f"{name}/change_state", request, meanwhile).success

    def wait_until_active(self, name=GOVERNOR):
        """Wait for the node to be active, and for it and the probe to know each other's topics."""
        self.wait(lambda: self.state(name) == "active")
        self.wait_until_matched(name)

    def wait_until_matched(self, name=GOVERNOR):
        """Wait until a configured node and the probe each know the other's topics.

        Endpoints are announced in order, so an answer on a new client proves all older ones.
        """
        namespace, _, base = name.rpartition("/")
        self.wait(lambda: self._has_endpoints(base, namespace or "/"))
        self.node.destroy_client(self._connected(GetState, f"{name}/get_state"))

    def _connected(self, kind, service):
        """A client that has had an answer, to a request that changes nothing."""
        client, answers, sent = self.node.create_client(kind, service), [], [0.0]
        request = kind.Request()
        if kind is ChangeState:
            request.transition.label = "no such transition"

        def ask():
            if client.service_is_ready() and time.monotonic() > sent[-1] + _ASK_AGAIN:
                answers.append(client.call_async(request))
                sent.append(time.monotonic())

        self.wait(lambda: any(answer.done() for answer in answers), ask)
        return client

    def _has_endpoints(self, base, namespace):
        if (base, namespace) not in self.node.get_node_names_and_namespaces():
            return False
        published = self.node.get_publisher_names_and_types_by_node(base, namespace)
        taken = self.node.get_subscriber_names_and_types_by_node(base, namespace)
        return "/diagnostics" in dict(published) and len(dict(taken).keys() - {"/clock"}) >= 2
