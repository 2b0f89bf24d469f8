"""An executor for one node that is quick on messages, and that a signal handler can stop."""

import time
from contextlib import suppress
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription
from rclpy.timer import Timer

# Python runs a signal handler only once a wait returns, so none is longer than this.
_LONGEST_WAIT_NS = 100_000_000
_EVENTS_EVERY = 1.0  # seconds between looks at the QoS events, which only log


class Spinner(SingleThreadedExecutor):
    """Runs subscriptions, then timers, straight from a wait set that it keeps.

    rclpy builds its wait set anew, twice, for each message, and wraps each callback in a task.
    That takes several times as long as a step of the governor. Only services, clients and QoS
    events go that way here. The calls are those of rclpy's own `wait_for_message`.
    """

    def __init__(self, node: Any) -> None:
        super().__init__(context=node.context)
        self._node = node
        self._stopping = False
        self._sizes: tuple[int, ...] = ()
        self._waits: Any = None
        self.add_node(node)

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, (Subscription, Timer)) and bool(super().can_execute(entity))

    def run(self) -> None:
        """Spin until `stop` is called. The context is left whole, for a clean exit."""
        events_at = 0.0
        try:
            while not self._stopping:
                if self._wait_and_run() or time.monotonic() > events_at:
                    events_at = time.monotonic() + _EVENTS_EVERY
                    self._run_the_rest()
        finally:
            self._waits = None
            self.shutdown()

    def stop(self) -> None:
        """End the spin after the callbacks in hand."""
        self._stopping = True

    def _wait_and_run(self) -> bool:
        """Run the subscriptions and timers that are ready. Return whether anything else is."""
        node = self._node
        subscriptions, timers = list(node.subscriptions), list(node.timers)
        waits = self._filled(subscriptions, timers, list(node.clients), list(node.services))
        waits.wait(_LONGEST_WAIT_NS)
        for index, subscription in enumerate(subscriptions):
            if waits.is_ready("subscription", index):
                taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is not None:
                    subscription.callback(taken[0])
        for timer in timers:
            # A callback may have set it anew, or destroyed it, since the wait.
            with suppress(InvalidHandle), timer.handle:
                if timer.handle.is_timer_ready():
                    timer.handle.call_timer()
                    timer.callback()
        return bool(waits.get_ready_entities("service") or waits.get_ready_entities("client"))

    def _filled(
        self, subscriptions: list[Any], timers: list[Any], clients: list[Any], services: list[Any]
    ) -> Any:
        sizes = (len(subscriptions), 0, len(timers), len(clients), len(services), 0)
        if sizes != self._sizes:
            self._sizes = sizes
            self._waits = rclpy_implementation.WaitSet(*sizes, self.context.handle)
        waits = self._waits
        waits.clear_entities()
        for add, entities in (
            (waits.add_subscription, subscriptions),
            (waits.add_timer, timers),
            (waits.add_client, clients),
            (waits.add_service, services),
        ):
            for entity in entities:
                add(entity.handle)
        return waits

    def _run_the_rest(self) -> None:
        """One whole pass, since rclpy frees nothing that it has waited on until the pass ends."""
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()
