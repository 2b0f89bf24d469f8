"""The pages on the command line and the figures stay true."""

import json
import re
import runpy

import matplotlib
import pytest

from periodic_rg_ros import plots
from periodic_rg_ros.cli.main import main
from support.commands import command
from support.snippets import DOCS, run_snippets

REFERENCE = (DOCS / "command-line.md").read_text(encoding="utf-8")


def test_the_snippets_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    run_snippets("command-line.md")
    run_snippets("figures.md")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "report.html").exists() and (tmp_path / "mine.png").exists()


@pytest.mark.parametrize("name", ["compute", "inspect", "verify", "simulate", "report"])
def test_every_option_is_documented(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    options = set(re.findall(r"--\w[\w-]*", capsys.readouterr().out))
    assert options - set(re.findall(r"--\w[\w-]*", REFERENCE)) <= {"--output"}


def test_every_key_and_function_is_documented():
    keys = json.loads(command("inspect", "paper", "--json").out)
    assert [key for key in keys if f"`{key}`" not in REFERENCE] == []
    page = (DOCS / "figures.md").read_text(encoding="utf-8")
    assert [name for name in plots.__all__ if f"`{name}" not in page] == []


def test_the_script_draws_the_papers_figures(tmp_path):
    script = runpy.run_path(str(DOCS / "paper_figures.py"))
    script["main"](tmp_path)
    drawn = [path.name for path in tmp_path.iterdir()]
    assert len(drawn) == 4 and all((DOCS / "img" / name).exists() for name in drawn)
    ends = [line.get_xydata()[-1].tolist() for line in script["trade_off_figure"]().axes[0].lines]
    assert ends == [
        [n * (2 * m + 2 * n - 1), 4 * 2 * (n + 1) * (m - n)] for n, m in ((1, 58), (4, 28))
    ]
