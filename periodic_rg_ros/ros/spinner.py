"""An executor that a signal handler can stop, with the context left whole for a clean exit."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor

# Python runs a signal handler only once the executor's wait returns, so the wait must not be
# endless. This is the longest that an idle node takes to stop, in seconds.
HEARTBEAT = 0.25


class Spinner:
    """Runs a node's callbacks, and `beat` every `HEARTBEAT` seconds of real time."""

    def __init__(self, node: Any, beat: Any) -> None:
        self._node = node
        self._running = True
        node.create_timer(HEARTBEAT, beat, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def spin(self) -> None:
        """Return once `stop` has been called."""
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        try:
            while self._running:
                executor.spin_once()
        finally:
            executor.shutdown()

    def stop(self) -> None:
        """End the spin after the callback in hand."""
        self._running = False
