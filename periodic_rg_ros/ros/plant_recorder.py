"""What the simulated plant writes down: a trace of its ticks, and a bag of its topics."""

import csv
from contextlib import ExitStack
from typing import Any

from rclpy.serialization import serialize_message

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.bags.writer import BagWriter, write_bag
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ros.plant_settings import PlantSettings
from periodic_rg_ros.ticking.limit_parameters import EVENTS_TOPIC, EVENTS_TYPE


class Recorder:
    """Streams to the files that the settings name. They appear when `files` closes."""

    def __init__(self, node: Any, settings: PlantSettings, model: Model, files: ExitStack) -> None:
        self._clock, self._time = node.get_clock(), 0
        self._trace: Any = None
        self._bag: BagWriter | None = None
        if settings.trace_file:
            path = files.enter_context(atomic_path(settings.trace_file))
            self._trace = csv.writer(files.enter_context(path.open("w", newline="")))
            m, n, p = model.n_inputs, model.n_states, model.n_outputs
            sizes = {"r": m, "v": m, "x": n, "y": p}
            columns = [f"{letter}{i}" for letter, size in sizes.items() for i in range(size)]
            self._trace.writerow(["tick", "answered", *columns])
        types = {
            "state": settings.state_type,
            "reference": settings.reference_type,
            "governed_reference": settings.output_type,
        }
        if model.adjustable_limits:
            types[EVENTS_TOPIC] = EVENTS_TYPE
        self._names = {topic: node.resolve_topic_name(topic) for topic in types}
        if settings.bag:
            self._bag = files.enter_context(write_bag(settings.bag))
            for topic, kind in types.items():
                self._bag.add_topic(self._names[topic], bag_type(kind))

    def tick(self, tick: int, answered: bool, *vectors: Array) -> None:
        """Note a tick's r, v, x and y, and whether its v came in time."""
        if self._trace is not None:
            numbers = [number for vector in vectors for number in vector.tolist()]
            self._trace.writerow([tick, int(answered), *numbers])

    def message(self, topic: str, message: Any) -> None:
        """Note a message as it is sent or received. Times rise, so a reader keeps the order."""
        if self._bag is not None and topic in self._names:
            self._time = max(self._time + 1, self._clock.now().nanoseconds)
            self._bag.write(self._names[topic], self._time, serialize_message(message))
