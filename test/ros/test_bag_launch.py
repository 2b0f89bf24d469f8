"""The committed bag, played into a governor that launch has started."""

import tempfile
import unittest
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing has no wheel; `colcon test` runs this")

from bags.make_joints import paper_sets
from launch_ros.actions import Node
from launch_testing import post_shutdown_test
from launch_testing.actions import ReadyToTest
from launch_testing.asserts import assertExitCodes

from launch import LaunchDescription
from support.bags import JOINTS_PARAMS
from support.graph import Graph
from support.player import assert_live_equals_replay


@pytest.mark.launch_test
def generate_test_description():
    stack = ExitStack()
    graph = Graph(stack)
    sets_file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "sets.npz")
    paper_sets().save(sets_file)
    governor = Node(
        package="periodic_rg_ros",
        executable="governor_node",
        parameters=[JOINTS_PARAMS, {"sets_file": str(sets_file)}],
        additional_env=graph.environment,
        output="screen",
    )
    context = {"stack": stack, "graph": graph, "sets_file": sets_file}
    return LaunchDescription([governor, ReadyToTest()]), context


class TestBag(unittest.TestCase):
    def test_the_node_gives_the_outputs_of_the_offline_replay(self, stack, graph, sets_file):
        with stack:
            assert_live_equals_replay(graph, sets_file, sets_file.parent)


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_node_exits_quietly(self, proc_info):
        assertExitCodes(proc_info)
