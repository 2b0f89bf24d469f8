"""State in to governed reference out, over DDS, against a bare rclpy relay in the same run.

    python -m benchmark.dds

Both are processes of their own, and get the same messages: the paper's plant in closed loop, its
reference swinging beyond the limits. Latency is the round trip that the plant sees at 500 Hz,
measured in short turns so that both meet the same load on the machine. The relay is on
`rclpy.spin`; the governor's process has a leaner executor, which pays for part of its step.
"""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros import Model, compute_sets, load_model
from periodic_rg_ros.ros.harness.child_process import node_arguments
from periodic_rg_ros.ros.harness.private_graph import PrivateGraph
from periodic_rg_ros.simulation.examples import example_path
from periodic_rg_ros.simulation.plant import Plant

RATE = 500  # Hz
TURNS, TURN = 30, 200  # turns each, and round trips in a turn
RATES = (500, 750, 1000, 1250, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 8000)
HOLD = 2.0  # seconds at each rate
# A rate is held if nothing is lost and the last answer is no further behind than this, in
# seconds. A node 1% too slow is further.
BACKLOG = 0.02

RELAY = """
import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

rclpy.init()
node = rclpy.create_node("relay", namespace="relay")
out = node.create_publisher(Float64MultiArray, "governed_reference", 100)
qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
node.create_subscription(Float64MultiArray, "state", out.publish, qos)
rclpy.spin(node)
"""


class Peer:
    """The plant's end of the topics in one namespace."""

    def __init__(self, stage: PrivateGraph, name: str, model: Model) -> None:
        self._stage, self._plant, self._governed = stage, Plant(model), name == "governor"
        self._states = stage.publisher(Float64MultiArray, f"{name}/state")
        self._references = stage.publisher(Float64MultiArray, f"{name}/reference")
        self._answers = stage.listen(Float64MultiArray, f"{name}/governed_reference")
        self.latencies: list[float] = []

    def take_turn(self, r: float) -> None:
        """Time `TURN` round trips."""
        self._references.publish(Float64MultiArray(data=[r]))
        for _ in range(TURN):
            self._answers.clear()
            state = Float64MultiArray(data=self._plant.x.tolist())
            sent = time.perf_counter()
            self._states.publish(state)
            while not self._answers:
                self._stage.executor.spin_once()
            self.latencies.append(time.perf_counter() - sent)
            self._plant.step(self._answers[0].data[0] if self._governed else r)
            self._stage.executor.spin_once(timeout_sec=0)
            time.sleep(max(sent + 1 / RATE - time.perf_counter(), 0))

    def holds(self, rate: int) -> bool:
        """Whether every state sent at `rate` is answered, with no backlog building up."""
        self._answers.clear()
        state, count = Float64MultiArray(data=[0.0, 0.0]), round(rate * HOLD)
        start = time.perf_counter()
        for sent in range(count):
            while time.perf_counter() < start + sent / rate:
                self._stage.executor.spin_once(timeout_sec=0)
            self._states.publish(state)
        while len(self._answers) < count and time.perf_counter() < start + HOLD + 0.5:
            self._stage.executor.spin_once(timeout_sec=0)
        return len(self._answers) == count and time.perf_counter() < start + HOLD + BACKLOG

    def figures(self) -> dict[str, float]:
        """Latencies in microseconds, the first turn left out as a warm-up; and the rate in Hz."""
        median, p99 = np.percentile(self.latencies[TURN:], [50, 99]) * 1e6
        self.take_turn(r=0.0)  # the plant comes to rest, so that states need not wait for v
        held = 0
        for rate in RATES:
            if not any(self.holds(rate) for _ in range(3)):  # one stall of the machine is no limit
                break
            held = rate
        return {"median_us": float(median), "p99_us": float(p99), "highest_rate_hz": held}


def measure() -> dict:
    """The figures of the relay and of the governor, and the ratios of their latencies."""
    model = load_model(example_path("paper")).replace(sample_time=1 / RATE)
    with ExitStack() as stack:
        sets_file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "sets.npz")
        compute_sets(model).save(sets_file)
        stage = PrivateGraph(stack)
        peers = {name: Peer(stage, name, model) for name in ("relay", "governor")}
        stage.spawn(["-c", RELAY])
        parameters = {"sets_file": sets_file, "autostart": True}
        stage.spawn(node_arguments("governor_node", parameters, remappings=["__ns:=/governor"]))
        for name in peers:
            stage.wait_for_governor(f"{name}/governed_reference")
        for turn in range(TURNS + 1):
            for peer in peers.values():
                peer.take_turn(r=0.3 * (-1) ** turn)
        figures = {name: peer.figures() for name, peer in peers.items()}
    ratios = {
        f"{name}_ratio": figures["governor"][f"{name}_us"] / figures["relay"][f"{name}_us"]
        for name in ("median", "p99")
    }
    return {**figures, **ratios}


def main() -> None:
    figures = measure()
    print(f"{'':10}{'median':>10}{'99th percentile':>18}{'highest rate held':>20}")
    for name in ("relay", "governor"):
        median, p99, rate = figures[name].values()
        print(f"{name:10}{median:7.0f} us{p99:15.0f} us{rate:17d} Hz")
    print(
        f"The governor's median is {figures['median_ratio']:.2f} times the relay's, "
        f"and its 99th percentile {figures['p99_ratio']:.2f} times."
    )


if __name__ == "__main__":
    main()
