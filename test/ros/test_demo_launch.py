"""The demo's launch file, under launch_testing. Needs the package built and sourced."""

import csv
import os
import tempfile
import unittest
from contextlib import ExitStack
from pathlib import Path

import pytest

launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with a ROS 2 install, and has no wheel"
)

from ament_index_python import get_packages_with_prefixes  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from launch_testing.asserts import assertExitCodes  # noqa: E402

from launch import LaunchDescription  # noqa: E402
from periodic_rg_ros.ros.harness.isolation import private_domain  # noqa: E402

PREFIX = get_packages_with_prefixes().get("periodic_rg_ros")
if PREFIX is None:
    pytest.skip("launch finds only a package that is built and sourced", allow_module_level=True)


@pytest.mark.launch_test
def generate_test_description():
    held = ExitStack()
    os.environ.update(held.enter_context(private_domain()))
    trace = Path(held.enter_context(tempfile.TemporaryDirectory()), "trace.csv")
    demo = IncludeLaunchDescription(
        f"{PREFIX}/share/periodic_rg_ros/launch/demo.launch.py",
        launch_arguments=[("exit_when_done", "false"), ("trace_file", str(trace))],
    )
    return LaunchDescription([demo, ReadyToTest()]), {"trace": trace, "held": held}


class TestDemo(unittest.TestCase):
    def test_the_loop_keeps_its_limits(self, proc_output):
        proc_output.assertWaitFor("done: 45 ticks, 0 past a limit", timeout=120)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_three_nodes_ended_cleanly_with_the_papers_trace(self, proc_info, trace, held):
        with held:
            assertExitCodes(proc_info)
            self.assertEqual(len(proc_info.processes()), 3)
            v = [round(float(row["v0"]), 5) for row in csv.DictReader(trace.read_text().split())]
        self.assertEqual(v[10:27], [0.07937] * 5 + [0.0997] * 6 + [0.12847] * 5 + [0.05])
