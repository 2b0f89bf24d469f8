"""A replay is evidence about the node: on the same bag, both publish the same messages."""

from bags.make_joints import paper_sets

from support.bags import JOINTS_PARAMS
from support.graph import open_graph
from support.player import assert_live_equals_replay


def test_the_live_node_gives_the_outputs_of_the_offline_replay(tmp_path):
    sets_file = tmp_path / "sets.npz"
    paper_sets().save(sets_file)
    with open_graph() as graph:
        graph.start("governor_node", {"sets_file": str(sets_file)}, files=[JOINTS_PARAMS])
        assert_live_equals_replay(graph, sets_file, tmp_path)
