"""The release's model, sets and parameter files open, and give the v that they gave."""

import json

import numpy as np
import pytest

from periodic_rg_ros import Model, compute_sets, load_model, load_sets, verify_sets
from support.release import FILES, LAWS, governed, replayed

CASES = sorted(file.stem for file in FILES.glob("*.sets"))
RUNS = dict(np.load(FILES / "runs.npz"))
SAME_V = 1e-6  # the sets' own tolerances are 1e-9 of a limit; v is of order 1


def assert_same_v(sets, case):
    for law in LAWS:
        v = governed(sets, law, RUNS[f"{case}.r"])
        np.testing.assert_allclose(v, RUNS[f"{case}.{law}"], rtol=0, atol=SAME_V, err_msg=law)


@pytest.mark.parametrize("case", CASES)
def test_a_model_file_gives_the_same_v(case):
    assert_same_v(compute_sets(load_model(FILES / f"{case}.yaml")), case)


@pytest.mark.parametrize("case", CASES)
def test_a_sets_file_opens_whole_and_gives_the_same_v(case):
    sets, model = load_sets(FILES / f"{case}.sets"), load_model(FILES / f"{case}.yaml")
    assert sets.model == model
    assert sets.options == model.options
    assert verify_sets(sets).ok
    assert_same_v(sets, case)


@pytest.mark.parametrize("ending", ["yaml", "plain.yaml", "split.yaml", "json", "npz", "mat"])
def test_every_key_is_read_from_every_format(ending):
    keywords = json.loads((FILES / "every_key.json").read_text())
    model = load_model(FILES / f"every_key.{ending}")
    assert model == Model(**keywords)
    for key, value in keywords.items():
        assert np.all(np.array(getattr(model, key)) == np.array(value)), key


@pytest.mark.parametrize("file", sorted(FILES.glob("node_*.yaml")), ids=lambda file: file.stem)
def test_a_parameter_file_gives_the_same_timeslots_and_v(file, tmp_path):
    np.testing.assert_allclose(replayed(file, tmp_path), RUNS[file.stem], rtol=0, atol=SAME_V)
