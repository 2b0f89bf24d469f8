"""Output feedback on the three nodes, and then through the tools that read its bag."""

import csv
import subprocess
import sys

from support.commands import command


def test_the_driveline_runs_over_dds_and_replays_exactly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = [sys.executable, "-m", "periodic_rg_ros", "demo", "driveline", "--record", "run"]
    demo = subprocess.run(words, capture_output=True, text=True, timeout=300)
    assert (demo.returncode, demo.stderr) == (0, "")
    assert "estimating 2" in demo.stdout and "kept every limit" in demo.stdout

    replay = command(*demo.stdout.split("Replay: periodic-rg ")[1].split(), "-o", "ticks.csv")
    assert replay.code == 0 and "400 outputs replayed, 400 recorded" in replay.out
    with open("ticks.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["estimate:twist"], rows[1]["m:load_speed"]) == ("", "nan")
    assert 0.17 < float(rows[60]["estimate:twist"]) < 0.2
