"""`simulate`, as a function and as a command."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, compute_sets
from periodic_rg_ros.model.limits import output_limits
from periodic_rg_ros.simulation.closed_loop import simulate
from periodic_rg_ros.simulation.examples import EXAMPLES
from periodic_rg_ros.simulation.limit_peaks import crossings, output_signals
from periodic_rg_ros.simulation.run_summary import is_sound, summary
from support.commands import KINDS, LAG, NAMES, command, paper, refusal, saved, sets_of

PULSE = [0.0] * 10 + [0.15] * 16 + [0.05] * 19


def largest_shares(run):
    """The largest share of any output limit's room that was used: governed, and ungoverned."""
    signals = output_signals(run)
    free = [each.peak(each.ungoverned).share for each in signals if each.ungoverned is not None]
    return max(each.peak(each.governed).share for each in signals), max(free, default=None)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(*words, code=0):
    result = command("simulate", *words, "--csv", "run.csv")
    assert (result.code, result.err) == (code, "")
    with open("run.csv", newline="", encoding="utf-8") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def beyond(model, slots, y):
    """The ticks at which y breaks a limit, straight from the model."""
    limits = [output_limits(model, k) for k in slots]
    return sum(bool((S @ each > s).any()) for (S, s, _), each in zip(limits, y, strict=True))


@pytest.mark.parametrize(("kind", "peak"), [("paper", 0.97966), ("periodic", 1.0)])
def test_the_papers_peaks(kind, peak):
    run = simulate(sets_of(kind), PULSE)
    assert largest_shares(run) == pytest.approx((peak, 1.89), abs=1e-5)
    assert is_sound(run)
    assert not run.v.flags.writeable


def test_the_papers_trace_by_name_by_scenario_and_by_options(tmp_path):
    named, path = table("paper"), saved("paper", tmp_path)
    trace = [0.07937] * 5 + [0.09970] * 6 + [0.12847] * 5 + [0.05] * 19
    assert list(map(float, named["v:v0"][10:])) == pytest.approx(trace, abs=1e-5)
    assert table(path, "--scenario", "paper") == named
    assert table(path, "--reference", "0.05@26", "--reference", "0.15@10", "--steps", 45) == named


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_run_is_sound_and_puts_the_sets_to_work(kind):
    sets = sets_of(kind)
    run = simulate(sets, noise="extreme")
    assert is_sound(run), summary(run)
    assert beyond(sets.model, run.slot, run.y) == 0
    assert largest_shares(run)[0] > 0.9
    if sets.model.n_inputs:
        assert beyond(sets.model, run.slot, run.y_ungoverned) > 0
        assert run.status[0] == run.status[-1] == "passed"


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_runs_by_name(name):
    result = command("simulate", name)
    assert result.code == 0
    assert "CROSSED" in result.out and "The governed loop kept every limit." in result.out


def test_rows_of_s_and_limits_on_v_are_judged_in_their_own_timeslots():
    S, s = [[[1, 1]], [[1, 1], [1, -1]], np.zeros((0, 2))], [[2], [1.5, 0.5], []]
    model = Model(A=np.eye(2) / 2, B=np.eye(2) / 2, S=S, s=s, y_min=[-1, -np.inf], v_max=[1, 4])
    run = simulate(compute_sets(model), [2.0, 0.25], 30)
    assert [each.name for each in output_signals(run)] == ["y0", "y1", "y0 + y1", "y0 - y1"]
    assert crossings(run) == 0
    free = replace(run, y=run.y_ungoverned)
    assert crossings(free) == beyond(model, run.slot, free.y) == 18
    assert largest_shares(run)[1] == pytest.approx(1.75 / 0.5)
    assert crossings(replace(run, v=run.r)) == 30


def test_the_least_crossing_is_shown():
    run = simulate(sets_of("paper"), 0.0, 3)
    text = summary(replace(run, y=np.array([[0], [0], [0.7 + 7e-10]])))
    assert "1 + 1.0e-09 CROSSED" in text and "LIMIT CROSSED" in text


def test_the_margin_is_named_when_it_holds_v_short():
    sets = compute_sets(Model(**LAG, y_min=-0.5, y_max=1), epsilon=0.02)
    text = summary(simulate(sets, -0.499))
    assert "y0 >= -0.5 (steady-state margin)" in text and "for -0.499" in text


def test_both_loops_meet_the_same_seeded_disturbance():
    sets = sets_of("robust")
    one, again, other = (simulate(sets, 0.01, 30, seed=seed) for seed in (1, 1, 2))
    assert set(one.status) == {"passed"}
    assert np.array_equal(one.y, one.y_ungoverned)
    assert np.array_equal(one.y, again.y) and not np.array_equal(one.y, other.y)


@pytest.mark.parametrize("fault", ["--input-delay 1", "--w-max 0.1", "--x-error 0.1,0.2"])
def test_an_undeclared_fault_is_reported(fault):
    result = command("simulate", "paper", *fault.split(), "--noise", "extreme", "--steps", 30)
    assert result.code == 1
    assert "LIMIT CROSSED" in result.out and "MISMATCH from tick" in result.out


def test_a_plant_that_diverges_ends_the_run():
    paper().replace(A=paper().A * 1e3).save("wrong.yaml")
    result = command("simulate", "paper", "--plant", "wrong.yaml", "--plot", "run.png")
    assert (result.code, result.err) == (1, "")
    assert "DIVERGED" in result.out


def test_negative_numbers_are_values(tmp_path):
    words = "--reference -1e-3,-2 --reference -.5,1/4@2 --x0 -1,-2.5e0 --steps 3 --weights 1,2"
    found = table(saved("one side", tmp_path), *words.split(), "--law", "command")
    assert found["r:v0"] == ["-0.001", "-0.001", "-0.5"]
    assert (found["r:v1"][2], found["x:x1"][0]) == ("0.25", "-2.5")


def test_names_stay_text_in_the_csv(tmp_path):
    found, name = table(saved("names", tmp_path)), NAMES["output_names"][0]
    assert {f"y:{name}", f"x:{NAMES['state_names'][1]}"} <= found.keys()
    assert f"'{name} <= 1" in found["limiting"]


def test_sets_with_no_input_give_a_free_response(tmp_path):
    path = saved("no input", tmp_path)
    assert table(path, "--x0", "0.1,0.2", "--steps", 2)["y:y0"] == [str(0.1 + 0.2), "0.5"]
    assert float(table(path, "--x0", "0,1", code=1)["y:y0"][1]) == 2
    assert "no input" in refusal("simulate", path, "--reference", 1)
    assert "no input" in refusal("simulate", path, "--law", "scalar")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--reference 1,2", "--reference has 2 entries"),
        ("--reference nan", "--reference: 'nan'"),
        ("--reference -inf", "Give finite numbers"),
        ("--reference 1@x", "no tick"),
        ("--reference 1 --reference 2", "tick 0 is given twice"),
        ("--x0 1", "x0, x1"),
        ("--steps 0", "from 1 to"),
        ("--steps 99999999999", "from 1 to"),
        ("--seed -1", "seed"),
        ("--weights -1", "positive"),
        ("--w-max -1", "0 or more"),
        ("--x-error -1", "x_error"),
        ("--input-delay -1", "input_delay"),
        ("--plant rotor", "same sizes"),
        ("--scenario rotor", "rotor_scenario.yaml: reference_values"),
        ("--scenario gone.yaml", "gone.yaml"),
        ("--plot run.txt", ".png"),
        ("--plot run.csv", "would overwrite"),
        ("--plot sets.npz", "would overwrite"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(tmp_path, words, cause):
    path = saved("paper", tmp_path)
    assert cause in refusal("simulate", path, "--csv", "run.csv", *words.split())
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("r", ["1", [], [[1, 2]], [[1], [1, 2]], {"a": 1}, {1}, lambda t: None])
def test_a_bad_reference_in_python_is_an_error(r):
    with pytest.raises(Error, match=r"^r "):
        simulate(sets_of("paper"), r)
