"""`periodic-rg demo`, as a user runs it."""

import subprocess
import sys

import pytest

from periodic_rg_ros import compute_sets, load_model, replay_bag
from periodic_rg_ros.replay.playback import Playback
from periodic_rg_ros.report.replayed_run import replayed_run
from periodic_rg_ros.simulation.closed_loop import simulate
from periodic_rg_ros.simulation.examples import example_path, scenario_path
from periodic_rg_ros.simulation.limit_peaks import output_signals
from periodic_rg_ros.simulation.scenario import load_scenario
from support.bags import read_records


def periodic_rg(folder, *words):
    command = [sys.executable, "-m", "periodic_rg_ros", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def test_the_demo_prints_the_papers_peaks_saves_its_figure_and_records_a_bag(tmp_path):
    pytest.importorskip("rosbags")
    demo = periodic_rg(tmp_path, "demo", "--record", "run")
    assert (demo.returncode, demo.stderr) == (0, "")
    fixed, periodic = demo.stdout.split("Formulation 2")
    assert "0.97966" in fixed and "1.89000 CROSSED" in fixed
    assert "1.00000" in periodic
    assert (tmp_path / "out" / "demo_paper.png").read_bytes().startswith(b"\x89PNG")
    replay = periodic_rg(tmp_path, *demo.stdout.split("Replay: periodic-rg ")[1].split())
    assert replay.returncode == 0
    assert "45 outputs replayed, 45 recorded" in replay.stdout


def test_an_example_with_many_inputs_runs_by_name(tmp_path):
    demo = periodic_rg(tmp_path, "demo", "rendezvous", "-o", "figure.svg")
    assert (demo.returncode, demo.stderr) == (0, "")
    assert "thrust_x" in demo.stdout and "CROSSED" in demo.stdout
    assert [file.name for file in tmp_path.iterdir()] == ["figure.svg"]


def test_a_speed_zone_is_set_over_dds_as_in_the_simulation_and_replays(tmp_path):
    demo = periodic_rg(tmp_path, "demo", "warehouse", "--record", "run")
    assert (demo.returncode, demo.stderr) == (0, "")
    model = load_model(example_path("warehouse"))
    scenario = load_scenario(scenario_path("warehouse"))
    run = simulate(compute_sets(model), scenario.reference, 260, limits=scenario.limit_changes)
    sent = [r.message.data[0] for r in read_records(tmp_path / "run") if "governed" in r.topic]
    assert sent == run.v.ravel().tolist()
    assert replay_bag(tmp_path / "run", tmp_path / "run_params.yaml", tolerance=0).matches
    replayed = replayed_run(Playback(tmp_path / "run", tmp_path / "run_params.yaml"))
    judged = (output_signals(each)[0].limits.tolist() for each in (replayed, run))
    assert next(judged) == next(judged)
