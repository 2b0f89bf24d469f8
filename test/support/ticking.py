"""A `Ticker` in made-up time: by hand, or round a free-running plant behind a faulty network."""

import functools
import heapq
import itertools
import math

import numpy as np

from periodic_rg_ros import compute_sets, load_model
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.messages.stamps import set_time
from periodic_rg_ros.simulation.examples import example_path
from periodic_rg_ros.simulation.plant import Plant
from periodic_rg_ros.ticking.settings import read_settings
from periodic_rg_ros.ticking.ticker import Ticker
from support.own_messages import DEFINITIONS

DT = 20_000_000  # the paper's sample time, in nanoseconds
START = 29_000_000_000 * 3 * DT  # a wall-clock time in timeslot 0
ARRAY, JOINTS = "std_msgs/msg/Float64MultiArray", "sensor_msgs/msg/JointState"
_IN_JOINTS = {"state_type": JOINTS, "state_fields": ["position[0]", "position[1]"]}
SOURCES = {
    "count": {},
    "stamp": _IN_JOINTS,
    "tick": {**_IN_JOINTS, "slot_source": "field", "slot_field": "effort[0]"},
    "slot": {**_IN_JOINTS, "slot_source": "field", "slot_field": "effort[1]"},
    "angle": {**_IN_JOINTS, "slot_source": "angle", "slot_field": "effort[2]"},
}


@functools.cache
def paper_sets(formulation="fixed", **changes):
    model = load_model(example_path("paper")).replace(**changes)
    return compute_sets(model, formulation=formulation)


def make_ticker(sets, **parameters):
    settings = read_settings({"sets_file": "unused", **parameters})
    names = settings.state_type, settings.reference_type, settings.output_type
    more = {topic: _type(name) for topic, name in settings.more_states.items()}
    return Ticker(settings, sets, *map(_type, names), more)


@functools.cache
def _type(name):
    return bag_type(name, DEFINITIONS.get(name))


def message(name, /, time=None, **fields):
    """A message with these fields set, `__` standing for a dot, and `time` in its header."""
    made = _type(name).blank()
    if time is not None:
        set_time(made.header.stamp, time)
    for path, value in fields.items():
        *way, last = path.split("__")
        holder = functools.reduce(getattr, way, made)
        old = getattr(holder, last)
        setattr(holder, last, np.array(value, old.dtype) if hasattr(old, "dtype") else value)
    return made


def sent(ticker, tick):
    """A tick's output as it comes off the wire; None if there is none."""
    if tick is None or not tick.publish:
        return None
    output = ticker.output(tick)
    return _type(output.__msgtype__).decode(_type(output.__msgtype__).encode(output))


def array(*values):
    return message(ARRAY, data=values)


def joints(x, position, period=3, start=START):
    """A state that tells where it lies among the ticks in every way at once."""
    message = _type(JOINTS).blank()
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(start + round(position * DT), 10**9)
    tick = round(position)
    angle = math.remainder(math.tau * position / period, math.tau)
    message.position = np.array(x, dtype=float)
    message.effort = np.array([tick, tick % period, angle], dtype=float)
    return message


def drain(ticker, now):
    """The ticks that the clock gives up to `now`, each with its time."""
    ticks = []
    while (wake_at := ticker.wake_at) is not None and wake_at <= now:
        if (tick := ticker.clock(wake_at)) is not None:
            ticks.append((wake_at, tick))
    return ticks


def swing(tick):
    """A reference that is beyond the limits, and turns round often."""
    return 0.4 * (-1) ** (tick // 17)


class World:
    """A plant that ends each tick with the last v that it got, and waits for nobody.

    `network(tick)` gives the delays, in samples, of each copy of that tick's state.
    `asleep(tick)` tells whether the node is stalled, so that its events wait.
    """

    def __init__(self, sets, source, steps, network=None, asleep=None, jitter=None, **parameters):
        self.ticker = make_ticker(sets, **SOURCES[source], **parameters)
        self.model, self._plant = sets.model, Plant(sets.model)
        self.states, self.inputs, self.excess = [], [], []
        self.sent = []  # (the plant's tick when it went out, the Tick)
        self._v, self._queue, order = np.zeros(1), [], itertools.count()
        for n in range(steps):
            now, x = START + n * DT, self._plant.x
            self.states.append(x)
            position = n + (jitter(n) if jitter else 0)
            message = array(*x) if source == "count" else joints(x, position, self.model.period)
            for delay in network(n) if network else [0.05]:
                heapq.heappush(self._queue, (now + round(delay * DT), next(order), message))
            if not (asleep and asleep(n)):
                self._serve(n, now, woke=bool(asleep and asleep(n - 1)))
            self._step()

    @property
    def judged(self):
        return [(n, tick) for n, tick in self.sent if tick.x is not None]

    def assert_sound(self):
        """No limit was crossed, and each state was judged in its own tick and timeslot."""
        assert max(self.excess) <= 0
        for n, tick in self.judged:
            assert tick.slot == n % self.model.period
            assert tick.x.tolist() == self.states[n].tolist()
            assert tick.status in ("passed", "limited")
            assert not tick.step.mismatch

    def _serve(self, n, now, woke):
        if woke:  # a timer that is overdue fires once, and before any message
            self._take(n, self.ticker.clock(now))
        self.ticker.reference(array(swing(n)), now)
        while self._queue and self._queue[0][0] < now + DT:
            arrival, _, message = heapq.heappop(self._queue)
            self._run_clock(n, max(arrival, now))
            self._take(n, self.ticker.state(message, max(arrival, now)))
        self._run_clock(n, now + DT - 1)

    def _run_clock(self, n, until):
        for _, tick in drain(self.ticker, until):
            self._take(n, tick)

    def _take(self, n, tick):
        if tick is not None and tick.publish:
            self.sent.append((n, tick))
            self._v = tick.v

    def _step(self):
        k = self._plant.slot
        self.inputs.append(self._v)
        y = self._plant.step(self._v)
        self.excess.append(max((y - self.model.y_max[k]).max(), (self.model.y_min[k] - y).max()))
