"""An executor that is quick on messages, and that a signal handler can stop."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.service import Service
from rclpy.waitable import Waitable

# Python runs a signal handler only once the executor's wait returns, so no wait is longer than
# this, in seconds. A lone service request waits for about as long.
HEARTBEAT = 0.1
_CONVERSATION = 1.0  # seconds after a service request in which another is likely


class Spinner(SingleThreadedExecutor):
    """Runs a node's callbacks, and `beat` every `HEARTBEAT` seconds of real time.

    rclpy builds its wait set anew, twice, for each message, and a lifecycle node has some twenty
    services and QoS events. Unless a request has just come, those join the wait only once a
    heartbeat.
    """

    def __init__(self, node: Any, beat: Callable[[], None]) -> None:
        super().__init__()
        self._stopping = False
        self._serving = True
        self._served_at = self._asked_at = 0.0
        node.create_timer(HEARTBEAT, beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.add_node(node)

    def can_execute(self, entity: Any) -> bool:
        if isinstance(entity, (Service, Waitable)):
            if not self._serving:
                return False
            self._served_at = time.monotonic()
        return bool(super().can_execute(entity))

    def wait_for_ready_callbacks(self, *args: Any, **kwargs: Any) -> Any:
        handler, entity, node = super().wait_for_ready_callbacks(*args, **kwargs)
        if isinstance(entity, Service):
            self._asked_at = time.monotonic()
        return handler, entity, node

    def run(self) -> None:
        """Spin until `stop` is called. The context is left whole, for a clean exit."""
        try:
            while not self._stopping:
                now = time.monotonic()
                asked = now < self._asked_at + _CONVERSATION
                self._serving = asked or now > self._served_at + HEARTBEAT
                self.spin_once()
        finally:
            self.shutdown()

    def stop(self) -> None:
        """End the spin after the callback in hand."""
        self._stopping = True
