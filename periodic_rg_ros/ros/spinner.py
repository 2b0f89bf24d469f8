"""An executor that is quick on messages, and that a signal handler can stop."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.subscription import Subscription
from rclpy.timer import Timer

# Python runs a signal handler only once the executor's wait returns, so no wait is longer than
# this, in seconds. It is also how long a busy node may leave a service request waiting.
HEARTBEAT = 0.1


class Spinner(SingleThreadedExecutor):
    """Runs a node's callbacks, and `beat` every `HEARTBEAT` seconds of real time.

    rclpy builds its wait set anew, twice, for each message, and a lifecycle node has some twenty
    services and QoS events. While `busy`, those join the wait only once a heartbeat.
    """

    def __init__(self, node: Any, beat: Callable[[], None]) -> None:
        super().__init__()
        self.busy = False
        self._stopping = False
        self._serving = True
        self._served_at = 0.0
        node.create_timer(HEARTBEAT, beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.add_node(node)

    def can_execute(self, entity: Any) -> bool:
        if not isinstance(entity, (Subscription, Timer)):
            if not self._serving:
                return False
            self._served_at = time.monotonic()
        return bool(super().can_execute(entity))

    def run(self) -> None:
        """Spin until `stop` is called. The context is left whole, for a clean exit."""
        try:
            while not self._stopping:
                self._serving = not self.busy or time.monotonic() > self._served_at + HEARTBEAT
                self.spin_once()
        finally:
            self.shutdown()

    def stop(self) -> None:
        """End the spin after the callback in hand."""
        self._stopping = True
