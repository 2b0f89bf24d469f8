"""Knowing that the governor will hear a plant's first state, which `count` cannot do without."""

from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState

_PATIENCE = 40  # polls, before a request is given up or a node is taken to have no lifecycle


class Handshake:
    """Asks the node that publishes `topic` for its lifecycle state.

    An answer also shows that the node has discovered the topics that were made before the
    question, which a count of matches on this side does not.
    """

    def __init__(self, node: Any, topic: str) -> None:
        self._node, self._topic = node, node.resolve_topic_name(topic)
        self._client: Any = None
        self._answer: Any = None
        self._polls = 0

    def poll(self) -> bool:
        """Whether that node is active. Call it again and again, from a timer."""
        if self._client is None:
            self._connect()
            return False
        self._polls += 1
        if self._answer is not None and self._answer.done():
            if self._answer.result().current_state.id == State.PRIMARY_STATE_ACTIVE:
                return True
            self._answer = None
        if not self._client.service_is_ready():
            return self._polls > _PATIENCE and self._node.count_publishers(self._topic) > 0
        if self._answer is None or self._polls > _PATIENCE:
            self._answer, self._polls = self._client.call_async(GetState.Request()), 0
        return False

    def _connect(self) -> None:
        for peer in self._node.get_publishers_info_by_topic(self._topic):
            if "UNKNOWN" not in peer.node_name:  # its name comes a little after its topics
                name = f"{peer.node_namespace.rstrip('/')}/{peer.node_name}/get_state"
                self._client = self._node.create_client(GetState, name)
                return
