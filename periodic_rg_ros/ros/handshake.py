"""Knowing that the governor will hear a plant's first state, which `count` cannot do without."""

import time
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState

POLL_EVERY = 0.05  # seconds between looks for the governor
# DDS keeps no order between topics. In lockstep, a new reference gets this many seconds' start
# on the state, so that every run is the same.
REFERENCE_LEAD = 0.02
# Seconds. A request is repeated this often, as DDS may lose one while the ends are matching.
_ASK_EVERY = 0.1
_NO_LIFECYCLE = 5.0  # seconds with no service, after which a node is taken to have none


class Handshake:
    """Asks the node that publishes `topic` for its lifecycle state.

    Endpoints are announced in order, so an answer also shows that the node has found all the
    topics made before the question. A count of matches on this side does not.
    """

    def __init__(self, node: Any, topic: str) -> None:
        self._node, self._topic = node, node.resolve_topic_name(topic)
        self._client: Any = None
        self._since = 0.0
        self.peer = ""
        """The full name of that node, once it is found."""
        self._active = False

    def poll(self) -> bool:
        """Whether that node is active. Call it again and again, while spinning."""
        if not self._node.count_publishers(self._topic):
            self._disconnect()
            return False
        if self._client is None:
            self._connect()
            return False
        waited = time.monotonic() - self._since
        if self._active or (waited > _NO_LIFECYCLE and not self._client.service_is_ready()):
            self._disconnect()
            return True
        if waited > _ASK_EVERY and self._client.service_is_ready():
            self._since = time.monotonic()
            self._client.call_async(GetState.Request()).add_done_callback(self._on_answer)
        return False

    def _connect(self) -> None:
        for peer in self._node.get_publishers_info_by_topic(self._topic):
            if "_UNKNOWN_" not in peer.node_name:  # its name comes a little after its topics
                self.peer = f"{peer.node_namespace.rstrip('/')}/{peer.node_name}"
                self._client = self._node.create_client(GetState, f"{self.peer}/get_state")
                self._since = time.monotonic()
                return

    def _disconnect(self) -> None:
        if self._client is not None:
            self._node.destroy_client(self._client)
        self._client, self._active = None, False

    def _on_answer(self, answer: Any) -> None:
        self._active = answer.result().current_state.id == State.PRIMARY_STATE_ACTIVE
