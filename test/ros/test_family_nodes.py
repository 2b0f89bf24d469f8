"""A family on the three nodes, over DDS."""

import json

from periodic_rg_ros import load_model, load_sets, replay_bag
from periodic_rg_ros.simulation.examples import example_path
from support.commands import command, refusal


def test_sets_node_takes_the_list_of_files_as_parameters(graph, tmp_path):
    parameters = {"sets_file": tmp_path / "sets.npz", "varies": False}
    node = graph.start("sets_node", parameters, [example_path("conveyor")])
    assert graph.wait_for_exit(node) == 0, node.log
    expected = load_model(example_path("conveyor")).replace(varies=False)
    assert load_sets(tmp_path / "sets.npz").model == expected


def test_the_conveyor_keeps_its_limits_on_the_nodes_and_every_tool_takes_its_sets(tmp_path):
    bag, sets = tmp_path / "run.mcap", tmp_path / "run_sets.npz"
    demo = command("demo", "conveyor", "-o", tmp_path / "run.png", "--record", bag)
    assert demo.code == 0, demo
    assert "CROSSED" in demo.out and "kept every limit" in demo.out
    summary = replay_bag(bag, tmp_path / "run_params.yaml", tolerance=1e-9)
    assert summary.matches and summary.mismatch_ticks == 0

    facts = json.loads(command("inspect", sets, "--json").out)
    assert (facts["members"], facts["varies"], len(facts["multipliers"])) == (2, True, 4)
    assert "every convex mix" in command("verify", sets).out
    assert command("report", sets, "-o", tmp_path / "page.html").code == 0
    assert "member 1: A" in (tmp_path / "page.html").read_text()
    assert "family" in refusal("export-c", sets, "-o", tmp_path, "--name", "belt")
