"""`plant_node` and `governor_node` together, over DDS."""

import numpy as np

from periodic_rg_ros.simulation.examples import scenario_path
from periodic_rg_ros.simulation.scenario import load_scenario
from support.loops import library_trace, read_trace
from support.source import ROOT
from support.ticking import paper_sets

SCENARIO = scenario_path("paper")
REFERENCES = [load_scenario(SCENARIO).reference(t) for t in range(45)]


def start_loop(graph, namespace, trace, governor, plant, files=()):
    remappings = [f"__ns:=/{namespace}"]
    plant = {**governor, **plant, "trace_file": trace, "exit_when_done": True}
    child = graph.start("plant_node", plant, [SCENARIO, *files], remappings)
    graph.start("governor_node", {**governor, "autostart": True}, files, remappings)
    return child


def test_two_loops_in_namespaces_each_give_the_librarys_trace(graph, saved, tmp_path):
    plants = {
        name: start_loop(graph, name, tmp_path / f"{name}.csv", {"sets_file": saved(name)}, {})
        for name in ("fixed", "periodic")
    }
    for name, plant in plants.items():
        assert graph.wait_for_exit(plant) == 0
        assert "45 ticks, 0 past a limit" in plant.log
        xs, vs = library_trace(paper_sets(name), REFERENCES)
        trace = read_trace(tmp_path / f"{name}.csv")
        assert np.array_equal(trace["v0"], vs[:, 0])
        assert np.array_equal(trace["x1"], xs[:, 1])


def test_delay_disturbance_and_error_are_injected_by_seed_in_any_message(graph, saved, tmp_path):
    robust = {"E": "1; 0", "w_max": "0.004", "x_error": "0.002 0.002", "input_delay": 1}
    governor = {"sets_file": saved(**robust), "initial_input": [0.0], "state_timeout": 0}
    config = ROOT / "config" / "governor_odometry_pose.yaml"
    noise = {"noise": "extreme", "seed": 7}
    plant = start_loop(graph, "robust", tmp_path / "trace.csv", governor, noise, [config])
    assert graph.wait_for_exit(plant) == 0
    assert "0 past a limit" in plant.log
    _, vs = library_trace(paper_sets(**robust), REFERENCES, [0.0], **noise)
    assert np.array_equal(read_trace(tmp_path / "trace.csv")["v0"], vs[:, 0])
    assert not np.array_equal(vs, library_trace(paper_sets(**robust), REFERENCES, [0.0])[1])


def test_a_free_running_plant_with_a_delay_keeps_its_limits(graph, saved, tmp_path):
    # The guarantee needs each v within a sample. A busy machine may deny that, as the trace
    # shows; the run is then made again, more slowly.
    for attempt, sample_time in enumerate((0.04, 0.1, 0.3, 1.0)):
        trace = tmp_path / f"{attempt}.csv"
        sets_file = saved(input_delay=1, sample_time=sample_time)
        governor = {"sets_file": sets_file, "initial_input": [0.0], "initial_reference": [0.15]}
        plant = {"lockstep": False, "steps": 30, "reference_values": "0.15; 0.15; 0.15"}
        assert graph.wait_for_exit(start_loop(graph, f"try{attempt}", trace, governor, plant)) == 0
        if read_trace(trace)["answered"].all():
            break
    delayed, found = paper_sets(input_delay=1), read_trace(trace)
    assert np.array_equal(found["v0"], library_trace(delayed, [[0.15]] * 30, [0.0])[1][:, 0])
    shares = np.abs(found["y0"]) / np.resize(delayed.model.y_max, 30)
    assert 0.9 < shares.max() <= 1


def test_a_delay_that_the_sets_do_not_have_is_a_mismatch(graph, saved):
    sets = {"sets_file": saved()}
    governor = graph.start("governor_node", {**sets, "autostart": True})
    plant = graph.start("plant_node", {**sets, "input_delay": 1}, [SCENARIO])
    graph.wait_for_log(plant, "done: 45 ticks")
    graph.wait_for_log(governor, "model mismatch")
    assert plant.process.poll() is None
