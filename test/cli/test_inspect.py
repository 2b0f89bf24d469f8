"""`inspect`."""

import json

import pytest

from periodic_rg_ros import Model, compute_sets
from support.commands import KINDS, LAG, command, saved


def inspected(path):
    result = command("inspect", path, "--json")
    assert (result.code, result.err) == (0, "")
    return json.loads(result.out, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("formulation", "rows", "figures"),
    [("fixed", 22, [864, 384, 94]), ("periodic", 24, [1560, 680, 294])],
)
def test_the_papers_bytes_and_operations(tmp_path, formulation, rows, figures):
    path = tmp_path / "sets.npz"
    command("compute", "paper", "-o", path, "--no-minimal", "--formulation", formulation)
    facts = inspected(path)
    assert facts["rows"] == [rows, rows + 4, rows + 2]
    keys = ("complete_bytes", "partial_bytes", "extra_operations")
    assert facts["paper_formulas"] == dict(zip(keys, figures, strict=True))
    assert {str(figure) for figure in figures} <= set(command("inspect", path).out.split())


def test_minimal_sets_say_how_to_get_the_papers_figures():
    assert "--no-minimal" in command("inspect", "paper").out
    assert [each["size"] for each in inspected("paper")["multipliers"]] == pytest.approx([0.8] * 2)


@pytest.mark.parametrize("kind", KINDS)
def test_rows_and_bytes_are_those_of_the_sets_in_each_storage(tmp_path, kind):
    path = saved(kind, tmp_path)
    facts = inspected(path)
    for storage in ("complete", "partial"):
        sets = compute_sets(KINDS[kind](), storage=storage)
        assert facts["bytes_used"][storage] == sets.nbytes
    assert facts["rows"] == [len(sets.halfspaces(k)[1]) for k in range(facts["period"])]
    assert sets.model.output_names[0] in command("inspect", path).out


def test_the_cost_of_robustness_is_the_disturbances_steady_gain(tmp_path):
    path = tmp_path / "sets.npz"
    compute_sets(Model(**LAG, E=1, w_max=0.1, y_min=-1, y_max=1), epsilon=0.01).save(path)
    facts = inspected(path)
    assert facts["nominal_references"][0]["high"] == pytest.approx(0.99)
    assert facts["references"][0]["high"] == pytest.approx(0.99 - 0.1 / (1 - 0.5), abs=2e-3)
    assert facts["references"][0]["high_limits"] == ["y0 <= 1 (steady-state margin)"]
    assert " 20." in command("inspect", path).out


def test_a_model_that_needs_its_disturbance_has_no_nominal_range(tmp_path):
    model = Model(**LAG, E=1, w_min=1, w_max=1.1, y_min=1, y_max=3, v_min=-0.1, v_max=0.1)
    compute_sets(model).save(tmp_path / "s")
    facts = inspected(tmp_path / "s")
    assert facts["nominal_references"] is None
    assert facts["references"][0]["low"] == pytest.approx(-0.1)


def test_endless_and_absent_ranges(tmp_path):
    ranges = inspected(saved("one side", tmp_path))["references"]
    assert [(each["low"], each["high"]) for each in ranges] == [
        (None, pytest.approx(0.99)),
        (None, None),
    ]
    for kind, words in (("alternating", "No constant reference"), ("no input", "no input")):
        assert inspected(saved(kind, tmp_path))["references"] == []
        assert words in command("inspect", saved(kind, tmp_path)).out


def test_with_several_inputs_one_range_holds_in_any_combination(tmp_path):
    model = Model(A=0.5, B=[[0.5, 0.5]], y_min=-1, y_max=1, v_min=[-1, -1], v_max=[1, 1])
    compute_sets(model).save(tmp_path / "s")
    first, second = inspected(tmp_path / "s")["references"]
    assert (first["low"], first["high"]) == pytest.approx((-1, 1))
    corners = [a + b for a in first["in_any_combination"] for b in second["in_any_combination"]]
    assert (min(corners), max(corners)) == pytest.approx((-0.99, 0.99))
    assert "in any combination" in command("inspect", tmp_path / "s").out
