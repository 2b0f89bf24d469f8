import pytest

from support.graph import open_graph
from support.ticking import paper_sets


@pytest.fixture
def graph():
    with open_graph() as graph:
        yield graph


@pytest.fixture
def saved(tmp_path):
    """Saves the paper's sets, with any change to the model, and gives the path."""

    def save(formulation="fixed", **changes):
        path = tmp_path / f"{formulation}.npz"
        paper_sets(formulation, **changes).save(path)
        return str(path)

    return save
