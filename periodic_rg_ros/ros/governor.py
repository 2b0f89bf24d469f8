"""The lifecycle node: its transitions. What it does while active is in `ticker_wiring`."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from periodic_rg_ros.errors import Error
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.ros.parameters import declare_table, given_parameters, refuse_unused_qos
from periodic_rg_ros.ros.spinner import HEARTBEAT, Spinner
from periodic_rg_ros.ros.ticker_wiring import TickerWiring
from periodic_rg_ros.ros.topics import Topics
from periodic_rg_ros.ticking.parameter_tables import FLAG, rows
from periodic_rg_ros.ticking.settings import Settings, read_settings

_SUCCESS, _FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
_BEATS_A_REPORT = round(1.0 / HEARTBEAT)  # diagnostics at 1 Hz


class Node(LifecycleNode):
    """`state` and `reference` in, `governed_reference` out."""

    def __init__(self, argv: Sequence[str]) -> None:
        super().__init__("reference_governor")
        self._argv = argv
        self._topics = Topics(self)
        self._wiring: TickerWiring | None = None
        self._beats = 0
        self._spinner = Spinner(self, self._beat)
        self.stop = self._spinner.stop
        declare_table(self, Settings)
        self.add_on_set_parameters_callback(self._on_set_parameters)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = self._surviving(service.callback)

    def run(self) -> None:
        """Serve until stopped."""
        with blaming_parameter("autostart"):
            autostart = FLAG.read(self.get_parameter("autostart").value)
        if not autostart:
            self._announce()
        elif self.trigger_configure() == _SUCCESS:
            self.trigger_activate()
        self._spinner.run()

    def on_configure(self, state: Any) -> Any:
        # rclpy would swallow an exception, and log nothing.
        try:
            self._wiring = TickerWiring(self, self._topics, self._settings())
            refuse_unused_qos(self)
        except Error as error:
            self.get_logger().error(f"cannot configure: {error}")
        except Exception:
            self.get_logger().error(f"cannot configure: {traceback.format_exc()}")
        else:
            return _SUCCESS
        self.on_cleanup(state)
        return _FAILURE

    def on_activate(self, state: Any) -> Any:
        if self._wiring is None:
            return _FAILURE
        self._wiring.start()
        self.get_logger().info("active")
        return _SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        if self._wiring is not None:
            self._wiring.stop()
        return _SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self.on_deactivate(state)
        self._topics.close()
        self._wiring = None
        return _SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        return self.on_cleanup(state)

    def on_error(self, state: Any) -> Any:
        self.get_logger().error(f"a transition from {state.label} failed: back to unconfigured")
        return self.on_cleanup(state)

    def _settings(self) -> Settings:
        return read_settings(given_parameters(self, self._argv))

    def _announce(self) -> None:
        """Say why nothing happens yet; a file that ROS ignored may have held `autostart`."""
        try:
            self._settings()
        except Error as error:
            self.get_logger().warning(str(error))
        self.get_logger().info("unconfigured: waiting for a lifecycle manager, as autostart is off")

    def _beat(self) -> None:
        self._beats += 1
        if self._beats % _BEATS_A_REPORT == 0 and self._wiring and self._wiring.started:
            self._wiring.report()

    def _on_set_parameters(self, parameters: Sequence[Any]) -> Any:
        names = [one.name for one in parameters if one.name in rows(Settings)]
        if names and self._wiring is not None:
            self.get_logger().warning(f"{', '.join(names)}: read at the next configure, not now")
        return SetParametersResult(successful=True)

    def _surviving(self, change_state: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """Up to Jazzy, a request for a transition that is not open raises out of the spin."""

        def answer(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except RuntimeError:
                self.get_logger().error(f"transition {request.transition.id} is not open now")
                response.success = False
                return response

        return answer
