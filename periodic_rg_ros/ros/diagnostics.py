"""The governor's health on /diagnostics and in the log."""

import math
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from periodic_rg_ros.ticking.health import Health, Level

_LEVELS = {
    Level.OK: DiagnosticStatus.OK,
    Level.WARN: DiagnosticStatus.WARN,
    Level.ERROR: DiagnosticStatus.ERROR,
}
_LOG_EVERY = 5.0  # seconds, for each kind of problem


class Diagnostics:
    """Reports a `Health` when asked to, and whenever its level changes."""

    def __init__(self, node: Any, publisher: Any, health: Health, sets_file: str) -> None:
        self._node, self._publisher, self._health = node, publisher, health
        self._sets_file = sets_file
        self._level: Level | None = None
        self._logged: dict[str, float] = {}
        self._lasting: dict[str, str] = {}
        self._step_time = self._worst_step_time = 0.0

    def start(self) -> None:
        """Publish a first report. A short wait for the first state is not worth a log line."""
        self._logged = {"waiting": time.monotonic()}
        self.publish()

    def timed(self, seconds: float) -> None:
        """Note how long a step took, from the message to the answer."""
        self._step_time = seconds
        self._worst_step_time = max(self._worst_step_time, seconds)

    def watch(self) -> None:
        """Log what is wrong, and publish if the level has changed."""
        worst = Level.OK
        for kind, (level, text) in self._health.problems().items():
            worst = max(worst, level)
            self._log(kind, level, text)
        if worst != self._level:
            self._lasting = {k: t for k, t in self._lasting.items() if k in self._health.conditions}
            self.publish()

    def publish(self) -> None:
        """Publish the health as it is now."""
        self._level, summary = self._health.summary()
        values = {
            **self._health.values(),
            "step_time": f"{self._step_time:.6f}",
            "worst_step_time": f"{self._worst_step_time:.6f}",
        }
        status = DiagnosticStatus(
            level=_LEVELS[self._level],
            name=self._node.get_fully_qualified_name(),
            message=summary,
            hardware_id=self._sets_file,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, kind: str, level: Level, text: str) -> None:
        now = time.monotonic()
        # A held tick is logged as a missed one.
        if kind == "held" or now - self._logged.get(kind, -math.inf) < _LOG_EVERY:
            return
        if kind in self._health.conditions:  # such as a planner that is idle for hours
            if self._lasting.get(kind) == text:
                return
            self._lasting[kind] = text
        self._logged[kind] = now
        if level is Level.ERROR:
            self._node.get_logger().error(text)
        else:
            self._node.get_logger().warning(text)
