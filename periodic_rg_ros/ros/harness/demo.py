"""One closed loop on the three nodes."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import Error
from periodic_rg_ros.ros.harness.child_process import Child, node_arguments
from periodic_rg_ros.ros.harness.private_graph import PrivateGraph
from periodic_rg_ros.simulation.scenario import load_scenario


def run_loop(
    computer: Mapping[str, Any],
    governor: Mapping[str, Any],
    plant: Mapping[str, Any],
    scenario: Path,
) -> Array:
    """Run each node with its parameters, and return the governor's status, one row a tick."""
    with ExitStack() as stack:
        graph = PrivateGraph(stack)
        statuses = graph.listen(Float64MultiArray, "reference_governor/status")
        _finish(graph, "sets_node", graph.spawn(node_arguments("sets_node", computer)))
        graph.spawn(node_arguments("governor_node", {**governor, "autostart": True}))
        graph.wait_for_governor()
        arguments = node_arguments("plant_node", {**plant, "exit_when_done": True}, [scenario])
        _finish(graph, "plant_node", graph.spawn(arguments))
        steps = load_scenario(scenario).steps
        graph.wait(lambda: len(statuses) == steps)
    return np.array([status.data for status in statuses])


def _finish(graph: PrivateGraph, name: str, child: Child) -> None:
    if graph.wait_for_exit(child) != 0:
        raise Error(f"{name} failed. It said:\n{child.log.rstrip()}")
