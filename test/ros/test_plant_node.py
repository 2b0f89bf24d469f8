"""`plant_node` by itself. test_dds_loop has it with the governor."""

import pytest
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros.simulation.examples import example_path
from support.loops import numbers, read_trace


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"lockstepp": False}, "Did you mean 'lockstep'?"), ({"x0": [1.0]}, "x0: has 1 numbers")],
)
def test_a_bad_parameter_is_refused(graph, parameters, words):
    plant = graph.start("plant_node", parameters, [example_path("paper")])
    assert graph.wait_for_exit(plant) == 2
    assert words in plant.log
    assert "Traceback" not in plant.log


def test_it_waits_for_activation_and_writes_its_trace_when_stopped(graph, saved, tmp_path):
    graph.start("governor_node", {"sets_file": saved()})
    trace = tmp_path / "trace.csv"
    plant = graph.start("plant_node", {"model_file": example_path("paper"), "trace_file": trace})
    ys = graph.listen(Float64MultiArray, "plant/output")
    references = graph.publisher(Float64MultiArray, "reference")
    assert graph.transition("configure")
    graph.wait_until_matched()
    references.publish(numbers(0.05))
    graph.wait(lambda: graph.node.count_publishers("/state"))
    assert graph.transition("activate")
    graph.wait(lambda: len(ys) > 20)  # a first state sent too soon would have stalled the loop
    assert plant.stop() == 0
    found = read_trace(trace)
    assert set(found["v0"]) == {0.05}
    assert ys[-1].data[0] in found["y0"]
