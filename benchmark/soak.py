"""The governor's node at 500 Hz under faults. Exits 1 if a limit, a timeslot or memory slips.

    python -m benchmark.soak [--seconds 300] [--seed 0]

The paper's plant runs on the wall clock, sends JointStates, and uses each v two samples after its
state, as its sets expect. A fifth of the states are lost. Every second or so comes a burst of bad
messages, or a stall: of the network, whose states then all arrive at once, or of the node, whose
process is stopped. The plant goes on through each with the last v that it got.

This is no real-time system. When the machine keeps a v past the tick that needs it, the plant waits
and then catches up, sending nothing. The states that this costs are counted as overruns.
"""

import argparse
import math
import signal
import sys
import tempfile
import time
from collections import Counter, deque
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros import Model, compute_sets, load_model
from periodic_rg_ros.messages.fields import SECOND, stamp_of
from periodic_rg_ros.ros.harness.child_process import Child, node_arguments
from periodic_rg_ros.ros.harness.private_graph import PrivateGraph
from periodic_rg_ros.simulation.examples import example_path
from periodic_rg_ros.simulation.plant import Plant
from periodic_rg_ros.ticking.tick_governor import STATUS_CODES

RATE = 500
SAMPLE = SECOND // RATE
DELAY = 2
LOST = 0.2
PATIENCE = 1.0  # seconds for an answer
WARM_UP = 2 * RATE  # ticks before the first fault
STALL = (10, 100)  # ticks
GROWTH = 1024  # KiB over the last four fifths of the run: 9 bytes a tick in five minutes
LEAST_JUDGED = 0.5  # of all ticks; the faults alone take a quarter
FAILURES = (
    "limits crossed",
    "wrong timeslots",
    "late states judged",
    "unsound steps",
    "unanswered",
)
PARAMETERS = {
    "autostart": True,
    "initial_input": [0.0],
    "state_type": "sensor_msgs/msg/JointState",
    "state_fields": ["position[a]", "position[b]"],
    "output_type": "sensor_msgs/msg/JointState",
    "output_fields": ["position[a]"],
}


def state_message(x: list[float], tick: int, names: str = "ab") -> JointState:
    message = JointState(name=list(names), position=x)
    message.header.stamp = Time(nanoseconds=tick * SAMPLE).to_msg()
    return message


class Soak:
    """The plant's end of the loop, and its tally."""

    def __init__(self, stage: PrivateGraph, model: Model, node: Child, seed: int) -> None:
        self._stage, self._model, self._node = stage, model, node
        self._random = np.random.default_rng(seed)
        self._states = stage.publisher(JointState, "state")
        self._references = stage.publisher(Float64MultiArray, "reference")
        self._outputs = stage.listen(JointState, "governed_reference")
        self._statuses = stage.listen(Float64MultiArray, "reference_governor/status")
        stage.wait_for_governor()
        self._tick = time.time_ns() // SAMPLE + RATE // 10
        self._plant = Plant(model.replace(input_delay=0), slot=self._tick)
        self._v, self._answered = 0.0, 0
        self._awaited: deque[int] = deque()  # ticks whose states went out in time
        self._received: deque[tuple[int, float]] = deque()  # each v not yet in use, by its tick
        self._sent_late: set[int] = set()
        self.tally: Counter[str] = Counter()
        self.peak = 0.0
        self.memory: list[int] = []

    def run(self, seconds: float) -> None:
        """Alternate calm spells and faults."""
        faults = (self._bad_burst, self._network_stall, self._node_stall)
        self._calm(WARM_UP)
        while self.tally["ticks"] < seconds * RATE:
            fault = faults[len(self.memory) % len(faults)]
            fault()
            self.tally[fault.__name__.strip("_").replace("_", " ") + "s"] += 1
            self._calm(int(self._random.integers(RATE // 2, RATE)))
            status = Path("/proc", str(self._node.process.pid), "status").read_text()
            self.memory.append(int(status.split("RssAnon:")[1].split()[0]))

    def _calm(self, ticks: int) -> None:
        for _ in range(ticks):
            if self._tick % 40 == 0:
                self._references.publish(Float64MultiArray(data=[self._random.uniform(-0.4, 0.4)]))
            on_time = self._begin_tick()
            if self._random.random() < LOST:
                self.tally["states lost"] += 1
            elif on_time:
                self._states.publish(state_message(self._plant.x.tolist(), self._tick))
                self._awaited.append(self._tick)
            else:
                self.tally["overruns"] += 1
            self._end_tick()

    def _bad_burst(self) -> None:
        for _ in range(5):
            x, wild = self._plant.x.tolist(), int(self._random.integers(10**11))
            self._states.publish(state_message([math.nan, math.inf], self._tick))
            self._states.publish(state_message(x[:1], self._tick))
            self._states.publish(state_message(x, self._tick, names="ac"))
            self._states.publish(state_message(x, wild))
            self._references.publish(Float64MultiArray(data=[math.nan]))

    def _network_stall(self) -> None:
        withheld = []
        for _ in range(self._random.integers(*STALL)):
            self._begin_tick()
            withheld.append(self._late_state())
            self._end_tick()
        self._begin_tick()
        for message in withheld:
            self._states.publish(message)

    def _node_stall(self) -> None:
        self._await_answers(self._tick)  # no software could mend a stop between a step and its v
        self._node.process.send_signal(signal.SIGSTOP)
        try:
            for _ in range(self._random.integers(*STALL)):
                self._begin_tick()
                self._states.publish(self._late_state())
                self._end_tick()
            self._begin_tick()
        finally:
            self._node.process.send_signal(signal.SIGCONT)

    def _late_state(self) -> JointState:
        self._sent_late.add(self._tick)
        return state_message(self._plant.x.tolist(), self._tick)

    def _begin_tick(self) -> bool:
        """Sleep until this tick's time. False if that is long past."""
        early = self._tick * SAMPLE - time.time_ns()
        time.sleep(max(early, 0) / SECOND)
        return time.time_ns() - self._tick * SAMPLE < SAMPLE // 2

    def _await_answers(self, through: int) -> None:
        while self._awaited and self._awaited[0] <= through:
            tick, end = self._awaited.popleft(), time.monotonic() + PATIENCE
            while self._answered < tick and time.monotonic() < end:
                self._poll()
                while self._outputs and self._statuses:
                    self._check(self._outputs.pop(0), self._statuses.pop(0))
            self.tally["unanswered"] += self._answered < tick

    def _poll(self) -> None:
        """Take the waiting messages. An executor would cost the plant more than the node costs."""
        found = False
        for subscription in self._stage.node.subscriptions:
            if taken := subscription.handle.take_message(subscription.msg_type, False):
                subscription.callback(taken[0])
                found = True
        if not found:
            time.sleep(0.1 / RATE)

    def _check(self, output: JointState, status: Float64MultiArray) -> None:
        tick, (slot, _, _, code, mismatch) = stamp_of(output) // SAMPLE, status.data
        judged = code != STATUS_CODES["held"]
        self._answered = max(self._answered, tick)
        self._received.append((tick, output.position[0]))
        self.tally["states judged"] += judged
        self.tally["wrong timeslots"] += slot != tick % self._model.period
        self.tally["late states judged"] += judged and tick in self._sent_late
        self.tally["unsound steps"] += bool(mismatch or (judged and code > STATUS_CODES["limited"]))

    def _end_tick(self) -> None:
        self._await_answers(self._tick - DELAY)
        while self._received and self._received[0][0] <= self._tick - DELAY:
            self._v = self._received.popleft()[1]
        limit = self._model.y_max[self._plant.slot].item()
        share = abs(self._plant.step([self._v]).item()) / limit
        self.peak = max(self.peak, share)
        self.tally["limits crossed"] += share > 1
        self.tally["ticks"] += 1
        self._tick += 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=300.0)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    model = load_model(example_path("paper")).replace(sample_time=1 / RATE, input_delay=DELAY)
    with ExitStack() as stack:
        sets_file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "sets.npz")
        compute_sets(model).save(sets_file)
        stage = PrivateGraph(stack)
        node = stage.spawn(node_arguments("governor_node", {"sets_file": sets_file, **PARAMETERS}))
        soak = Soak(stage, model, node, args.seed)
        soak.run(max(args.seconds, 2 * WARM_UP / RATE))
        exit_code = node.stop()

    before, after = soak.memory[len(soak.memory) // 5], soak.memory[-1]
    for name, count in sorted(soak.tally.items()):
        print(f"{name:20}{count:8}")
    print(f"{'peak, of the limit':20}{soak.peak:18.9f}")
    print(f"{'memory, KiB':20}{before:8} after a fifth of the run, {after} at its end")
    failed = [name for name in FAILURES if soak.tally[name]]
    failed += ["memory grew"] * (after - before > GROWTH) + ["the node failed"] * (exit_code != 0)
    if soak.tally["states judged"] < LEAST_JUDGED * soak.tally["ticks"]:
        failed.append(f"{RATE} Hz was not held (is the machine busy?)")
    print(f"FAILED: {', '.join(failed)}" if failed else "Passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
