"""`compute` and `verify`."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios

import numpy as np
import pytest

from periodic_rg_ros import Model, load_sets
from periodic_rg_ros.model.options import SetOptions
from support.commands import command, paper, refusal, saved, unsound
from support.source import ROOT


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_example_is_computed_quietly_and_proved():
    result = command("compute", "paper", "-o", "new/sets.npz")
    assert (result.code, result.err) == (0, "")
    assert "12 rows" in result.out
    assert load_sets("new/sets.npz").options == paper().options
    proof = command("verify", "new/sets.npz")
    assert proof.code == 0
    assert "Proved" in proof.out and "worst residual" in proof.out


def test_options_override_the_file():
    flags = "--formulation periodic --segments 2 --epsilon 0.1 --storage complete --no-minimal"
    assert command("compute", "paper", "-o", "s", *flags.split()).code == 0
    assert load_sets("s").options == SetOptions("periodic", 0.1, "complete", 2, False)


def test_a_file_comes_before_the_example_of_its_name():
    Model(A=0.5, y_max=1, y_min=-1).save("paper")
    assert command("compute", "paper", "-o", "s").code == 0
    assert load_sets("s").model.period == 1


def test_no_input_is_overwritten_under_any_name(tmp_path):
    np.savez("m.npz", A=[[0.5]], y_max=[1.0], y_min=[-1.0])
    (tmp_path / "m.yaml").write_text("matrices_file: m.npz\n")
    os.symlink("m.yaml", "soft")
    os.link("m.yaml", "hard")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for output in ("m.yaml", "./new/../m.yaml", "soft", "hard", "m.npz"):
        assert "would overwrite" in refusal("compute", "m.yaml", "-o", output)
    assert "would overwrite" in refusal("compute", "m.npz", "-o", "m.npz")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_refusal_names_the_file_and_keeps_the_old_output(tmp_path):
    Model(A=1.5, y_max=1).save("unstable.yaml")
    (tmp_path / "s").write_text("old")
    assert "unstable.yaml: The loop is not" in refusal("compute", "unstable.yaml", "-o", "s")
    assert "epsilon: is -0.001" in refusal("compute", "paper", "-o", "s", "--epsilon", "-1e-3")
    assert "gone.yaml" in refusal("compute", "gone.yaml", "-o", "s")
    assert "satellite" in refusal("compute", "satelite", "-o", "s")
    assert (tmp_path / "s").read_text() == "old"


def test_a_terminal_shows_progress_and_an_interruption_writes_nothing(tmp_path):
    c, s = 0.9999999 * np.cos(1e-3), 0.9999999 * np.sin(1e-3)
    A = np.kron(np.diag([1, 0.9999999, 0.9999998]), [[c, -s], [s, c]])
    Model(A=A, C=np.ones((1, 6)), y_min=-1, y_max=1).save("slow.yaml")
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    words = ["compute", tmp_path / "slow.yaml", "-o", tmp_path / "s"]
    program = [sys.executable, "-m", "periodic_rg_ros", *words]
    with subprocess.Popen(program, stderr=theirs, cwd=ROOT) as process:
        os.close(theirs)  # so that reading fails at once if the process ends
        try:
            shown = b""
            while b" rows [" not in shown:
                assert select.select([ours], [], [], 60)[0], shown
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGTERM)  # a background job ignores SIGINT
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(ours)
    assert os.listdir(tmp_path) == ["slow.yaml"]


@pytest.mark.parametrize("widening", [1.001, -1])
def test_unsound_sets_exit_1(tmp_path, widening):
    result = command("verify", unsound(tmp_path, widening))
    assert result.code == 1
    assert "unsound.npz: NOT proved" in result.out


@pytest.mark.parametrize("words", ["inspect", "verify", "simulate", "report -o page.html"])
def test_a_damaged_or_foreign_sets_file_is_refused(tmp_path, words):
    name, *options = words.split()
    path = saved("paper", tmp_path)
    path.write_bytes(path.read_bytes()[:-200])
    assert "sets.npz: the sets file is damaged" in refusal(name, path, *options)
    paper().save("model.yaml")
    assert "periodic-rg compute" in refusal(name, "model.yaml", *options)
    assert not os.path.exists("page.html")
