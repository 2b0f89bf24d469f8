"""What each single event does to the tick."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from periodic_rg_ros import Governor
from periodic_rg_ros.ticking.health import Level
from support.ticking import DT, SOURCES, START, World, array, drain, joints, make_ticker, paper_sets

REST = (0.0, 0.0)


def slots(ticker, positions, pace=DT, start=START, now=START):
    """The slot that each state was judged in, or None."""
    ticks = [
        ticker.state(joints(REST, p, start=start), now + i * pace) for i, p in enumerate(positions)
    ]
    return [tick.slot if tick and tick.x is not None else None for tick in ticks]


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
@pytest.mark.parametrize("pace", [0, DT // 20, DT, 3 * DT, 1000 * DT])
def test_counting_gives_one_v_a_state_at_any_pace(formulation, pace):
    ticker = make_ticker(paper_sets(formulation), slot_offset=2)
    for n in range(40):
        assert drain(ticker, n * pace) == []
        assert ticker.state(array(*REST), n * pace).slot == (n + 2) % 3


@pytest.mark.parametrize("source", ["stamp", "tick", "slot", "angle"])
@pytest.mark.parametrize("pace", [DT // 20, 2 * DT, 1000 * DT])
def test_a_lockstep_plant_is_never_late(source, pace):
    ticks = [n for n in range(80) if n % 7 != 3]
    ticker = make_ticker(paper_sets(), **SOURCES[source])
    assert slots(ticker, ticks, pace, start=0) == [n % 3 for n in ticks]


def test_epoch_and_slot_offset_place_the_stamps():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"], epoch=100.013, slot_offset=-1)
    assert slots(ticker, [-2, -1, 0.4, 0.6], start=100_013_000_000) == [0, 1, 2, 0]


def test_slot_numbers_may_start_at_one():
    fields = {"state_fields": ["data[0]", "data[1]"], "slot_field": "data[2]"}
    ticker = make_ticker(paper_sets(), **fields, slot_source="field", slot_offset=-1)
    numbers = [1, 2, 3, 1, 3, 1, 2]
    assert [ticker.state(array(0, 0, k), 0).slot + 1 for k in numbers] == numbers


@pytest.mark.parametrize("source", ["stamp", "angle"])
@pytest.mark.parametrize("ratio", [2, 3.3, 10])
def test_fast_states_give_one_tick_a_timeslot_from_the_nearest(source, ratio):
    ticker, used = make_ticker(paper_sets(), **SOURCES[source]), []
    for i in range(round(50 * ratio) + 1):
        if ticker.state(joints(REST, i / ratio), START + round(i / ratio * DT)):
            used.append(i / ratio)
    assert [math.floor(position + 0.5) for position in used] == list(range(51))
    assert max(abs(position - round(position)) for position in used[2:]) <= 0.5 / ratio + 1e-3
    assert ticker.health.problems() == {}


@pytest.mark.parametrize("source", ["stamp", "tick"])
@pytest.mark.parametrize("wild", [-87e9, -500, 500, 1e9])
@pytest.mark.parametrize("before", [5, 40])
def test_one_wild_number_is_not_judged_and_costs_nothing_more(source, wild, before):
    ticker = make_ticker(paper_sets(), **SOURCES[source])
    found = slots(ticker, [*range(before), wild, *range(before + 1, before + 9)])
    assert found == [None if n == before else n % 3 for n in range(before + 9)]
    assert ticker.health.restarts == 0
    assert ticker.health.summary()[0] == Level.WARN


def test_a_plant_that_keeps_time_cannot_be_even_two_ticks_early():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"])
    assert slots(ticker, [*range(40), 42, 41, 42])[40:] == [None, 2, 0]


def test_a_stamp_of_the_present_is_believed_though_it_beats_the_schedule():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"])
    slots(ticker, range(40), now=START + DT * 8 // 10)
    assert slots(ticker, [41], now=START + 41 * DT) == [2]


def test_a_wild_first_stamp_is_got_over():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"])
    assert slots(ticker, [1e9, 0, 1, 2, 3])[2:] == [1, 2, 0]


@pytest.mark.parametrize("straggler", [1, 2, 3, 4])
@pytest.mark.parametrize("pace", [DT // 20, DT])
def test_a_jump_back_starts_afresh_though_a_late_message_follows(straggler, pace):
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"])
    again = [*range(straggler), 60, *range(straggler, 56), 55, *range(57, 70)]
    found = slots(ticker, [*range(60), *again], pace)[60:]
    assert found[6:] == [None if n == 56 else n % 3 for n in range(5, 70)]
    assert ticker.health.restarts == 1


def test_a_jump_forward_is_believed_from_its_second_state_and_keeps_v():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"], initial_reference=[0.15])
    first = ticker.state(joints(REST, 0), 0)
    answer = ticker.state(joints(REST, 5000), 1)
    assert (answer.status, answer.v) == ("held", first.v)  # a plant in lockstep is not left waiting
    assert ticker.state(joints(REST, 5001), 2).slot == 0
    assert ticker.health.restarts == 0


def test_a_burst_of_old_repeats_is_no_jump():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"])
    slots(ticker, range(40))
    assert slots(ticker, range(5, 15), pace=1000, now=START + 39 * DT) == [None] * 10
    assert slots(ticker, [40], now=START + 40 * DT) == [1]


@pytest.mark.parametrize(("sim", "slot"), [(True, 0), (False, 1)])
def test_only_a_simulated_clock_that_jumps_back_restarts_the_count(sim, slot):
    ticker = make_ticker(paper_sets(), use_sim_time=sim)
    for n in range(4):
        ticker.state(array(*REST), START + n * DT)
    assert ticker.state(array(*REST), 0).slot == slot


def test_after_the_clock_jumps_back_a_state_from_before_is_not_judged():
    ticker = make_ticker(paper_sets(), **SOURCES["stamp"], use_sim_time=True)
    slots(ticker, range(50))
    assert ticker.clock(START) is None
    assert slots(ticker, [50, 0, 1, 2], pace=0) == [None, 0, 1, 2]


@pytest.mark.parametrize("sample_time", [0.02, 0.002])
@pytest.mark.parametrize("trigger", ["state", "timer"])
def test_a_clock_of_40_hz_loses_no_state_and_adds_no_tick(sample_time, trigger):
    sets = paper_sets("periodic", sample_time=sample_time)
    ticker = make_ticker(sets, **SOURCES["stamp"], use_sim_time=True, trigger=trigger)
    for n in range(200):
        time = round(n * sample_time * 1e9)
        now = START + time - time % 25_000_000
        assert ticker.clock(now) is None
        assert ticker.state(joints(REST, time / DT), now).slot == n % 3
    assert ticker.health.problems() == {}


@pytest.mark.parametrize("step", [25_000_000, DT, 7 * DT])
def test_a_timer_follows_the_clock_and_not_its_own_count(step):
    ticker = make_ticker(paper_sets(), trigger="timer", use_sim_time=True)
    ticker.state(array(*REST), START)
    ticks = {i * step // DT: ticker.clock(START + i * step) for i in range(2, 40)}
    assert {n: tick.slot for n, tick in ticks.items()} == {n: n % 3 for n in ticks}
    assert ticker.clock(START + 39 * step) is None  # paused


def test_a_timer_with_an_epoch_takes_the_timeslot_from_the_time():
    ticker = make_ticker(paper_sets(), trigger="timer", epoch=1.0)
    assert ticker.state(array(*REST), 10**9 + 5 * DT + 1000).slot == 2


def test_a_stale_state_is_reported_until_the_next():
    ticker = make_ticker(paper_sets())
    assert ticker.health.summary() == (Level.WARN, "waiting for the first state")
    ticker.state(array(*REST), 0)
    assert ticker.wake_at == 4 * DT
    assert drain(ticker, 10**12) == []
    assert list(ticker.health.problems()) == ["stale"]
    ticker.state(array(*REST), 10**12)
    assert "stale" not in ticker.health.problems()


def test_a_timeout_of_zero_never_asks_for_the_clock():
    ticker = make_ticker(paper_sets("periodic"), **SOURCES["stamp"], state_timeout=0)
    slots(ticker, range(40))
    assert ticker.wake_at is None


@pytest.mark.parametrize("bad", [(math.nan, 0), (0, -math.inf), (1e300, 0), (0,), (0, 0, 0), ()])
@pytest.mark.parametrize(("formulation", "publish"), [("fixed", False), ("periodic", True)])
def test_a_bad_state_is_rejected_and_with_count_its_timeslot_passes(bad, formulation, publish):
    ticker = make_ticker(paper_sets(formulation))
    ticker.state(array(*REST), 0)
    held = ticker.state(array(*bad), DT)
    assert (held.slot, held.status, held.publish, held.v.tolist()) == (1, "held", publish, [0])
    assert held.numbers() == [1, 0, 0, 4, 0]
    assert ticker.health.rejected_messages == 1
    assert ticker.health.summary()[0] == Level.WARN
    assert ticker.state(array(*REST), 2 * DT).slot == 2


def test_the_last_good_reference_stands():
    ticker = make_ticker(paper_sets())
    ticker.reference(array(0.03), 0)
    for bad in [(math.nan,), (), (1, 2)]:
        ticker.reference(array(*bad), 0)
    assert ticker.state(array(*REST), 10**12).v.tolist() == [0.03]
    assert ticker.health.rejected_messages == 3


def test_with_no_reference_the_plant_is_kept_near_its_first_state():
    ticker = make_ticker(paper_sets())
    r = Governor(paper_sets()).steady_reference([0.3, 0.02], 0)
    assert r != 0
    assert [ticker.state(array(*x), 0).r for x in [(0.3, 0.02), REST]] == [r, r]


def test_infeasible_is_an_error_that_going_stale_does_not_hide():
    ticker = make_ticker(paper_sets())
    assert ticker.state(array(50, 50), 0).status == "infeasible"
    drain(ticker, 10**12)
    ticker.clock(10**12)
    assert ticker.health.summary()[0] == Level.ERROR


NUMBERS = st.one_of(st.integers(-5, 30), st.floats())


@given(
    st.sampled_from(["tick", "angle"]),
    st.sampled_from(["state", "timer"]),
    st.lists(st.tuples(NUMBERS, NUMBERS, st.integers(-3, 9)), max_size=40),
)
def test_no_event_raises_or_gives_a_v_that_is_not_finite(source, trigger, events):
    ticker = make_ticker(paper_sets("periodic"), **SOURCES[source], trigger=trigger)
    now = START
    for x, mark, wait in events:
        now += wait * DT // 2
        message = joints((x, 0), 0)
        message.effort[:] = mark
        ticks = [*(tick for _, tick in drain(ticker, now)), ticker.state(message, now)]
        assert all(math.isfinite(ticker.output(tick).data[0]) for tick in ticks if tick)


@pytest.mark.parametrize("source", ["stamp", "angle"])
def test_fast_states_give_a_timer_one_tick_a_timeslot(source):
    ticker = make_ticker(paper_sets(), **SOURCES[source], trigger="timer")
    random, ticks = np.random.default_rng(0), []
    for position in np.arange(0, 50, 0.25):
        now = START + round((position + random.uniform(0, 0.015)) * DT)
        ticks += [tick for _, tick in drain(ticker, now)]
        ticks += filter(None, [ticker.state(joints(REST, position + 1e-6), now)])
    assert [(tick.slot, tick.x is None) for tick in ticks] == [(n % 3, False) for n in range(50)]


@pytest.mark.parametrize("source", ["stamp", "tick", "slot", "angle"])
@pytest.mark.parametrize("step", [DT // 20, 3 * DT // 4, DT, 5 * DT // 4, 5 * DT])
@pytest.mark.parametrize("phase", [0, DT // 3])
def test_a_stepping_clock_neither_drops_states_nor_invents_periods(source, step, phase):
    ticker, found = make_ticker(paper_sets(), **SOURCES[source], use_sim_time=True), []
    for n in range(100):
        now = START + (n * DT + phase) // step * step - phase
        ticker.clock(now)
        found.append(ticker.state(joints(REST, n), now).slot)
    assert found == [n % 3 for n in range(100)]
    assert ticker.health.missed_ticks == ticker.health.dropped_states == 0


@pytest.mark.parametrize("declared", [{}, {"x_error": "1e-3 1e-3"}])
def test_a_mismatch_says_how_large_it_is_and_names_calibrate_if_nothing_is_declared(declared):
    ticker = make_ticker(paper_sets(**declared), initial_reference=[0.0])
    step = [ticker.state(array(0.05, -0.05), n * DT) for n in range(9)][-1].step
    level, text = ticker.health.summary()
    assert level == Level.ERROR and step._miss > 0.01
    assert f"by up to {100 * step._miss:.3g}% of a limit" in text
    assert ("periodic-rg calibrate" in text) == (not declared)


@pytest.mark.parametrize("formulation", ["fixed", "periodic"])
@pytest.mark.parametrize("lost", [1, 7, 99, 100, 101, 400])
@pytest.mark.parametrize("stalled", [False, True])
def test_a_gap_of_any_length_is_no_mismatch(formulation, lost, stalled):
    sets, gap = paper_sets(formulation, input_delay=2), range(40, 40 + lost)
    network, asleep = lambda n: [] if n in gap else [0.05], lambda n: stalled and n in gap
    world = World(sets, "stamp", 60 + lost, network, asleep, initial_input=[0.0])
    assert len(world.judged) >= 59  # a stored v may have gone out before the first state is back
    assert not any(tick.step.mismatch for _, tick in world.judged)
    if not (stalled and formulation == "periodic"):  # its first stored v misses its tick, unseen
        assert max(tick.step.prediction_error for _, tick in world.judged) < 1e-3
