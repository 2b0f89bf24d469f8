"""The lifecycle node: its transitions. What it does while active is in `ticker_wiring`."""

import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from periodic_rg_ros.errors import Error, InputError
from periodic_rg_ros.messages.fields import blaming_parameter
from periodic_rg_ros.messages.paths import parse_path
from periodic_rg_ros.messages.types import installed_type
from periodic_rg_ros.ros.parameters import NodeParameters, as_parameters, plain_value
from periodic_rg_ros.ros.ticker_wiring import TickerWiring
from periodic_rg_ros.ros.topic_recorder import TopicRecorder
from periodic_rg_ros.ros.topics import Topics
from periodic_rg_ros.ticking.limit_parameters import DESCRIPTION, read_limits
from periodic_rg_ros.ticking.parameter_tables import read_value, rows
from periodic_rg_ros.ticking.qos_overrides import check_qos
from periodic_rg_ros.ticking.settings import Settings, read_settings

_SUCCESS, _FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class GovernorNode(LifecycleNode):
    """The node of `governor_node`, for a process and an executor of your own.

        overrides = {"sets_file": "arm.npz", "autostart": True}
        executor.add_node(GovernorNode(namespace="arm", parameter_overrides=overrides))

    `parameter_overrides` is a dictionary, or rclpy's list. The other keywords, such as `context`
    and `cli_args`, are rclpy's. With `autostart` it returns active, or raises `Error`.
    """

    def __init__(
        self,
        node_name: str = "reference_governor",
        *,
        parameter_overrides: Mapping[str, Any] | Sequence[Any] | None = None,
        **options: Any,
    ) -> None:
        overrides = as_parameters(parameter_overrides or [])
        super().__init__(node_name, parameter_overrides=overrides, **options)
        self._topics = Topics(self)
        self._wiring: TickerWiring | None = None
        self._failure = ""
        argv = self._process_arguments() if options.get("use_global_arguments", True) else []
        own = options.get("cli_args") or []
        self._given = NodeParameters(self, [*argv, "--", *own], overrides)
        self._given.declare_table(Settings)
        self._given.pin_paths("sets_file")
        self.add_on_set_parameters_callback(self._on_set_parameters)
        self._topics.timer(self._report, Clock(clock_type=ClockType.STEADY_TIME))
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = self._surviving(service.callback)
        self._on_made()

    def _process_arguments(self) -> Sequence[str]:
        """What `rclpy.init` was given, which it does not keep. By default it takes these."""
        return sys.argv

    def _on_made(self) -> None:
        try:
            self._autostart()
        except Error:
            self.destroy_node()
            raise

    def _autostart(self) -> None:
        if read_value(Settings, "autostart", self.get_parameter("autostart").value):
            if self.trigger_configure() != _SUCCESS or self.trigger_activate() != _SUCCESS:
                raise InputError(f"autostart failed: {self._failure}")
            return
        try:  # say why nothing happens yet: a file that ROS ignored may have held `autostart`
            read_settings(self._parameter_values())
        except Error as error:
            self.get_logger().warning(str(error))
        self.get_logger().info("unconfigured: waiting for a lifecycle manager, as autostart is off")

    def on_configure(self, state: Any) -> Any:
        return self._attempt("configure", self._configure, self._free)

    def on_activate(self, state: Any) -> Any:
        return self._attempt("activate", self._activate, self._stop)

    def on_deactivate(self, state: Any) -> Any:
        self._stop()
        return _SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self._free()
        return _SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        return self.on_cleanup(state)

    def on_error(self, state: Any) -> Any:
        self.get_logger().error(f"a transition from {state.label} failed: back to unconfigured")
        return self.on_cleanup(state)

    def destroy_node(self) -> Any:
        self._free()
        destroyed = super().destroy_node()
        self._state_machine.destroy_when_not_in_use()  # rclpy leaves it, and so the node, alive
        return destroyed

    def _attempt(self, label: str, action: Callable[[], None], undo: Callable[[], None]) -> Any:
        """rclpy would swallow an exception, and log nothing."""
        with self._topics.lock:
            try:
                action()
            except Exception as error:
                self._failure = str(error) if isinstance(error, Error) else traceback.format_exc()
                self.get_logger().error(f"cannot {label}: {self._failure}")
                undo()
                return _FAILURE
        return _SUCCESS

    def _parameter_values(self) -> dict[str, Any]:
        return self._given.sources.located(self._given.values(rows(Settings)), "sets_file")

    def _configure(self) -> None:
        given, topics = self._parameter_values(), self._topics
        settings = read_settings(given)
        if settings.record_bag:
            with blaming_parameter("record_bag"):
                path = self._given.sources.expanded(given, "record_bag")["record_bag"]
                topics.recorder = TopicRecorder(self, path)
        wiring = TickerWiring(self, topics, settings)
        self._given.declare(dict.fromkeys(wiring.limit_parameters, DESCRIPTION), {})
        wiring.set_limits(read_limits(given))
        self._wiring = wiring
        if settings.record_bag:
            self._listen_to_y(settings)
        check_qos(given, topics.ends)

    def _listen_to_y(self, settings: Settings) -> None:
        with blaming_parameter("y_type"):
            kind = installed_type(settings.y_type or settings.state_type)
        if settings.y_type:
            self._topics.subscribe(kind.message_class, "y", lambda _message: None)
        with blaming_parameter("y_fields"):  # now, and not after an hour's recording
            for text in settings.y_fields:
                parse_path(kind, text)

    def _activate(self) -> None:
        if self._wiring is None:
            raise InputError("the node is not configured. Configure it first.")
        if self._topics.recorder is not None:
            self._topics.recorder.start()
        self._wiring.start()
        self.get_logger().info("active")

    def _stop(self) -> None:
        with self._topics.lock:
            if self._wiring is not None:
                self._wiring.stop()
            if self._topics.recorder is not None:
                self._topics.recorder.stop()

    def _free(self) -> None:
        with self._topics.lock:
            self._stop()
            self._topics.close()
            self._wiring = None

    def _report(self) -> None:
        if self._wiring is not None and self._wiring.started:
            self._wiring.report()

    def _on_set_parameters(self, parameters: Sequence[Any]) -> Any:
        changes = {
            one.name: plain_value(one)
            for one in parameters
            if one.name in rows(Settings)
            and plain_value(one) != plain_value(self.get_parameter_or(one.name))
        }
        try:
            for name, value in changes.items():
                read_value(Settings, name, value)
            if self._wiring is not None and "use_sim_time" in changes:
                raise InputError(
                    "use_sim_time: cannot change while the node is configured. Clean it up first."
                )
            limits = read_limits({one.name: plain_value(one) for one in parameters})
            with self._topics.lock:
                if self._wiring is not None and limits:
                    self._wiring.set_limits(limits)
        except Error as error:
            return SetParametersResult(successful=False, reason=str(error))
        if self._wiring is not None and changes:
            self.get_logger().warning(f"{', '.join(changes)}: read at the next configure, not now")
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
