"""Delay, disturbance and estimation error at their worst, and plants that are not the model."""

import re

import numpy as np
import pytest

from periodic_rg_ros import Error, Governor, compute_sets
from periodic_rg_ros.sets.summary import reachable_range
from support.brute_force import Loop, worst_disturbances
from support.random_plants import lag, paper

DISTURBANCE = {
    "E": [[1, 0], [0, 1]],
    "F": [[0.5, 0]],
    "w_min": [[-0.01, -0.02], [0.0, -0.01], [-0.02, -0.005]],
    "w_max": [[0.02, 0.005], [0.01, 0.02], [0.005, 0.01]],
}
UNCERTAINTIES = {
    "disturbance": DISTURBANCE,
    "delay": {"input_delay": 2},
    "error": {"x_error": [0.015, 0.01]},
    "all": {**DISTURBANCE, "input_delay": 1, "x_error": [0.01, 0.005]},
}


def attack(sets, truth, end, sign, law):
    """Ride the limits while w maximises sign y(end), and errors hide how near the limit is."""
    governor, loop, statuses = Governor(sets, law), Loop(truth), set()
    hiding = [-np.sign(sign * truth.C[end % 3][0])]
    costate = sign * truth.C[end % 3][0]
    for t in range(end - 1, -1, -1):
        costate = costate @ truth.A[t % 3]
        hiding.insert(0, -np.sign(costate))
    for t, w in enumerate(worst_disturbances(truth, end, np.array([sign]))):
        r = np.full(truth.n_inputs, 0.0 if t < 30 else 1.0 if t < 50 else -1.0)
        step = governor.step(loop.x + hiding[t] * truth.x_error, r)
        loop.step(step.v, w)
        statuses.add("mismatch" if step.mismatch else str(step.status))
    return loop.excess, statuses


@pytest.mark.parametrize(
    ("formulation", "storage", "law"),
    [
        ("fixed", "partial", "scalar"),
        ("periodic", "complete", "scalar"),
        ("fixed", "complete", "vector"),
        ("periodic", "partial", "command"),
    ],
)
@pytest.mark.parametrize("kind", UNCERTAINTIES)
def test_the_worst_case_is_safe_tight_and_breaks_the_nominal_sets(kind, formulation, storage, law):
    inputs = (
        {} if law == "scalar" else {"B": [[[-2, 1], [1, 0]], [[1, 0], [0, 1]], [[8, 1], [-1, 1]]]}
    )
    truth = paper(**UNCERTAINTIES[kind], **inputs)
    robust, nominal = (
        compute_sets(m, formulation, 0.01, storage) for m in (truth, paper(**inputs))
    )
    attacks = [(end, sign) for end in (32, 34, 36, 53, 55, 57) for sign in (1, -1)]
    results = [attack(robust, truth, end, sign, law) for end, sign in attacks]
    assert set().union(*(statuses for _, statuses in results)) == {"passed", "limited"}
    assert -0.02 < max(excess for excess, _ in results) <= 0
    assert any(attack(nominal, truth, end, sign, law)[0] > 1e-3 for end, sign in attacks)


def test_an_estimation_error_is_paid_for_once_however_slow_the_plant():
    sets = compute_sets(lag(A=[[0.999]], B=[[0.001]], x_error=[0.02]))
    assert reachable_range(sets)[1] == pytest.approx(1 - 0.01 - 2 * 0.02)


def test_an_estimate_is_not_given_the_benefit_of_the_doubt_after_a_kick():
    governor = Governor(compute_sets(lag(x_error=[0.05])))
    assert governor.step(0, 0).status == "passed"
    assert governor.step(0.99, 0).status == "infeasible"  # the truth may be 1.04


@pytest.mark.parametrize(
    ("keywords", "key"),
    [({"E": [[1.0]], "w_max": [2.0]}, "w_max"), ({"x_error": [3.0]}, "x_error")],
)
def test_the_refusal_says_how_much_would_fit(keywords, key):
    limits = {"y_min": [[-2], [-1]], "y_max": [[2], [1]], "output_names": ["tilt"]}
    with pytest.raises(Error, match=f"tilt .* in timeslot 1.*{key}") as refusal:
        compute_sets(lag(**limits, **keywords))
    share = float(re.search(r"about ([\d.]+)%", str(refusal.value))[1]) / 100
    compute_sets(lag(**limits, **keywords | {key: [0.98 * share * keywords[key][0]]}))
    with pytest.raises(Error, match="No room"):
        compute_sets(lag(**limits, **keywords | {key: [1.02 * share * keywords[key][0]]}))


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
@pytest.mark.parametrize("by_hold", [True, False])
def test_pending_inputs_stay_right_across_gaps(formulation, by_hold):
    model, rng = paper(input_delay=2), np.random.default_rng(0)
    governor, loop = Governor(compute_sets(model, formulation)), Loop(model)
    for t in range(300):
        if t % 5 in (2, 3):
            loop.step(governor.hold() if by_hold else governor.stored(t))
            continue
        step = governor.step(loop.x, rng.normal(), slot=t)
        assert step.status in ("passed", "limited") and step.prediction_error < 1e-6
        loop.step(step.v)
    assert -1e-6 < loop.excess <= 0


def test_hold_can_be_told_what_the_plant_really_got():
    model = lag(input_delay=2)
    governor, loop = Governor(compute_sets(model)), Loop(model)
    loop.step(governor.step(loop.x, 0.5).v)
    governor.hold(v=-0.3)
    loop.step([-0.3])
    for _ in range(4):
        step = governor.step(loop.x, 0.5)
        assert step.prediction_error < 1e-6
        loop.step(step.v)


def mismatches(truth, declared=None, slip=0, kick=None, precision=np.float64):
    governor, loop, flags = Governor(compute_sets(declared or paper())), Loop(truth), []
    for t in range(150):
        loop.x += 0.05 * (t == kick)
        step = governor.step(
            loop.x.astype(precision), 0.05 * np.sin(t / 3), slot=t + slip * (t < 40)
        )
        loop.step(step.v)
        flags.append(step.mismatch)
    return flags


def test_a_wrong_model_delay_or_timeslot_is_exposed():
    assert all(mismatches(paper(A=1.01 * paper().A))[10:])
    assert all(mismatches(paper(input_delay=1), paper(**DISTURBANCE))[20:])
    assert all(mismatches(paper(), paper(input_delay=1))[10:])
    slipped = mismatches(paper(), slip=1)
    assert all(slipped[10:40]) and not any(slipped[100:])


def test_one_kick_or_single_precision_is_no_mismatch():
    assert not any(mismatches(paper(), kick=30))
    assert not any(mismatches(paper(), precision=np.float32))


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
def test_the_governor_cannot_destabilise_a_plant_that_is_not_the_model(formulation):
    governor, loop = Governor(compute_sets(paper(), formulation)), Loop(paper(), delay=1)
    statuses = set()
    for t in range(200):
        step = governor.step(loop.x, 0.3 * (-1) ** (t // 20))
        loop.step(step.v)
        statuses.add(str(step.status))
    assert "infeasible" in statuses and step.mismatch and loop.excess < 100
