"""A bag of a node's topics, in the order in which the node itself saw them."""

import itertools
import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rclpy.serialization import serialize_message

from periodic_rg_ros.bags.types import BagType, bag_type
from periodic_rg_ros.bags.writer import BagWriter, write_bag

Handler = Callable[[Any], None]


class TopicRecorder:
    """Writes a bag from each `start` to its `stop`, at `path` or, if that is taken, beside it.

    Once started it raises nothing: a full disk must not stop the governor.
    """

    def __init__(self, node: Any, path: str) -> None:
        self._node, self._path = node, Path(path).expanduser()
        self._types: dict[str, BagType] = {}
        self._files = ExitStack()
        self._bag: BagWriter | None = None
        self._standing: tuple[str, Any] | None = None
        self._time = 0

    def before(self, callback: Handler, kind: Any, topic: str) -> Handler:
        """`callback`, which first records its message."""
        name = self._add(kind, topic)

        def recorded(message: Any) -> None:
            if topic == "reference":
                self._standing = (name, message)
            self._write(name, message)
            callback(message)

        return recorded

    def after(self, publish: Handler, kind: Any, topic: str) -> Handler:
        """`publish`, which then records its message."""
        name = self._add(kind, topic)

        def recorded(message: Any) -> None:
            publish(message)
            self._write(name, message)

        return recorded

    def start(self) -> None:
        """Open a new bag, with the reference that still stands from before."""
        stem, suffix = self._path.stem, self._path.suffix
        numbered = (self._path.parent / f"{stem}_{n}{suffix}" for n in itertools.count(2))
        paths = itertools.chain([self._path], numbered)
        self._target = next(path for path in paths if not os.path.lexists(path))
        with ExitStack() as files:
            bag = files.enter_context(write_bag(self._target))
            for name, kind in self._types.items():
                bag.add_topic(name, kind)
            self._bag, self._files = bag, files.pop_all()
        self._node.get_logger().info(f"recording to {self._target}")
        if self._standing is not None:
            self._write(*self._standing)

    def stop(self) -> None:
        """Close the bag, which only now appears."""
        if self._bag is not None:
            self._bag = None
            try:
                self._files.close()
            except Exception as error:
                self._node.get_logger().error(f"the recording is lost: {error}")
            else:
                self._node.get_logger().info(f"wrote {self._target}")

    def _add(self, kind: Any, topic: str) -> str:
        name: str = self._node.resolve_topic_name(topic)
        self._types[name] = bag_type(f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}")
        return name

    def _write(self, name: str, message: Any) -> None:
        if self._bag is None:
            return
        # Times rise, so a reader keeps the order.
        self._time = max(self._time + 1, self._node.get_clock().now().nanoseconds)
        try:
            self._bag.write(name, self._time, serialize_message(message))
        except Exception as error:  # rosbags lets out the errors of all that it calls
            self._node.get_logger().error(f"the recording ends here: {error}")
            self.stop()
