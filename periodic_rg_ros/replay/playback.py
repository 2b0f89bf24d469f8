"""A bag played into the node's tick, on the clock that the node would have had."""

import os
from collections.abc import Callable, Iterator, Mapping

from periodic_rg_ros.bags.reader import BagReader, Record
from periodic_rg_ros.bags.types import BagType, bag_type
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import SECOND, blaming_parameter
from periodic_rg_ros.messages.stamps import nanoseconds
from periodic_rg_ros.replay.node_settings import read_node
from periodic_rg_ros.sets.sets import Sets, load_sets
from periodic_rg_ros.ticking.limit_parameters import (
    EVENTS_TOPIC,
    EVENTS_TYPE,
    limits_in_event,
)
from periodic_rg_ros.ticking.tick_governor import Tick
from periodic_rg_ros.ticking.ticker import Ticker

Progress = Callable[[int, int], None]

_CLOCK_TYPE = "rosgraph_msgs/msg/Clock"
# A longer silence is taken for a jump of the recorder's clock, such as from 1970 to today, which
# could not be filled with held ticks.
_LONGEST_SILENCE = 600 * SECOND


class Playback:
    """One run of the governor over a bag. The arguments are those of `replay_bag`."""

    def __init__(
        self,
        bag: str | os.PathLike[str],
        params: str | os.PathLike[str],
        *,
        sets_file: str | os.PathLike[str] | None = None,
        node: str | None = None,
        namespace: str | None = None,
        remap: Mapping[str, str] | None = None,
    ) -> None:
        self.node = read_node(params, sets_file, node, namespace, remap or {})
        self.bag = BagReader(bag)
        self.sets = self._load_sets()
        settings, topics = self.node.settings, self.node.topics
        state = self.recorded_type("state", settings.state_type)
        more = {name: self.recorded_type(name, kind) for name, kind in settings.more_states.items()}
        self._states = {topics[name]: name for name in ("state", *more)}
        self._types = dict(zip(self._states, (state, *more.values()), strict=True))
        self.warnings: dict[str, str] = {}
        """The first of each kind that the node would have given."""
        if self._plays_references():
            reference = self.recorded_type("reference", settings.reference_type)
            self._types[topics["reference"]] = reference
        else:
            reference = self._any_type(settings.reference_type)
            self.warnings["no reference"] = self._absence("reference", settings.reference_type)
        self._on_clock = settings.use_sim_time and self.count("/clock") > 0
        if self._on_clock:
            self._types[topics["/clock"]] = self.recorded_type("/clock", _CLOCK_TYPE)
        events = self.bag.topics.get(EVENTS_TOPIC)
        if self.sets.model.adjustable_limits and events and EVENTS_TYPE in events.definitions:
            self._types[EVENTS_TOPIC] = bag_type(EVENTS_TYPE, events.definitions[EVENTS_TYPE])
        self.output_type = self._any_type(settings.output_type)
        with blaming_parameter(str(params)):
            self.ticker = Ticker(settings, self.sets, state, reference, self.output_type, more)
            self.ticker.set_limits(self.node.limits)
        self.warnings |= {text: text for text in self.ticker.warnings()}
        self._now = 0

    def _load_sets(self) -> Sets:
        return load_sets(self.node.sets_file)

    def _plays_references(self) -> bool:
        return self.count("reference") > 0

    def count(self, topic: str) -> int:
        """How many messages the bag has on one of the node's topics."""
        found = self.bag.topics.get(self.node.topics[topic])
        return found.count if found else 0

    def recorded_type(self, topic: str, name: str) -> BagType:
        """The type `name` as the bag defines it on a topic of the node, which it must have."""
        if not self.count(topic):
            raise InputError(f"{self.bag.path}: {self._absence(topic, name)}")
        recorded = self.node.topics[topic]
        definitions = self.bag.topics[recorded].definitions
        if name not in definitions:
            raise InputError(
                f"{self.bag.path}: {recorded} has the type {', '.join(definitions)}, and the node "
                f"expects {name}. Set the type in the parameter file, or remap {topic}."
            )
        return bag_type(name, definitions[name])

    def ticks(self, progress: Progress | None = None) -> Iterator[tuple[int, Tick]]:
        """Yield each tick, with its time by the bag's clock in nanoseconds. Call this once."""
        total = sum(self.bag.topics[topic].count for topic in self._types)
        ticked = False
        for time_ns, tick in self._events(lambda done: progress and progress(done, total)):
            for kind, (_, text) in self.ticker.health.problems().items():
                # Most runs begin with a wait for the first state, and for the first reference.
                if kind not in ("waiting", "held", "no reference"):
                    self.warnings.setdefault(kind, text)
            if tick is not None:
                ticked = True
                yield time_ns, tick
        health = self.ticker.health
        if not ticked and health.status == "waiting":
            cause = self.warnings.get("rejected state", health.cause or "each was dropped")
            raise InputError(
                f"{self.bag.path}: no state on {self.node.topics['state']} could be used "
                f"({cause}). Check state_fields and slot_field against the messages."
            )
        if not ticked:
            self.warnings.setdefault("silent", f"nothing was sent: {health.summary()[1]}")

    def _events(self, report: Callable[[int], object]) -> Iterator[tuple[int, Tick | None]]:
        for done, record in enumerate(self.bag.records(self._types), 1):
            if not self._on_clock:
                yield from self._run_until(record.time_ns)
            yield record.time_ns, self._deliver(record)
            yield from ((record.time_ns, tick) for _, tick in self._run_until(self._now))
            report(done)
        if not self._on_clock:
            yield from self._run_until(max(self.bag.end_ns, self._now))

    def _run_until(self, time_ns: int) -> Iterator[tuple[int, Tick | None]]:
        """Move the clock to `time_ns`, and stop at each time that the node's timer would fire."""
        if not 0 <= time_ns - self._now <= _LONGEST_SILENCE:
            self._now = time_ns
            yield time_ns, self.ticker.clock(time_ns)
        while (wake_at := self.ticker.wake_at) is not None and wake_at <= time_ns:
            self._now = max(self._now, wake_at)
            yield self._now, self.ticker.clock(self._now)
        self._now = time_ns

    def _deliver(self, record: Record) -> Tick | None:
        if record.topic in self._states:
            return self.ticker.state(record.message, self._now, self._states[record.topic])
        if record.topic == self.node.topics["reference"]:
            self.ticker.reference(record.message, self._now)
            return None
        if record.topic == EVENTS_TOPIC:
            try:
                self.ticker.set_limits(limits_in_event(record.message, self.node.name))
            except InputError as error:  # the node would have refused it, and gone on
                self.warnings.setdefault("refused limit", f"refused {error}")
            return None
        self._now = nanoseconds(record.message.clock)
        return self.ticker.clock(self._now)

    def _any_type(self, name: str) -> BagType:
        """The type as any topic of the bag defines it, or else as it is installed."""
        definitions = (topic.definitions.get(name) for topic in self.bag.topics.values())
        return bag_type(name, next(filter(None, definitions), None))

    def _absence(self, topic: str, name: str) -> str:
        filled = {key: found for key, found in self.bag.topics.items() if found.count}
        alike = [key for key, found in filled.items() if name in found.definitions]
        others = f"Of the type {name} it has" if alike else "It has"
        return (
            f"the bag has no message on {self.node.topics[topic]}. "
            f"{others} {', '.join((alike or list(filled))[:20]) or 'none at all'}. "
            f"Name the topic with --remap {topic}:=TOPIC, or give a --namespace."
        )
