"""A free-running plant keeps its limits, and its timeslot, whatever the network does."""

import numpy as np
import pytest

from periodic_rg_ros import Governor, Model, compute_sets
from periodic_rg_ros.simulation.plant import Plant
from support.ticking import DT, START, World, array, make_ticker, paper_sets, swing

NAMING = ["stamp", "tick", "slot", "angle"]
FORMULATIONS = ["fixed", "periodic"]
STEPS, CALM = 300, 30  # faults of timing begin once the plant has shown its pace


def faulty(seed):
    """A fifth lost, some twice, some late by a tick or two, and all with jitter."""
    random = np.random.default_rng(seed)

    def network(n):
        fate, delay = random.random(), random.uniform(0.02, 0.2)
        if n < CALM or fate > 0.4:
            return [delay]
        if fate < 0.2:
            return []
        return [delay, delay + 0.1] if fate < 0.3 else [delay + random.integers(1, 3)]

    return network


@pytest.mark.parametrize("source", ["count", *NAMING])
@pytest.mark.parametrize("trigger", ["state", "timer"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_with_no_fault_the_trace_is_the_librarys(source, trigger, formulation):
    sets = paper_sets(formulation)
    world = World(sets, source, 60, trigger=trigger)
    governor, plant, expected = Governor(sets), Plant(sets.model), []
    for n in range(60):
        expected.append(governor.step(plant.x, [swing(n)]).v)
        plant.step(expected[-1])
    assert np.array_equal([tick.v for _, tick in world.sent], expected)
    assert world.ticker.health.problems() == {}


@pytest.mark.parametrize("source", NAMING)
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("seed", range(2))
def test_loss_repeats_lateness_and_jitter_cross_no_limit(source, formulation, delay, seed):
    random = np.random.default_rng(seed)
    sets = paper_sets(formulation, input_delay=delay)
    jitter = lambda n: random.uniform(-0.15, 0.15)  # noqa: E731
    world = World(sets, source, STEPS, faulty(seed), jitter=jitter, initial_input=[0.0])
    world.assert_sound()
    assert len(world.judged) > STEPS * 0.6
    assert max(world.excess) > -0.05  # it rode the limits, so a slip would have shown
    assert world.ticker.health.missed_ticks >= STEPS - len(world.judged) - 5


def test_a_timeout_shorter_than_a_sample_costs_no_tick():
    world = World(paper_sets("periodic"), "stamp", 40, trigger="timer", state_timeout=0.001)
    assert len(world.judged) == len(world.sent) == 40


def test_counting_through_the_same_losses_does_cross_a_limit_and_says_so():
    world = World(paper_sets(), "count", STEPS, lambda n: [] if n == 40 else [0.05])
    assert max(world.excess) > 0
    assert world.ticker.health.suspected_gaps == 1
    assert "mismatch" in world.ticker.health.problems()


def test_stamps_jittered_by_nearly_half_a_sample_lose_no_tick():
    random = np.random.default_rng(0)
    world = World(paper_sets(), "stamp", STEPS, jitter=lambda n: random.choice([-0.45, 0.45]))
    world.assert_sound()
    assert len(world.judged) == STEPS


@pytest.mark.parametrize(
    ("source", "trigger"), [*((source, "state") for source in NAMING), ("count", "timer")]
)
def test_formulation_2_sends_the_stored_v_in_each_tick_that_has_no_state(source, trigger):
    lost = {1, 20, *range(40, 70)}
    network = lambda n: [] if n in lost else [0.05]  # noqa: E731
    world = World(paper_sets("periodic"), source, 100, network, trigger=trigger)
    world.assert_sound()
    held = [(n, tick) for n, tick in world.sent if tick.x is None]
    assert lost <= {n for n, _ in held} <= {*lost, 70}
    assert all(tick.slot == n % 3 for n, tick in held)
    assert all(abs(tick.stamp - START - n * DT) < DT / 10 for n, tick in held)
    assert np.array_equal(world.inputs[40:67], world.inputs[43:70])
    assert len({v.item() for v in world.inputs[40:43]}) > 1


@pytest.mark.parametrize("source", ["count", *NAMING])
def test_a_timer_gives_exactly_one_v_a_tick_and_never_judges_an_old_state(source):
    network = lambda n: [] if n % 5 == 4 or 50 < n < 60 else [0.05]  # noqa: E731
    world = World(paper_sets(), source, 100, network, trigger="timer")
    world.assert_sound()
    assert [(n, tick.slot) for n, tick in world.sent] == [(n, n % 3) for n in range(100)]


@pytest.mark.parametrize("source", ["stamp", "tick"])
@pytest.mark.parametrize("delay", [0, 3])
def test_the_backlog_of_a_stalled_node_is_not_judged(source, delay):
    sets = paper_sets(input_delay=delay)
    world = World(sets, source, STEPS, asleep=lambda n: n % 50 >= 38, initial_input=[0.0])
    world.assert_sound()
    assert world.ticker.health.dropped_states == 5 * 12
    assert len(world.judged) == 6 * 38


@pytest.mark.parametrize("lost", range(30, 42))
def test_pending_inputs_are_those_really_sent_when_a_stored_v_could_not_go_out(lost):
    sets = paper_sets("periodic", input_delay=2)
    network = lambda n: [] if n == lost else [0.05]  # noqa: E731
    world = World(sets, "stamp", 60, network, state_timeout=0, initial_input=[0.0])
    assert len(world.judged) == 59
    assert max(tick.step.prediction_error for _, tick in world.judged) < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_a_busy_machine_does_not_wear_down_the_schedule(seed):
    random = np.random.default_rng(seed)
    busy = lambda n: [0.05 if n < CALM else 0.05 + random.exponential(0.4)]  # noqa: E731
    World(paper_sets(), "tick", 600, busy, asleep=lambda n: n % 50 >= 40).assert_sound()


def test_a_short_spell_of_growing_delay_is_no_new_schedule():
    network = lambda n: [1.1 + (n - 40) / 10 if 40 <= n < 52 else 0.05]  # noqa: E731
    World(paper_sets(), "tick", 80, network).assert_sound()


def test_a_lasting_rise_in_latency_is_followed_and_reported():
    world = World(paper_sets(), "stamp", 110, lambda n: [0.05 if n < 40 else 3.05])
    assert len(world.judged) > 75
    assert "old" in world.ticker.health.problems()


def test_an_angle_gives_the_timeslot_through_long_gaps_in_a_long_period():
    model = paper_sets().model
    tiled = {key: np.tile(getattr(model, key), (8, 1, 1)) for key in "ABC"}
    limits = {key: np.tile(getattr(model, key), (8, 1)) for key in ("y_min", "y_max")}
    sets = compute_sets(Model(**tiled, **limits, sample_time=0.02))
    network = lambda n: [] if 40 <= n % 100 < 63 + n // 100 else [0.05]  # noqa: E731
    world = World(sets, "angle", STEPS, network)
    world.assert_sound()
    assert len(world.judged) == STEPS - 23 - 24 - 25


@pytest.mark.parametrize("source", ["slot", "angle"])
@pytest.mark.parametrize("lost", [{1, 2}, {4, 5}, {3, 4, 5, 6, 7}])
@pytest.mark.parametrize("delay", [2, 3])
def test_a_gap_of_a_period_in_the_first_ticks_is_told_by_the_clock(source, lost, delay):
    """The slot number alone cannot tell it, and the pending inputs would be wrong."""
    sets, network = paper_sets(input_delay=delay), lambda n: [] if n in lost else [0.05]
    world = World(sets, source, 40, network, initial_input=[0.0])
    world.assert_sound()
    assert len(world.judged) == 40 - len(lost) == 40 - world.ticker.health.missed_ticks
    assert max(tick.step.prediction_error for _, tick in world.judged) < 1e-6


@pytest.mark.parametrize("source", NAMING)
@pytest.mark.parametrize("gap", [2, 3, 4, 9])
def test_no_tick_gets_two_references(source, gap):
    network = lambda n: [] if CALM <= n < CALM + gap else [0.05]  # noqa: E731
    world = World(paper_sets("periodic"), source, 60, network)
    world.assert_sound()
    assert [n for n, _ in world.sent] == list(range(60))


def test_counting_states_that_come_far_too_fast_is_remarked_on():
    ticker = make_ticker(paper_sets())
    for n in range(150):
        ticker.state(array(0.0, 0.0), START + n * DT // 10)
    assert "faster than sample_time" in ticker.health.problems()["fast"][1]
