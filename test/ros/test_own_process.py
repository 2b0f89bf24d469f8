"""`GovernorNode` in a user's process, on a user's executor."""

import re

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray

import periodic_rg_ros
from support.loops import answer, library_trace, numbers
from support.source import ROOT
from support.ticking import paper_sets

PAGE = (ROOT / "docs" / "nodes.md").read_text()
[EXAMPLE] = [text for text in re.findall(r"```python\n(.*?)```", PAGE, re.S) if "Node(" in text]
PROGRAM = f"""
import os, sys, rclpy
from rclpy.executors import MultiThreadedExecutor
from rclpy.parameter import Parameter

os.chdir(sys.argv[1])
rclpy.init()
executor = MultiThreadedExecutor(4)
{EXAMPLE}
leg = GovernorNode(
    "guard",
    namespace="leg",
    cli_args=["--ros-args", "-r", "state:=joints"],
    parameter_overrides=[
        Parameter("sets_file", value="arm.npz"), Parameter("slot_offset", value=1)
    ],
)
executor.add_node(leg)
leg.trigger_configure(), leg.trigger_activate()
executor.spin()
"""


def test_two_governors_share_a_process_and_its_threads(graph, tmp_path):
    paper_sets().save(tmp_path / "arm.npz")
    arguments = ["--ros-args", "-p", "initial_reference:=[0.3]", "-p", "robot_name:=r2"]
    child = graph.spawn(["-c", PROGRAM, str(tmp_path), *arguments])
    outputs = graph.listen(Float64MultiArray, "arm/governed_reference")
    statuses = graph.listen(Float64MultiArray, "leg/guard/status")
    diagnostics = graph.listen(DiagnosticArray, "/diagnostics")
    states, joints = (
        graph.publisher(Float64MultiArray, one) for one in ("arm/state", "leg/joints")
    )
    for name in ("/arm/reference_governor", "/leg/guard"):
        graph.wait_until_active(name)

    xs, vs = library_trace(paper_sets(), [0.3] * 12)
    assert np.array_equal([answer(graph, states, numbers(*x), outputs).data for x in xs], vs)
    assert answer(graph, joints, numbers(0, 0), statuses).data[0] == 1
    assert "Traceback" not in child.log

    # diagnostic_aggregator's GenericAnalyzer looks for each of `contains` anywhere in the name.
    [entry] = [text for text in re.findall(r"```yaml\n(.*?)```", PAGE, re.S) if "analyzers" in text]
    [word] = yaml.safe_load(entry)["analyzers"]["ros__parameters"]["governor"]["contains"]
    graph.wait(lambda: any(word in message.status[0].name for message in diagnostics))


def test_a_failed_autostart_raises_its_cause_and_leaves_no_node(graph, tmp_path):
    overrides = {"sets_file": tmp_path / "absent.npz", "weights": np.ones(1), "autostart": True}
    with pytest.raises(periodic_rg_ros.Error, match=r"autostart failed: .*absent\.npz"):
        periodic_rg_ros.GovernorNode(context=graph.node.context, parameter_overrides=overrides)
    graph.wait(lambda: "reference_governor" not in graph.node.get_node_names())
