"""A scenario's changes of limits, sent to the governor as `ros2 param set` would."""

from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from periodic_rg_ros.simulation.limit_changes import LimitChange
from periodic_rg_ros.ticking.parameter_tables import LIMITS_PREFIX


def limits_event(node: str, limits: Sequence[tuple[str, float, float]]) -> Any:
    """The event in which ROS reports that a node has taken these limits."""
    parameters = [Parameter(LIMITS_PREFIX + name, value=pair) for name, *pair in limits]
    return ParameterEvent(node=node, changed_parameters=[p.to_parameter_msg() for p in parameters])


class LimitSetter:
    """Sets parameters of the node named `governor`. `record` is shown each that it takes."""

    def __init__(
        self,
        node: Any,
        governor: str,
        changes: Sequence[LimitChange],
        record: Callable[[Any], None],
    ) -> None:
        self._node, self._governor, self._changes, self._record = node, governor, changes, record
        service = f"{governor}/set_parameters"
        self._client = node.create_client(SetParameters, service) if changes else None
        self._open: tuple[Any, Callable[[], None]] | None = None

    def set(self, tick: int, then: Callable[[], None]) -> None:
        """Send the changes of this tick, if any, and call `then` once they are answered."""
        due = [change[1:] for change in self._changes if change.tick == tick]
        if due and self._open:  # a plant that runs on its own has not waited for the answer
            self._node.get_logger().warning("limit_changes: the last change had no answer")
        if due:
            self._open = (limits_event(self._governor, due), then)
            self.ask()
        else:
            then()

    def ask(self) -> None:
        """Send the request that is open. DDS may lose one, so call this again now and then."""
        if (asked := self._open) is not None and self._client is not None:
            request = SetParameters.Request(parameters=asked[0].changed_parameters)
            self._client.call_async(request).add_done_callback(lambda f: self._answered(asked, f))

    def _answered(self, asked: tuple[Any, Callable[[], None]], answer: Any) -> None:
        if asked is not self._open:
            return
        self._open, (event, then) = None, asked
        for result in answer.result().results:
            if not result.successful:
                self._node.get_logger().error(f"limit_changes: refused: {result.reason}")
        self._record(event)
        then()
