"""Publishers and subscriptions whose QoS parameters can override, made and freed together."""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from periodic_rg_ros.errors import InputError

_DEPTH = 100  # deep enough that a stall of the node loses no state, which `count` could not bear
_OVERRIDABLE = QoSOverridingOptions(
    (
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
    )
)


class Topics:
    """Reliable publishers and best-effort subscriptions, which match peers of either kind."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publishers: list[Any] = []
        self._subscriptions: list[Any] = []

    def publisher(self, kind: Any, topic: str) -> Any:
        """Make a publisher."""
        qos = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.RELIABLE)
        self._publishers.append(_made(self._node.create_publisher, kind, topic, qos))
        return self._publishers[-1]

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], None], depth: int = _DEPTH
    ) -> None:
        """Make a subscription."""
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscriptions.append(
            _made(self._node.create_subscription, kind, topic, callback, qos)
        )

    def close(self) -> None:
        """Free them all."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
        while self._publishers:
            self._node.destroy_publisher(self._publishers.pop())


def own_group() -> Any:
    """A callback group that is freed with its entity. The node's own never forgets one."""
    return MutuallyExclusiveCallbackGroup()


def _made(create: Callable[..., Any], kind: Any, topic: str, *more: Any) -> Any:
    try:
        return create(
            kind, topic, *more, callback_group=own_group(), qos_overriding_options=_OVERRIDABLE
        )
    except Exception as error:  # rclpy's errors have no common root
        raise InputError(
            f"the topic {topic!r} cannot be opened ({error}). Check its qos_overrides, and that "
            "no other topic of this node is remapped to the same name."
        ) from error
