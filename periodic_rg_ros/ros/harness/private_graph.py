"""Nodes as processes on a private domain, and a node in this process to watch them with.

The demo, the tests and the benchmarks all run on it.
"""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile

from periodic_rg_ros.errors import Error
from periodic_rg_ros.ros.handshake import Handshake
from periodic_rg_ros.ros.harness.child_process import Child
from periodic_rg_ros.ros.harness.isolation import loopback, private_domain

Value = TypeVar("Value")
_PATIENCE = 90.0  # seconds, for what takes a few
_SLICE = 0.01  # seconds of spinning between two looks at a condition
_DEPTH = 1000


class PrivateGraph:
    """Everything that it starts ends when `stack` closes."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._children: list[Child] = []
        self.environment = stack.enter_context(private_domain())
        os.environ.update(loopback())
        context = rclpy.Context()
        rclpy.init(args=[], context=context, domain_id=int(self.environment["ROS_DOMAIN_ID"]))
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context, start_parameter_services=False)
        stack.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=context)
        stack.callback(self.executor.shutdown)
        self.executor.add_node(self.node)

    def spawn(self, arguments: Sequence[str]) -> Child:
        """Start Python with these arguments."""
        self._children.append(self._stack.enter_context(Child(arguments, self.environment)))
        return self._children[-1]

    def publisher(self, kind: Any, topic: str, **qos: Any) -> Any:
        """A publisher of this process."""
        return self.node.create_publisher(kind, topic, QoSProfile(depth=_DEPTH, **qos))

    def listen(self, kind: Any, topic: str, **qos: Any) -> list[Any]:
        """A list that fills with the topic's messages during each `wait`."""
        heard: list[Any] = []
        self.node.create_subscription(kind, topic, heard.append, QoSProfile(depth=_DEPTH, **qos))
        return heard

    def wait(
        self, condition: Callable[[], Value], meanwhile: Callable[[], object] | None = None
    ) -> Value:
        """Spin until `condition()` is true, and return its value."""
        end = time.monotonic() + _PATIENCE
        while not (value := condition()):
            if time.monotonic() > end:
                logs = "".join(child.log for child in self._children)
                raise Error(
                    f"the nodes did not answer in {_PATIENCE:.0f} s. Check that UDP is allowed "
                    f"on the loopback interface. They said:\n{logs}"
                )
            if meanwhile is not None:
                meanwhile()
            self.executor.spin_once(timeout_sec=_SLICE)
        return value

    def wait_for_exit(self, child: Child) -> int:
        """Spin until a process has ended, and return its exit code."""
        self.wait(lambda: child.process.poll() is not None)
        return child.process.returncode

    def wait_for_governor(self, topic: str = "governed_reference") -> None:
        """Spin until the node that publishes `topic` is active, and has found this one's topics."""
        self.wait(Handshake(self.node, topic).poll)
