"""States as real stacks send them: angles, other times, shared topics, and several topics."""

import math

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, compute_sets
from periodic_rg_ros.ticking.health import Level
from support.ticking import DT, JOINTS, START, array, drain, make_ticker, message, paper_sets, sent

PX4, IMU = "px4_msgs/msg/VehicleOdometry", "sensor_msgs/msg/Imu"
ELBOW = {"state_type": JOINTS, "state_fields": ["position[elbow]", "velocity[elbow]"]}
SPLIT = {
    "state_type": JOINTS,
    "state_topics": [f"imu={IMU}"],
    "state_fields": ["imu:angular_velocity.z", "position[elbow]"],
}


def elbow(time, position=0.0, velocity=0.0, name="elbow"):
    return message(JOINTS, time, name=[name], position=[position], velocity=[velocity])


def servo(**changes):
    """A joint whose speed is limited to 1."""
    matrices = {"A": [[1, 0.02], [-2, 0.6]], "B": [[0], [2]], "C": [[0, 1]]}
    return compute_sets(Model(**matrices, y_min=-1, y_max=1, sample_time=0.02, **changes))


def wrapped(angle):
    return math.remainder(angle, math.tau)


@pytest.mark.parametrize(
    ("reference", "unit", "goals", "ends"),
    [
        ("data[0]", 1, [3.3], 3.3),
        ("unwrap(data[0])", 1, [wrapped(3.3)], 3.3),
        ("unwrap(data[0])", 1, [wrapped(angle) for angle in (5, 7, 9, 11, 9.5)], 9.5),
        ("unwrap(radians(data[0]))", 180 / math.pi, [wrapped(3.3), 3.0], 3.0),
    ],
)
def test_a_joint_that_comes_round_never_jumps(reference, unit, goals, ends):
    sets, fields = servo(), ["unwrap(position[elbow])", "velocity[elbow]"]
    paths = {"state_fields": fields, "reference_fields": reference, "output_fields": reference}
    ticker, x, vs = make_ticker(sets, state_type=JOINTS, **paths), np.array([3.0, 0]), [3.0]
    for n in range(150 * len(goals)):
        now = START + n * DT
        ticker.reference(array(goals[n // 150] * unit), now)
        vs.append(sent(ticker, ticker.state(elbow(now, wrapped(x[0]), x[1]), now)).data[0] / unit)
        x = sets.model.A[0] @ x + sets.model.B[0, :, 0] * vs[-1]
        assert abs(x[1]) <= 1
        assert ticker.health.summary()[0] == Level.OK
    assert (vs[-1], x[0]) == pytest.approx((ends, ends))
    assert np.abs(np.diff(vs)).max() < 0.4


def test_the_first_turn_is_the_trims_and_a_jump_back_in_time_forgets_the_turns():
    wiring = {**ELBOW, "state_fields": ["unwrap(position[elbow])", "velocity[elbow]"]}
    ticker = make_ticker(servo(x_trim=[3, 0], v_trim=[3], y_trim=[0]), **wiring)
    angles = [3.3, 5, 7, 9]
    found = [
        ticker.state(elbow(START + n * DT, wrapped(a)), START + n * DT)
        for n, a in enumerate(angles)
    ]
    assert [tick.x[0] for tick in found] == pytest.approx(angles)
    assert ticker.state(elbow(DT, 3.0), DT).x[0] == 3.0


def test_a_quaternion_reference_beside_an_unwrapped_state_is_warned_of():
    state = {"state_type": IMU, "state_fields": ["unwrap(yaw(orientation))", "angular_velocity.z"]}
    reference = {"reference_type": IMU, "reference_fields": "yaw(orientation)"}
    assert "Put it in unwrap()" in make_ticker(paper_sets(), **state, **reference).warnings()[0]


@pytest.mark.parametrize("stamped", [True, False])
def test_fast_states_with_a_time_in_microseconds_tick_once_a_timeslot(stamped):
    stamps = {"stamp_field": "timestamp", "stamp_unit": 1e-6} if stamped else {}
    wiring = {"state_type": PX4, "state_fields": ["position[0]", "velocity[0]"], **stamps}
    ticker = make_ticker(paper_sets(), **wiring)
    times = range(START, START + 20 * DT, DT // 10)
    ticks = [ticker.state(message(PX4, timestamp=time // 1000), time) for time in times]
    if stamped:
        found = [(tick.slot, tick.stamp) for tick in ticks if tick]
        assert found == [(n % 3, START + n * DT) for n in range(20)]
    assert ticker.health.summary()[0] == (Level.OK if stamped else Level.WARN)
    assert any("Set stamp_field" in text for text in ticker.warnings()) != stamped


def test_a_time_that_cannot_be_is_rejected():
    wiring = {"state_fields": ["data[0]", "data[1]"], "stamp_field": "data[2]"}
    ticker = make_ticker(paper_sets(), **wiring)
    assert ticker.state(array(0, 0, 0.08), 0).slot == 1
    for bad in (math.nan, math.inf, 1.7e15):
        assert ticker.state(array(0, 0, bad), DT) is None
        assert "Check stamp_unit" in ticker.health.summary()[1]


@pytest.mark.parametrize("source", ["stamp", "count"])
def test_a_gripper_on_the_same_topic_is_not_ours(source):
    reference = {"reference_type": JOINTS, "reference_fields": "position[elbow]"}
    ticker = make_ticker(paper_sets(), **ELBOW, **reference, slot_source=source)
    assert ticker.state(elbow(START, name="finger"), START) is None
    assert "names only finger" in ticker.health.summary()[1]  # it may be a misspelling
    ticker.reference(elbow(0), START)
    for n in range(9):
        now = START + n * DT
        assert ticker.state(elbow(now), now).slot == n % 3
        assert ticker.state(elbow(now + 1, name="finger"), now + 1) is None
        ticker.reference(elbow(0, 1.0, name="finger"), now + 1)
        assert ticker.health.summary() == (Level.OK, "passed")


@pytest.mark.parametrize(("stamp", "timeout"), [(0, None), (0, 0), (START, None), (START, 0)])
def test_stamps_that_do_not_advance_are_named(stamp, timeout):
    ticker = make_ticker(paper_sets(), **ELBOW, state_timeout=timeout)
    for n in range(10):
        drain(ticker, START + n * DT)
        ticker.state(elbow(stamp), START + n * DT)
    assert f"stamps do not advance: each is {stamp / 1e9:.3f} s" in ticker.health.summary()[1]


@pytest.mark.parametrize("rates", [(1, 1), (1, 7), (7, 1), (3, 5)])
@pytest.mark.parametrize("lags", [(0, 0.2), (0.2, 0)])
def test_parts_are_taken_together_by_stamp_whatever_their_rates_and_order(rates, lags):
    """Each part's number is its own time, so x shows which messages were joined."""
    ticker, random = make_ticker(paper_sets(), **SPLIT, state_skew=0.004), np.random.default_rng(0)
    events = []
    for topic, rate, lag in zip(("state", "imu"), rates, lags, strict=True):
        for at in np.arange(30 * rate) / rate + random.uniform(0, 0.05, 30 * rate):
            time = START + round(at * DT)
            part = message(IMU, time, angular_velocity__z=at) if topic == "imu" else elbow(time, at)
            events.append((time + round(lag * DT), topic, part))
    ticks = [
        ticker.state(part, now, topic) for now, topic, part in sorted(events, key=lambda e: e[0])
    ]
    xs = np.array([tick.x for tick in ticks if tick])
    assert xs[:, 1].round().tolist() == list(range(30))
    assert np.abs(xs[:, 0] - xs[:, 1]).max() <= 0.2


def test_parts_that_are_too_far_apart_make_no_tick_and_say_so():
    ticker = make_ticker(paper_sets(), **SPLIT)
    assert ticker.state(elbow(START), START) is None
    assert "no message has come on imu" in ticker.health.summary()[1]
    assert ticker.state(message(IMU, START - DT), START, "imu") is None
    assert "on imu is 0.02 s from the state's, and state_skew is 0.01" in ticker.health.summary()[1]
    assert ticker.state(message(IMU, START + DT // 2), START, "imu").stamp == START


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({**SPLIT, "state_topics": ["imu"]}, "not topic=type"),
        ({**SPLIT, "state_topics": [f"state={IMU}"]}, "has a topic state already"),
        ({**SPLIT, "state_topics": []}, "names the topic imu"),
        ({**SPLIT, **ELBOW}, "reads nothing from imu"),
        ({**SPLIT, "slot_source": "count"}, "would shift"),
        (
            {
                **SPLIT,
                "state_topics": ["imu=std_msgs/Float64"],
                "state_fields": ["imu:data", "effort[0]"],
            },
            "imu has none",
        ),
        ({"state_skew": 0.1}, "state_skew: is not read"),
        ({**ELBOW, "stamp_field": "heder.stamp"}, "stamp_field: .*Did you mean `header`"),
        ({**ELBOW, "stamp_field": "header.frame_id"}, "is not a time"),
        ({**ELBOW, "stamp_unit": 1e-6}, "stamp_unit: needs stamp_field"),
    ],
)
def test_an_input_that_cannot_be_read_is_refused(parameters, words):
    with pytest.raises(Error, match=words):
        make_ticker(paper_sets(), **parameters)
