"""The arm's process and `governor_node` in one closed loop."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import Error
from periodic_rg_ros.ros.harness.child_process import node_arguments
from periodic_rg_ros.ros.harness.private_graph import PrivateGraph
from periodic_rg_ros.simulation.arm import JOINTS, LIMITS

_TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
_POSITIONS = [f"points[0].positions[{joint}]" for joint in JOINTS]
_OUTPUTS = len(LIMITS["output_names"])
GOVERNOR: dict[str, Any] = {
    "state_type": "sensor_msgs/msg/JointState",
    "state_fields": [f"{field}[{joint}]" for field in ("position", "velocity") for joint in JOINTS],
    "reference_type": _TRAJECTORY,
    "reference_fields": _POSITIONS,
    "output_type": _TRAJECTORY,
    "output_fields": _POSITIONS,
    "output_constants": ["header.stamp=0", "points[0].time_from_start=0.002"],
    "y_type": "sensor_msgs/msg/JointState",
    "y_fields": [f"position[{name}]" for name in LIMITS["output_names"]],
    "state_timeout": 0.0,  # the arm waits for each v, so no state is ever late
}


def run_arm(governor: Mapping[str, Any], x0: Array, seed: int, ticks: int) -> tuple[Array, Array]:
    """The arm's outputs at each instant of each tick, and the governor's status in each tick."""
    with ExitStack() as stack:
        graph = PrivateGraph(stack)
        statuses = graph.listen(Float64MultiArray, "reference_governor/status")
        outputs = graph.listen(Float64MultiArray, "arm/instants")
        nodes = [graph.spawn(node_arguments("governor_node", {**governor, "autostart": True}))]
        graph.wait_for_governor()
        arm = {"x0": x0.tolist(), "seed": seed, "ticks": ticks}
        nodes.append(graph.spawn(node_arguments("harness.arm_node", arm)))

        def done() -> bool:
            for node in nodes:
                if node.process.poll() is not None:
                    raise Error(f"a node of the demo failed. It said:\n{node.log.rstrip()}")
            return len(outputs) == len(statuses) == ticks

        graph.wait(done)
    y = np.array([message.data for message in outputs]).reshape(ticks, -1, _OUTPUTS)
    return y, np.array([message.data for message in statuses])
