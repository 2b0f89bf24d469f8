"""The node that simulates the plant."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import rclpy.node
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import SECOND, Reader, Writer, blaming_parameter
from periodic_rg_ros.model.keys import MODEL_KEYS, MODEL_MARKERS
from periodic_rg_ros.model.limits import output_limits
from periodic_rg_ros.model.sensors import sensed_names
from periodic_rg_ros.ros.handshake import POLL_EVERY, REFERENCE_LEAD, Handshake
from periodic_rg_ros.ros.limit_setter import LimitSetter
from periodic_rg_ros.ros.parameters import NodeParameters
from periodic_rg_ros.ros.plant_recorder import Recorder
from periodic_rg_ros.ros.plant_settings import PLANT_KEYS, PlantSettings, read_plant
from periodic_rg_ros.ros.spinner import Spinner
from periodic_rg_ros.ros.topics import Topics
from periodic_rg_ros.simulation.plant import Plant
from periodic_rg_ros.simulation.scenario import SCENARIO_KEYS
from periodic_rg_ros.ticking.limit_parameters import EVENTS_TOPIC
from periodic_rg_ros.ticking.qos_overrides import check_qos
from periodic_rg_ros.ticking.settings import installed_types

_WAITING_IS_ODD = 5.0  # seconds


class Node(rclpy.node.Node):
    """`governed_reference` in; `state`, `output` and the scenario's `reference` out."""

    def __init__(self, argv: Sequence[str]) -> None:
        super().__init__("plant")
        self._spinner = Spinner(self)
        self.stop = self._spinner.stop
        parameters = NodeParameters(self, argv)
        parameters.declare_table(PlantSettings)
        parameters.declare({**MODEL_KEYS, **SCENARIO_KEYS}, {})
        parameters.pin_paths("model_file", "sets_file")
        given = parameters.values(PLANT_KEYS, (*MODEL_MARKERS, "reference_values"))
        self._settings, self._model, self._scenario = read_plant(given, parameters)
        self._plays_reference = "reference_values" in given
        settings, model = self._settings, self._model
        v0 = settings.initial_input or None
        self._plant = Plant(model, self._scenario.x0, v0, 0, settings.seed, settings.noise)
        self._v = model.v_trim[0] if v0 is None else np.array(v0)
        self._limits = [output_limits(model, k)[:2] for k in range(model.period)]
        self._tick = self._crossed = self._unanswered = 0
        self._running = self._answered = self._done = False
        self._progress = time.monotonic()
        check_qos(given, self._wire().ends)
        self._handshake = Handshake(self, "governed_reference")
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1.0, self._beat, clock=steady)
        self._timer = self.create_timer(POLL_EVERY, self._look_for_governor, clock=steady)

    def run(self) -> None:
        """Serve until stopped, or done."""
        with ExitStack() as files:
            self._recorder = Recorder(self, self._settings, self._model, files)
            self._spinner.run()

    def _wire(self) -> Topics:
        settings, model, topics = self._settings, self._model, Topics(self)
        state, reference, output = installed_types(settings)
        with blaming_parameter("state_fields"):
            self._state = Writer(state, settings.state_fields, len(sensed_names(model)))
        with blaming_parameter("reference_fields"):
            self._reference = Writer(reference, settings.reference_fields, model.n_inputs)
        with blaming_parameter("output_fields"):
            self._governed = Reader(output, settings.output_fields, model.n_inputs)
        self._outlets = {"state": topics.publisher(state.message_class, "state")}
        if self._plays_reference:
            self._outlets["reference"] = topics.publisher(reference.message_class, "reference")
        self._y = topics.publisher(Float64MultiArray, "~/output")
        topics.subscribe(output.message_class, "governed_reference", self._on_governed)
        return topics

    def _look_for_governor(self) -> None:
        heard = all(outlet.get_subscription_count() for outlet in self._outlets.values())
        if not (heard and self._handshake.poll()):
            return
        self.destroy_timer(self._timer)
        if not self._settings.lockstep:
            # The spinner runs a timer only after a v that is waiting.
            self._timer = self.create_timer(self._model.sample_time, self._advance)
        record = partial(self._recorder.message, EVENTS_TOPIC)
        self._setter = LimitSetter(self, self._handshake.peer, self._scenario.limit_changes, record)
        self._running = True
        self._begin_tick()

    def _on_governed(self, message: Any) -> None:
        if not self._running:
            return
        self._recorder.message("governed_reference", message)
        try:
            self._v, self._answered = self._governed.read(message), True
        except InputError as error:
            self.get_logger().warning(f"rejected a v: {error}", throttle_duration_sec=5.0)
            return
        if self._settings.lockstep:
            self._advance()

    def _advance(self) -> None:
        """End this tick with the last v received, and begin the next."""
        if not self._running:
            return
        (S, s), x = self._limits[self._plant.slot], self._plant.x
        y = self._plant.step(self._v)
        self._crossed += bool((S @ y > s).any())
        self._unanswered += not self._answered
        r = self._scenario.reference(self._tick)
        self._recorder.tick(self._tick, self._answered, r, self._v, x, y)
        self._tick += 1
        if self._tick == self._scenario.steps:
            self._finish()
        else:
            self._begin_tick()
        self._y.publish(Float64MultiArray(data=y.tolist()))

    def _begin_tick(self) -> None:
        """In lockstep the state waits for a new limit, so that every run is the same."""
        if self._settings.lockstep:
            self._setter.set(self._tick, self._publish)
        else:
            self._setter.set(self._tick, lambda: None)
            self._publish()

    def _publish(self) -> None:
        tick, self._answered, self._progress = self._tick, False, time.monotonic()
        stamp = round(tick * (self._model.sample_time or 0) * SECOND)
        if self._plays_reference:
            r = self._scenario.reference(tick)
            self._send("reference", self._reference.write(r, stamp))
            is_new = tick == 0 or (r != self._scenario.reference(tick - 1)).any()
            if is_new and self._settings.lockstep:
                time.sleep(REFERENCE_LEAD)
        self._send("state", self._state.write(self._plant.measure(), stamp))

    def _send(self, topic: str, message: Any) -> None:
        self._recorder.message(topic, message)
        self._outlets[topic].publish(message)

    def _finish(self) -> None:
        self._running, self._done = False, True
        self.get_logger().info(
            f"done: {self._tick} ticks, {self._crossed} past a limit, "
            f"{self._unanswered} with no new governed reference"
        )
        if self._settings.exit_when_done:
            self.stop()

    def _beat(self) -> None:
        if self._running:
            self._setter.ask()
        waits = self._settings.lockstep if self._running else not self._done
        if waits and time.monotonic() - self._progress > _WAITING_IS_ODD:
            self._progress = time.monotonic()
            awaited = f"the answer to tick {self._tick}" if self._running else "an active governor"
            self.get_logger().warning(f"waiting for {awaited} on governed_reference")
