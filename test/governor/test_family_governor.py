"""A family's worst-case runs: errors at their corners, harmful switching, lost states."""

import copy
from functools import cache

import numpy as np
import pytest

from periodic_rg_ros import Error, Governor, Model, compute_sets
from support.families import alarms, closed_loop, move, oscillator, random_members, steps

SOFT, STIFF = oscillator(4), oscillator(9)
ONLY = np.ones(1)


@cache
def oscillators(varies):
    return compute_sets(Model.family([SOFT, STIFF], varies))


def case(seed):
    """Members, the options of their sets, and a law."""
    errors = {"input_delay": seed % 2, "x_error": 0.003 * (seed % 3 > 0)}
    members = random_members(seed, 2 + seed % 2, 1 + seed // 3, **errors)
    options = {"formulation": "periodic" if seed == 1 else "fixed"}
    return members, options, ("scalar", "vector", "command")[seed % 3]


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_harmful_switching_comes_close_to_a_limit_and_crosses_it_under_plain_sets(seed):
    members, options, law = case(seed)
    r, lost = steps(seed, members[0], 300), 0.2 * (seed > 2)
    sets = compute_sets(Model.family(members, varies=True), **options)
    taken, peak = closed_loop(Governor(sets, law), members, r, lost=lost)
    assert 0.97 < peak <= 1
    assert alarms(taken) == []
    plain = compute_sets(members[0], **options)
    assert closed_loop(Governor(plain, law), members, r, lost=lost)[1] > 1.01


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_each_member_and_a_mix_keep_the_limits_and_some_cross_them_under_plain_sets(seed):
    members, options, law = case(seed)
    r, lost = steps(seed, members[0], 300), 0.2 * (seed > 2)
    mixes = [*np.eye(len(members)), np.random.default_rng(seed).dirichlet(np.ones(len(members)))]

    def runs(model):
        sets = compute_sets(model, **options)
        return [closed_loop(Governor(sets, law), members, r, mix, lost=lost) for mix in mixes]

    taken, peaks = zip(*runs(Model.family(members)), strict=True)
    assert 0.97 < max(peaks) <= 1
    assert not any(map(alarms, taken))
    assert max(peak for member in members[:2] for _, peak in runs(member)) > 1.01


@pytest.mark.parametrize("stiffness", [4, 5, 6.5, 8, 9])
def test_a_stiffness_between_the_members_raises_no_alarm(stiffness):
    plant, r = [oscillator(stiffness)], steps(1, SOFT, 300)
    taken, peak = closed_loop(Governor(oscillators(False)), plant, r, ONLY)
    assert 0.99 < peak <= 1
    assert alarms(taken) == []


def test_a_far_limit_that_keeps_a_family_from_the_other_is_warned_of():
    members = [Model(A=a, B=1 - a, y_min=0, y_max=1e6) for a in (0.5, 0.6)]
    with pytest.warns(UserWarning, match=r"stays 0\.5 from y0 >= 0.*bring it nearer"):
        sets = compute_sets(Model.family(members))
    assert Governor(sets).step(1, 0).v == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("share", [0, 0.3, 0.7, 1])
@pytest.mark.parametrize("error", [0, 0.002])
def test_v_leaves_a_limit_that_the_output_starts_toward(share, error):
    """y = x - d v first moves against v. At rest, the other member sees y past its limit."""
    members = [
        Model(A=0.5, B=0.5 * (1 + d), C=1, D=-d, y_min=-1, y_max=1, x_error=error)
        for d in (0.2, 0.4)
    ]
    governor = Governor(compute_sets(Model.family(members)), v0=0)
    r, mix = np.repeat([[2.0], [0.0]], [100, 400], axis=0), np.array([1 - share, share])
    taken, peak = closed_loop(governor, members, r, mix)
    assert taken[99].v > 0.8 and taken[-1].status == "passed"
    assert peak <= 1 and alarms(taken) == []


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("stiffness", [2.5, 11])
def test_a_plant_outside_the_family_is_reported(varies, stiffness):
    governor = Governor(oscillators(varies))
    assert closed_loop(governor, [oscillator(stiffness)], steps(1, SOFT, 100), ONLY)[0][-1].mismatch


def test_switching_is_a_mismatch_only_for_a_constant_family():
    for varies in (False, True):
        taken, _ = closed_loop(Governor(oscillators(varies)), [SOFT, STIFF], steps(1, SOFT, 100))
        assert taken[-1].mismatch != varies


@pytest.mark.parametrize("varies", [False, True])
def test_a_drift_too_slow_for_one_tick_is_reported_before_the_limit(varies):
    members = [Model(A=a, B=1 - a, y_min=-1, y_max=1, x_error=0.01) for a in (0.99, 0.989)]
    governor, x = Governor(compute_sets(Model.family(members, varies))), np.zeros(1)
    while not (step := governor.step(x, [0.95])).mismatch:
        x = 0.99 * x + 0.01 * step.v + 0.005
        assert x < 1


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("member", [0, 1])
def test_after_a_kick_it_recovers_and_a_state_past_a_limit_is_never_called_well(varies, member):
    members = [SOFT, oscillator(6, gain=1.2)]
    governor, x, taken = Governor(compute_sets(Model.family(members, varies))), np.zeros(2), []
    for k in range(160):
        taken.append(governor.step(x, [2.0 if k < 100 else 0.3]))
        assert abs(x[0]) <= 1 or taken[-1].status == "infeasible"
        x = move(members[member], k, x, taken[-1].v)[0] + [0.6 * (k == 40), 0]
    assert taken[41].status == "infeasible"
    assert alarms(taken[60:]) == []
    assert taken[-1].status == "passed"


def test_members_may_have_calibrated_bounds_of_their_own():
    bounds = {"x_step_error": 0.01, "x_drift_error": 0.1}
    members = [Model(A=0.5, B=0.5, y_min=-1, y_max=1, y_error_max=e, **bounds) for e in (0.1, 0.2)]
    governor, x = Governor(compute_sets(Model.family(members))), np.zeros(1)
    for _ in range(60):
        step = governor.step(x, [2.0])
        x = 0.5 * x + 0.5 * step.v + 0.008
        assert alarms([step]) == []
    assert step.v == pytest.approx(0.79, abs=1e-6)


def test_a_copy_goes_on_alone_and_a_horizon_is_refused_by_name():
    governor, r = Governor(oscillators(False)), steps(2, SOFT, 40)
    twin = copy.deepcopy(governor)
    one, other = (closed_loop(each, [STIFF], r, ONLY)[0] for each in (governor, twin))
    assert [step.v.item() for step in one] == [step.v.item() for step in other]
    with pytest.raises(Error, match="family"):
        Governor(oscillators(True), horizon=2)
