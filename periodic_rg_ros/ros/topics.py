"""Publishers and subscriptions whose QoS parameters can override, made and freed together."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.ros.topic_recorder import TopicRecorder
from periodic_rg_ros.ticking.qos_overrides import POLICIES

_DEPTH = 100  # deep enough that a stall of the node loses no state, which `count` could not bear
_OVERRIDABLE = QoSOverridingOptions([QoSPolicyKind[policy.upper()] for policy in POLICIES])


class Topics:
    """Reliable publishers and best-effort subscriptions, which match peers of either kind.

    Every callback runs under `lock`, so an executor may have any number of threads.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publishers: list[Any] = []
        self._subscriptions: list[Any] = []
        self.lock = threading.RLock()
        self.ends: list[tuple[str, str]] = []
        """The full name and the role of each topic."""
        self.recorder: TopicRecorder | None = None
        """If set, it is shown the messages of each topic made from then on."""

    def publisher(self, kind: Any, topic: str) -> Any:
        """Make something to `publish` with."""
        qos = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.RELIABLE)
        publisher = _made(self._node.create_publisher, kind, topic, qos)
        self._publishers.append(publisher)
        self.ends.append((self._node.resolve_topic_name(topic), "publisher"))
        if self.recorder is not None:
            publisher.publish = self.recorder.after(publisher.publish, kind, topic)
        return publisher

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], None], depth: int = _DEPTH
    ) -> None:
        """Make a subscription."""
        if self.recorder is not None:
            callback = self.recorder.before(callback, kind, topic)

        def locked(message: Any) -> None:
            with self.lock:
                callback(message)

        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscriptions.append(_made(self._node.create_subscription, kind, topic, locked, qos))
        self.ends.append((self._node.resolve_topic_name(topic), "subscription"))

    def timer(self, callback: Callable[[], None], clock: Any = None) -> Any:
        """Make a timer of 1 Hz, which is the caller's to set and to destroy."""

        def locked() -> None:
            with self.lock:
                callback()

        return self._node.create_timer(1.0, locked, _own_group(), clock)

    def close(self) -> None:
        """Free the publishers and the subscriptions."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
        while self._publishers:
            self._node.destroy_publisher(self._publishers.pop())
        self.ends.clear()
        self.recorder = None


def _own_group() -> Any:
    """A callback group that is freed with its entity. The node's own never forgets one."""
    return MutuallyExclusiveCallbackGroup()


def _made(create: Callable[..., Any], kind: Any, topic: str, *more: Any) -> Any:
    try:
        return create(
            kind, topic, *more, callback_group=_own_group(), qos_overriding_options=_OVERRIDABLE
        )
    except Exception as error:  # rclpy's errors have no common root
        raise InputError(
            f"the topic {topic!r} cannot be opened ({error}). Check its qos_overrides, and that "
            "no other topic of this node is remapped to the same name."
        ) from error
