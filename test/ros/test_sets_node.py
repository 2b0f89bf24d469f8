"""`sets_node` as a process, on the parameter files that users write."""

import signal

import numpy as np
import pytest

from periodic_rg_ros import load_sets
from periodic_rg_ros.simulation.examples import example_path
from support.ticking import paper_sets


def run(graph, tmp_path, text, section="/**"):
    file = tmp_path / "model.yaml"
    lines = "".join(f"    {line}\n" for line in text.split(" | "))
    file.write_text(f"{section}:\n  ros__parameters:\n{lines}")
    node = graph.start("sets_node", {"sets_file": tmp_path / "sets.npz"}, [file])
    code = graph.wait_for_exit(node)
    assert "Traceback" not in node.log
    assert (tmp_path / "sets.npz").exists() == (code == 0)
    return code, node.log


def test_the_papers_file_gives_the_librarys_sets(graph, tmp_path):
    node = graph.start("sets_node", {"sets_file": tmp_path / "sets.npz"}, [example_path("paper")])
    assert graph.wait_for_exit(node) == 0
    assert " rows" in node.log.splitlines()[0]  # progress
    for found, expected in zip(
        load_sets(tmp_path / "sets.npz").halfspaces(1), paper_sets().halfspaces(1), strict=True
    ):
        assert np.array_equal(found, expected)


def test_integers_strings_and_a_matrices_file_are_accepted_and_warnings_logged(graph, tmp_path):
    np.savez(tmp_path / "arrays.npz", A=np.diag([0.5, 0.2]), B=np.ones((2, 1)))
    text = (
        "matrices_file: arrays.npz | sample_time: 1 | y_max: [1, 2] | y_min: [-1, -2] | "
        'epsilon: "5e-06" | C: "1 0; 0 2" | x_trim: [0.1, 0.0] | autostart: true'
    )
    code, log = run(graph, tmp_path, text, "set_computer")
    sets = load_sets(tmp_path / "sets.npz")
    assert (code, sets.options.epsilon, sets.model.sample_time) == (0, 5e-06, 1.0)
    assert sets.model.y_max.tolist() == [[1, 2]]
    assert "[WARN]" in log and "y_trim" in log


@pytest.mark.parametrize(
    ("text", "section", "words"),
    [
        ("A: [[1, 0], [0, 1]]", "/**", '"1 0; 0 2"'),
        ('A: "0.5" | y_max: [1, 0.1]', "/**", "[1.0, 0.1]"),
        ('A: "0.5" | y_max: [1.0]', "sets_node", "under the node name 'sets_node'"),
        ('A: "0.5" | ymax: [1.0]', "/**", "Did you mean 'y_max'?"),
        ('A: "0.5" | y_max: [1.0] | y_max: [2.0]', "/**", "given twice"),
        ('A: "0.5" | y_max: 010', "/**", "leading zero"),
        ('A: "1.5" | y_max: [1.0]', "/**", "1.5"),
        ('A: "0.5" | y_max: [1.0] | period: 100000 | storage: complete', "/**", "storage: partial"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(graph, tmp_path, text, section, words):
    code, log = run(graph, tmp_path, text, section)
    assert code == 2
    assert words in log


def test_a_signal_stops_the_computation_and_leaves_no_file(graph, tmp_path):
    # Slow to decay in every direction, so that it takes far longer than this test waits.
    A = 0.9999 * np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))[0]
    np.savez(tmp_path / "slow.npz", A=A, y_min=-np.ones(12), y_max=np.ones(12))
    parameters = {"model_file": tmp_path / "slow.npz", "sets_file": tmp_path / "sets.npz"}
    node = graph.start("sets_node", parameters)
    graph.wait_for_log(node, " rows")
    node.process.send_signal(signal.SIGTERM)
    assert graph.wait_for_exit(node) != 0
    assert node.log.rstrip().endswith("interrupted")
    assert [file.name for file in tmp_path.iterdir()] == ["slow.npz"]
