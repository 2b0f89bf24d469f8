"""docs/calibration.md: from a simulator to a running node, and from its bag to another."""

import numpy as np
import pytest
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.calibration import steps
from support.graph import open_graph
from support.snippets import DOCS, run_snippets


def governed(step, r, **parameters):
    """The pendulum's states under the node that the page starts, and whether it raised mismatch."""
    with open_graph() as graph:
        given = {"autostart": True, "state_timeout": 0.0, **parameters}
        graph.start("governor_node", given, ["governor.yaml"])
        outputs = graph.listen(Float64MultiArray, "governed_reference")
        statuses = graph.listen(Float64MultiArray, "reference_governor/status")
        states = graph.publisher(JointState, "state")
        references = graph.publisher(Float64MultiArray, "reference")
        graph.wait_until_active()
        x = [np.zeros(2)]
        for t in range(len(r)):
            references.publish(Float64MultiArray(data=r[t].tolist()))
            state = JointState(name=["pivot"], position=[x[t][0]], velocity=[x[t][1]])
            state.header.stamp = Time(nanoseconds=t * 10**8).to_msg()
            states.publish(state)
            graph.wait(lambda t=t: len(outputs) > t)
            x.append(step(t % 8, x[t], outputs[t].data)[0])
        assert graph.transition("deactivate")
    return np.array(x), any(status.data[4] for status in statuses)


def test_both_ways_lead_to_a_node_that_keeps_the_limits(tmp_path, monkeypatch):
    pytest.importorskip("rosbags")
    monkeypatch.chdir(tmp_path)
    halves = (DOCS / "calibration.md").read_text(encoding="utf-8").split("## From a bag")
    names = {}
    for seed, (half, ticks) in enumerate(zip(halves, (1600, 300), strict=True)):
        (tmp_path / "half.md").write_text(half, encoding="utf-8")
        names |= run_snippets(tmp_path / "half.md")
        x, mismatch = governed(names["step"], steps(seed, ticks), record_bag=f"run{seed or ''}")
        assert not mismatch
        assert (np.abs(x).max(axis=0) <= [1, 2]).all() and (
            np.abs(x).max(axis=0) > [0.85, 1.7]
        ).all()
