"""A configured governor: its `Ticker`, wired to the topics and to a timer."""

import array
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterEvent
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.ros.diagnostics import Diagnostics
from periodic_rg_ros.ros.limit_setter import limits_event
from periodic_rg_ros.ros.topics import Topics
from periodic_rg_ros.sets.sets import load_sets
from periodic_rg_ros.ticking.limit_parameters import EVENTS_TOPIC, Limits
from periodic_rg_ros.ticking.parameter_tables import LIMITS_PREFIX
from periodic_rg_ros.ticking.settings import Settings, installed_state_types, installed_types
from periodic_rg_ros.ticking.tick_governor import Tick
from periodic_rg_ros.ticking.ticker import Ticker


class TickerWiring:
    """Lives from configure to cleanup, and publishes only between `start` and `stop`."""

    def __init__(self, node: Any, topics: Topics, settings: Settings) -> None:
        self._node, self._clock, self._topics = node, node.get_clock(), topics
        sets = load_sets(settings.sets_file)
        state, reference, output = installed_types(settings)
        more = installed_state_types(settings)
        self._ticker = Ticker(settings, sets, state, reference, output, more)
        for warning in self._ticker.warnings():
            node.get_logger().warning(warning)
        _refuse_a_loop(node, ["state", "reference", "governed_reference", *more])

        self.limit_parameters = [LIMITS_PREFIX + name for name in sets.model.adjustable_limits]
        self._limits: Limits = {}
        self._record: Callable[[Any], None] | None = None
        if topics.recorder is not None and self.limit_parameters:
            self._record = topics.recorder.before(lambda _: None, ParameterEvent, EVENTS_TOPIC)
        self._timer: Any = None
        self._output = topics.publisher(output.message_class, "governed_reference")
        self._status = topics.publisher(Float64MultiArray, "~/status")
        self._numbers = Float64MultiArray()
        label, size = ",".join(self._ticker.status_fields), len(self._ticker.status_fields)
        self._numbers.layout.dim = [MultiArrayDimension(label=label, size=size, stride=size)]
        publisher = topics.publisher(DiagnosticArray, "/diagnostics")
        self._diagnostics = Diagnostics(node, publisher, self._ticker.health, settings.sets_file)
        # In this order, so that a reference and a state that wait together are taken in it.
        topics.subscribe(reference.message_class, "reference", self._on_reference, depth=1)
        for topic, kind in more.items():
            topics.subscribe(kind.message_class, topic, partial(self._on_state, topic=topic))
        topics.subscribe(state.message_class, "state", self._on_state)
        node.get_logger().info(f"configured with {settings.sets_file}: {sets!r}")

    @property
    def started(self) -> bool:
        """Whether it is governing."""
        return self._timer is not None

    def start(self) -> None:
        """Govern, from a fresh start."""
        self._ticker.restart()
        self._timer = self._topics.timer(self._on_clock)
        self._timer.cancel()
        self._diagnostics.start()
        self._record_limits(self._limits)

    def set_limits(self, limits: Limits) -> None:
        """Take new values for adjustable limits, or raise and keep the old ones."""
        self._ticker.set_limits(limits)
        self._limits |= limits
        if self.started:
            self._record_limits(limits)
            self._diagnostics.publish()

    def stop(self) -> None:
        """Fall silent. References are still taken."""
        if self.started:
            self._node.destroy_timer(self._timer)
            self._timer = None

    def report(self) -> None:
        """Publish the diagnostics. Only while started."""
        self._send(self._ticker.clock(self._now()))
        self._diagnostics.publish()
        self._settle()

    def _record_limits(self, limits: Limits) -> None:
        """In the node's own bag, as ROS reports them on /parameter_events."""
        if self._record is not None and limits:
            changed = [(name, *pair) for name, pair in limits.items()]
            self._record(limits_event(self._node.get_fully_qualified_name(), changed))

    def _on_reference(self, message: Any) -> None:
        self._ticker.reference(message, self._now())
        if self.started:
            self._settle()

    def _on_state(self, message: Any, topic: str = "state") -> None:
        if not self.started:
            return
        began = time.perf_counter()
        tick = self._ticker.state(message, self._now(), topic)
        took = time.perf_counter() - began
        self._send(tick)
        if tick is not None:
            self._diagnostics.timed(took)
        self._settle()

    def _on_clock(self) -> None:
        if self.started:
            self._send(self._ticker.clock(self._now()))
            self._settle()

    def _send(self, tick: Tick | None) -> None:
        if tick is None:
            return
        if tick.publish:
            self._output.publish(self._ticker.output(tick))
        self._numbers.data = array.array("d", self._ticker.status(tick))
        self._status.publish(self._numbers)

    def _settle(self) -> None:
        """After any event: report a change, and set the timer to when the ticker next needs it."""
        self._diagnostics.watch()
        wake_at = self._ticker.wake_at
        if wake_at is None:
            self._timer.cancel()
        else:
            self._timer.timer_period_ns = max(wake_at - self._now(), 1)
            self._timer.reset()

    def _now(self) -> int:
        now: int = self._clock.handle.get_now().nanoseconds  # now() would build a Time
        return now


def _refuse_a_loop(node: Any, topics: list[str]) -> None:
    names = [node.resolve_topic_name(name) for name in topics]
    if len(set(names)) < len(names):
        raise InputError(
            f"{', '.join(topics[:-1])} and {topics[-1]} are remapped to {', '.join(names)}. "
            "Give each a topic of its own."
        )
