"""Replay against the library's own loop, on the clock that the node would have had."""

import csv
import re
import shutil
import tracemalloc

import numpy as np
import pytest
from bags.make_joints import EPOCH, LOST, MS, NOT_A_NUMBER, SAMPLE, TICKS, array, joints, paper_sets

from periodic_rg_ros import Governor, compute_sets, load_model, replay_bag
from periodic_rg_ros.cli.main import main
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.messages.fields import stamp_of
from periodic_rg_ros.simulation.examples import example_path
from periodic_rg_ros.simulation.plant import Plant
from support.bags import JOINTS_BAG, JOINTS_PARAMS, read_records, write_records, write_sections
from support.source import ROOT

JOINTS = read_parameters(JOINTS_PARAMS)["reference_governor"]
RECORDS = read_records(JOINTS_BAG)
OUTPUT = "/governed_reference"


@pytest.fixture(scope="module")
def sets_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("sets") / "periodic.npz"
    paper_sets().save(path)
    return path


@pytest.fixture
def params(tmp_path, sets_file):
    """Writes the committed bag's parameters, with changes."""

    def write(**changes):
        keys = {**JOINTS, "sets_file": str(sets_file), **changes}
        return write_sections(tmp_path / "params.yaml", {"reference_governor": keys})

    return write


def command(bag, params, *more):
    return main(["replay", str(bag), "--params", str(params), *map(str, more)])


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def efforts(records):
    return [record.message.effort[0] for record in records if record.topic == OUTPUT]


def labels(records):
    return [(stamp_of(r.message), r.message.name) for r in records if r.topic == OUTPUT]


def test_the_committed_bag_matches_its_recorded_outputs(params, capsys):
    summary = replay_bag(JOINTS_BAG, params(), tolerance=1e-9)
    assert summary.matches, str(summary)
    assert summary.ticks == summary.comparison.recorded == TICKS
    assert summary.statuses["held"] == summary.missed_ticks == len(LOST | NOT_A_NUMBER)
    assert (summary.rejected_messages, summary.mismatch_ticks) == (1, 0)
    assert command(JOINTS_BAG, params(), "--compare") == 0
    assert capsys.readouterr() == (f"{summary}\n", "")


def test_the_csv_has_a_row_for_each_tick(params, tmp_path):
    replay_bag(JOINTS_BAG, params(), tmp_path / "out.csv")
    rows = table(tmp_path / "out.csv")
    assert [int(row["slot"]) for row in rows] == [tick % 3 for tick in range(TICKS)]
    assert [float(row["v:v0"]) for row in rows] == pytest.approx(efforts(RECORDS), abs=1e-9)
    assert {tick for tick, row in enumerate(rows) if not row["x:x0"]} == LOST | NOT_A_NUMBER
    assert (rows[1]["time"], rows[1]["stamp"]) == ("1700000000.040000000", "100.020000000")


@pytest.mark.parametrize("name", ["out", "out.mcap", "out.db3"])
def test_the_bag_has_what_the_node_publishes(params, tmp_path, name):
    replay_bag(JOINTS_BAG, params(), tmp_path / name)
    records = read_records(tmp_path / name)
    assert efforts(records) == pytest.approx(efforts(RECORDS), abs=1e-9)
    assert labels(records) == labels(RECORDS)
    slots = [r.message.data[0] for r in records if r.topic == "/reference_governor/status"]
    assert slots == [tick % 3 for tick in range(TICKS)]


@pytest.mark.parametrize("name", ["out.csv", "out.mcap"])
def test_two_runs_give_the_same_bytes(params, tmp_path, name):
    replay_bag(JOINTS_BAG, params(), tmp_path / name)
    first = (tmp_path / name).read_bytes()
    replay_bag(JOINTS_BAG, params(), tmp_path / name)
    assert (tmp_path / name).read_bytes() == first


def test_the_defaults_give_the_library_s_trace_and_names_stay_text(tmp_path):
    model = load_model(example_path("paper")).replace(
        state_names=["=1+1", "a,b"], input_names=["@v"], output_names=["-y"]
    )
    sets = compute_sets(model)
    sets.save(tmp_path / "beside.npz")
    plant, governor, records, trace = Plant(model), Governor(sets), [], []
    for tick in range(30):
        r = 0.15 if tick < 10 else -0.4
        records += [("/reference", tick, array(r)), ("/state", tick, array(*plant.x))]
        trace.append(governor.step(plant.x, [r]).v[0])
        plant.step(trace[-1:])
    params = write_sections(tmp_path / "params.yaml", {"/**": {"sets_file": "beside.npz"}})
    replay_bag(write_records(tmp_path / "in.db3", records), params, tmp_path / "out.csv")
    rows = table(tmp_path / "out.csv")
    assert [float(row["v:@v"]) for row in rows] == trace
    assert {"x:=1+1", "x:a,b"} < rows[0].keys()
    assert {row["limiting"][:3] for row in rows} - {""} == {"'-y"}


def test_progress_counts_up_to_its_total(params):
    calls = []
    replay_bag(JOINTS_BAG, params(), progress=lambda *call: calls.append(call))
    total = len(RECORDS) - TICKS
    assert calls == [(done, total) for done in range(1, total + 1)]


def at_rest(ticks, start=EPOCH):
    """States of a plant at rest, each received at its stamp."""
    times = [start + tick * SAMPLE for tick in ticks]
    return [("/state", time, joints(time, "position", hip=0.0, knee=0.0)) for time in times]


@pytest.mark.parametrize("use_sim_time", [False, True])
def test_with_no_clock_topic_the_timer_runs_on_the_bag_s_time(params, tmp_path, use_sim_time):
    camera = ("/camera", EPOCH + 24 * SAMPLE + 15 * MS, array())
    bag = write_records(tmp_path / "in.mcap", [*at_rest([*range(20), 22]), camera])
    replay_bag(bag, params(use_sim_time=use_sim_time), tmp_path / "out.csv")
    held = [row for row in table(tmp_path / "out.csv") if row["status"] == "held"]
    assert [(row["slot"], float(row["time"])) for row in held] == [
        ("2", 100.41),
        ("0", 100.43),
        ("2", 100.47),
        ("0", 100.49),
    ]


def test_a_paused_simulation_holds_nothing_but_a_stalled_recording_does(params, tmp_path):
    pause = RECORDS[len(RECORDS) // 2].time_ns
    paused = [r._replace(time_ns=r.time_ns + 1000 * MS * (r.time_ns > pause)) for r in RECORDS]
    bag = write_records(tmp_path / "in.mcap", paused)
    assert replay_bag(bag, params(), tolerance=1e-9).matches
    assert replay_bag(bag, params(use_sim_time=False, trigger="timer")).statuses["held"] > 50


def test_a_simulator_reset_starts_afresh(params, tmp_path):
    again = [record._replace(time_ns=record.time_ns + 2000 * MS) for record in RECORDS]
    summary = replay_bag(
        write_records(tmp_path / "in.mcap", RECORDS + again), params(), tolerance=1e-9
    )
    assert summary.matches, str(summary)
    assert (summary.restarts, summary.ticks) == (1, 2 * TICKS)


def test_a_recorder_whose_clock_leaps_by_years_still_ends(params, tmp_path):
    records = at_rest(range(20)) + at_rest(range(20), 1_700_000_000_000 * MS)
    summary = replay_bag(write_records(tmp_path / "in.mcap", records), params(trigger="timer"))
    assert 39 <= summary.ticks <= 42


def test_memory_does_not_grow_with_the_bag(params, tmp_path):
    def peak(ticks):
        bag = write_records(tmp_path / f"{ticks}.db3", at_rest(range(ticks)))
        tracemalloc.start()
        try:
            assert replay_bag(bag, params(), tmp_path / "out.csv").ticks == ticks
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(3)
    assert peak(2000) < peak(500) + 1500 * 50  # a kept tick would take some 1000 bytes


def altered(tmp_path, change):
    """The committed bag, with `change` applied to the list of its outputs."""
    records = read_records(JOINTS_BAG)
    outputs = [record for record in records if record.topic == OUTPUT]
    change(outputs)
    return write_records(tmp_path / "in.mcap", [r for r in records if r.topic != OUTPUT] + outputs)


def setting(effort):
    return lambda outputs: setattr(outputs[9].message, "effort", np.array(effort))


def test_a_difference_past_the_tolerance_exits_1(params, tmp_path, capsys):
    bag = altered(tmp_path, setting([efforts(RECORDS)[9] + 1e-3]))
    assert command(bag, params(), "--tolerance", 2e-3) == 0
    assert command(bag, params(), "--tolerance", 5e-4, "-o", tmp_path / "out.csv") == 1
    assert "The first is output 10" in capsys.readouterr().out
    assert len(table(tmp_path / "out.csv")) == TICKS


@pytest.mark.parametrize(
    "change",
    [list.pop, lambda outputs: outputs.append(outputs[-1]), setting([np.nan]), setting([])],
    ids=["missing", "surplus", "nan", "empty"],
)
def test_no_tolerance_excuses_an_output_that_has_no_partner(params, tmp_path, change):
    assert command(altered(tmp_path, change), params(), "--tolerance", 1e9) == 1


def test_nothing_to_compare_is_never_a_match(params, tmp_path):
    assert not replay_bag(JOINTS_BAG, params()).matches
    with pytest.raises(InputError, match=f"no message on {OUTPUT}"):
        replay_bag(altered(tmp_path, list.clear), params(), tolerance=1)


def test_a_bag_with_no_reference_says_so(params):
    summary = replay_bag(JOINTS_BAG, params(), remap={"reference": "goal"})
    assert (
        "no message on /goal. Of the type std_msgs/msg/Float64MultiArray it has /reference"
        in (summary.warnings[0])
    )


def test_a_namespace_and_remappings_find_the_topics(params, tmp_path):
    names = {"/state": "/joint_states", "/clock": "/clock"}
    moved = [r._replace(topic=names.get(r.topic, f"/arm{r.topic}")) for r in RECORDS]
    bag = write_records(tmp_path / "in.mcap", moved)
    options = "--namespace", "arm", "-r", "state:=/joint_states", "--compare"
    assert command(bag, params(), *options) == 0


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, ["--namespace", "arm"], "no message on /arm/state. Of the type"),
        ({}, ["-r", "stat:=/x"], "cannot remap stat"),
        ({}, ["-r", "state:=reference"], "two of the node's topics"),
        ({}, ["-r", "state:=a b"], "not a ROS name"),
        ({}, ["--tolerance", "nan"], "the tolerance is nan"),
        ({}, ["--sets", "absent.npz"], "absent.npz"),
        ({"state_type": "nav_msgs/msg/Odometry"}, [], "has the type sensor_msgs/msg/JointState"),
        ({"state_fields": ["position[hip]", "position[toe]"]}, [], "no state on /state could be"),
        ({"state_fields": ["position[0]", "pose.x"]}, [], "params.yaml: state_fields"),
        ({"output_type": "my_msgs/msg/Command"}, [], "my_msgs/msg/Command"),
        ({"slot_sorce": "count"}, [], "Did you mean 'slot_source'"),
        ({"sets_file": ""}, [], "sets_file: is not set"),
    ],
)
def test_bad_input_names_its_cause_and_damages_nothing(
    params, tmp_path, capsys, changes, options, cause
):
    output = tmp_path / "out.csv"
    output.write_text("older")
    assert command(JOINTS_BAG, params(**changes), "-o", output, *options) == 2
    assert cause in capsys.readouterr().err
    assert output.read_text() == "older"
    assert {file.name for file in tmp_path.iterdir()} == {"out.csv", "params.yaml"}


@pytest.mark.parametrize("output", ["bag", "bag/joints.mcap", "bag/more.mcap", "link.csv"])
def test_the_input_is_never_the_output(params, tmp_path, output):
    (tmp_path / "bag").mkdir()
    (tmp_path / "link.csv").symlink_to(shutil.copy(JOINTS_BAG, tmp_path / "bag"))
    with pytest.raises(InputError, match="another path"):
        replay_bag(tmp_path / "bag", params(), tmp_path / output)
    assert [file.read_bytes() for file in (tmp_path / "bag").iterdir()] == [JOINTS_BAG.read_bytes()]


def test_the_manual_names_every_option_and_column(params, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["replay", "--help"])
    usage = capsys.readouterr().out.split("\n\n")[0]
    replay_bag(JOINTS_BAG, params(), tmp_path / "out.csv")
    columns = [re.sub(":.*", ":NAME", name) for name in table(tmp_path / "out.csv")[0]]
    options = set(re.findall(r"[ \[](--?[a-z]+)", usage)) - {"-h"}
    manual = (ROOT / "docs/replay.md").read_text("utf-8")
    assert "--compare" in options
    assert [name for name in [*options, *columns] if f"`{name}" not in manual] == []
