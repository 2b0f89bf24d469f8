"""`periodic-rg export-c` as a user runs it."""

import re

import pytest

from periodic_rg_ros import Model, compute_sets
from periodic_rg_ros.cli.main import main
from periodic_rg_ros.export import tables
from support.random_plants import lag, paper
from support.source import ROOT


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds paper.npz, and an earlier export in out/."""
    monkeypatch.chdir(tmp_path)
    compute_sets(paper(), epsilon=0.05).save("paper.npz")
    (tmp_path / "out").mkdir()
    for suffix in "hc":
        (tmp_path / f"out/gov.{suffix}").write_text("earlier")
    return tmp_path


def refusal(folder, capsys, sets="paper.npz", output="out", name="gov", more=()):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    before = contents()
    assert main(["export-c", sets, "-o", output, f"--name={name}", *more]) == 2
    assert contents() == before
    shown = capsys.readouterr()
    assert shown.out == ""
    assert shown.err.count("\n") == 1
    return shown.err


def test_it_writes_the_same_two_files_each_time(folder):
    for output in ("out", "new/deep"):
        assert main(["export-c", "paper.npz", "-o", output, "--name", "gov"]) == 0
        assert sorted(path.name for path in (folder / output).iterdir()) == ["gov.c", "gov.h"]
    for file in ("gov.c", "gov.h"):
        assert (folder / "out" / file).read_text() == (folder / "new/deep" / file).read_text()
    header = (folder / "out/gov.h").read_text()
    assert "typedef double gov_real;" in header
    assert "void gov_init(gov_state *g);" in header
    step = "(gov_state *g, unsigned slot, const gov_real *x, const gov_real *r, gov_real *v);"
    assert f"int gov_step{step}" in header


def test_it_prints_what_the_manual_shows(folder, capsys):
    manual = (ROOT / "docs/export-c.md").read_text()
    ((command, shown),) = re.findall(
        r"```console\n\$ periodic-rg (.*?)\n(.*?)```", manual, re.DOTALL
    )
    assert main(command.split()) == 0
    assert capsys.readouterr().out == shown
    assert "typedef float pitch_real;" in (folder / "firmware/pitch.h").read_text()


@pytest.mark.parametrize(
    "name", ["", "2x", "my-gov", "a b", "../gov", "gov\n", "é", "_gov", "int", "a" * 51]
)
def test_a_name_that_c_cannot_take_is_refused(name, folder, capsys):
    assert "--name" in refusal(folder, capsys, name=name, output="new")


def test_sets_that_cannot_be_exported_are_refused(folder, capsys, monkeypatch):
    compute_sets(paper(B=None)).save("free.npz")
    assert "free.npz: these sets have no input" in refusal(folder, capsys, "free.npz")
    compute_sets(lag(x_trim=[7e6], y_trim=[0])).save("far.npz")
    assert "far.npz: single precision" in refusal(folder, capsys, "far.npz", more=["--float"])
    (folder / "junk.npz").write_text("junk")
    assert "junk.npz" in refusal(folder, capsys, "junk.npz")
    assert "absent.npz" in refusal(folder, capsys, "absent.npz", output="new")
    monkeypatch.setattr(tables, "MAX_NUMBERS", 100)
    compute_sets(paper(), storage="complete").save("large.npz")
    assert "Use storage: partial" in refusal(folder, capsys, "large.npz")


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (Model.family([lag(), lag(A=[[0.4]])]), "family"),
        (lag(C_measured=[[1]], measurement_error=[0.01]), "C_measured"),
        (lag(adjustable_limits=["y0"]), "adjustable_limits"),
    ],
)
def test_what_the_c_does_not_have_is_refused_by_name(model, named, folder, capsys):
    compute_sets(model).save("other.npz")
    assert named in refusal(folder, capsys, "other.npz")


@pytest.mark.parametrize("blocked", ["gov.h", "gov.c"])
def test_neither_file_changes_unless_both_can(blocked, folder, capsys):
    (folder / "out" / blocked).unlink()
    (folder / "out" / blocked).mkdir()
    assert blocked in refusal(folder, capsys)


def test_the_sets_file_is_never_overwritten(folder, capsys):
    assert "cannot be written" in refusal(folder, capsys, output="paper.npz")
    (folder / "paper.npz").rename("out/gov.c")
    assert "would overwrite" in refusal(folder, capsys, "out/gov.c")
