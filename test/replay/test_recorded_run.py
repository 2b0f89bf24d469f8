"""A bag and a parameter file as a run. Each number in these bags says which tick it is of."""

import numpy as np
import pytest

from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.replay.recorded_run import read_run
from support.bags import write_records, write_sections
from support.ticking import DT, JOINTS, START, array

TICKS = 30
MS = 1_000_000
STAMPED = {"state_type": JOINTS, "state_fields": ["position[a]", "velocity[a]"]}
STAMPED_V = {"output_type": JOINTS, "output_fields": ["position[a]"]}


def joints(k, name="a", **fields):
    message = bag_type(JOINTS).blank()
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(START + k * DT, 10**9)
    message.name = [name]
    for field, value in fields.items():
        setattr(message, field, np.array([value], dtype=float))
    return message


def states(ticks=range(TICKS)):
    return [
        ("/state", START + k * DT + MS, joints(k, position=k, velocity=-k, effort=200 + k))
        for k in ticks
    ]


def sent(ticks=range(TICKS), topic="/governed_reference", after=2 * MS):
    return [(topic, START + k * DT + after, array(100 + k)) for k in ticks]


def run_of(tmp_path, records, **parameters):
    bag = write_records(tmp_path / "run.mcap", sorted(records, key=lambda record: record[1]))
    params = write_sections(tmp_path / "params.yaml", {"/**": parameters})
    return read_run(bag, params, period=3, sample_time=DT / 1e9)


def assert_rows(run, ticks, y=200):
    """`ticks` has the tick of each row, or NaN."""
    k = np.array(ticks, dtype=float)[:, None]
    np.testing.assert_array_equal(np.hstack([run.x, run.v]), np.hstack([k, -k, 100 + k]))
    np.testing.assert_array_equal(run.y, y + k)
    known = np.isfinite(k[:, 0])
    assert run.slot[known].tolist() == (k[known, 0] % 3).tolist()


def test_a_lost_tick_keeps_its_row_and_a_long_gap_is_one(tmp_path):
    kept = [k for k in range(TICKS) if k != 5 and not 10 <= k < 20]
    gripper = [("/state", START + k * DT, joints(k, "gripper", effort=0)) for k in range(TICKS)]
    run = run_of(tmp_path, states(kept) + gripper + sent(), **STAMPED, y_fields=["effort[a]"])
    assert_rows(run, [*range(5), np.nan, *range(6, 10), np.nan, *range(20, TICKS)])
    assert run.slot[:10].tolist() == [k % 3 for k in range(10)]


def test_stamps_pair_what_was_recorded_out_of_order(tmp_path):
    late = np.random.default_rng(0).integers(-2 * DT, 2 * DT, size=(TICKS, 2)).tolist()
    v = [
        ("/governed_reference", START + k * DT + late[k][0], joints(k, position=100 + k))
        for k in range(TICKS)
    ]
    y = [("/y", START + k * DT + late[k][1], joints(k, effort=300 + k)) for k in range(TICKS)]
    parameters = {**STAMPED, **STAMPED_V, "y_type": JOINTS, "y_fields": ["effort[a]"]}
    assert_rows(run_of(tmp_path, states() + v + y, **parameters), range(TICKS), y=300)


def test_with_no_stamps_a_v_in_doubt_is_unknown_and_never_another_tick_s(tmp_path):
    x = [("/state", START + k * DT + MS, array(k, -k)) for k in range(TICKS)]
    v = sent(set(range(TICKS)) - {4, 5, 15}) + sent([4, 5], after=DT + 3 * MS // 2)
    run = run_of(tmp_path, x + v, slot_offset=1)
    expected = [np.nan if 4 <= k <= 6 or 15 <= k <= 23 else 100 + k for k in range(TICKS)]
    np.testing.assert_array_equal(run.v[:, 0], expected)
    assert (run.y, run.x.shape, run.slot[:3].tolist()) == (None, (TICKS, 2), [1, 2, 0])
    assert "counted from the bag's first state" in run.warnings[-1]


def test_with_no_governor_the_reference_stands_until_the_next(tmp_path):
    records = states() + sent([2, 12], "/reference")
    run = run_of(tmp_path, records, **STAMPED, y_fields=["effort[a] * 2"], y_lag=1, law="vector")
    np.testing.assert_array_equal(run.v[:, 0], [np.nan] * 2 + [102] * 10 + [112] * 18)
    np.testing.assert_array_equal(run.y[:, 0], [*range(402, 460, 2), np.nan])
    assert "v is read from reference" in run.warnings[0]


def test_a_restart_is_marked(tmp_path):
    again = [(topic, time + TICKS * DT, message) for topic, time, message in states() + sent()]
    run = run_of(tmp_path, states() + sent() + again, **STAMPED, y_fields=["effort[a]"])
    ticks = run.x[:, 0]
    assert np.isnan(ticks[TICKS]) and ticks[-1] == TICKS - 1
    assert set(np.diff(ticks)[np.isfinite(np.diff(ticks))]) == {1}
    assert_rows(run, ticks)


@pytest.mark.parametrize(
    ("topics", "parameters", "cause"),
    [
        ([], {}, "no message on /governed_reference"),
        (sent(), {"y_type": JOINTS}, "--remap y:=TOPIC"),
        (sent(), {"y_fields": ["effort[b]"]}, "y_fields: no message on /state can be read"),
    ],
)
def test_what_is_missing_is_named(tmp_path, topics, parameters, cause):
    with pytest.raises(InputError, match=cause):
        run_of(tmp_path, states() + topics, **STAMPED, **parameters)
