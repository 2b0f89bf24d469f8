"""Work that is too large is known before it starts."""

import subprocess
import sys

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, compute_sets
from periodic_rg_ros.cli import inspect
from periodic_rg_ros.sets import compute
from support.commands import command
from support.random_plants import lag, paper

CAPPED = (
    "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30));"
    "from periodic_rg_ros.cli.main import main; sys.exit(main())"
)


def fifty_states(**more):
    A = 0.7 * np.eye(50) + 0.2 * np.eye(50, k=1)
    return Model(A=A, B=np.ones((50, 1)), y_min=[-1] * 50, y_max=[1] * 50, **more)


def stop(_progress):
    raise KeyboardInterrupt


def out_of_memory(*_arguments):
    raise MemoryError


def test_too_little_memory_is_one_message(tmp_path):
    fifty_states().save(path := tmp_path / "model.yaml")
    path.write_text(path.read_text().replace("period: 1", "period: 8000"))
    words = [sys.executable, "-c", CAPPED, "compute", path, "-o", tmp_path / "sets.npz"]
    result = subprocess.run(words, capture_output=True, text=True, check=False, timeout=120)
    assert result.returncode == 2 and len(result.stderr.splitlines()) == 1
    assert "of memory" in result.stderr and "fewer than 8000 timeslots" in result.stderr


@pytest.mark.parametrize(
    ("more", "storage", "message"),
    [
        ({}, "complete", "Complete storage.*Use storage: partial"),
        ({"E": [[1.0]], "w_max": [0.01]}, "partial", "disturbance.*period 1"),
        ({"x_error": [0.01]}, "partial", "x_error.*fewer than 100000 timeslots"),
    ],
)
def test_tables_that_grow_with_the_period_squared_are_refused_first(more, storage, message):
    with pytest.raises(Error, match=message):
        compute_sets(lag(period=100_000, **more), storage=storage, progress=stop)


@pytest.mark.parametrize(
    ("model", "formulation", "cure"),
    [
        (lag(input_delay=390), "fixed", "input_delay"),
        (fifty_states(period=100), "fixed", "drop the fast states"),
        (lag(period=100), "periodic", "segments"),
    ],
)
def test_long_work_is_announced_first_with_a_cure_that_applies(model, formulation, cure):
    with pytest.warns(UserWarning, match=cure) as warned, pytest.raises(KeyboardInterrupt):
        compute_sets(model, formulation, progress=stop)
    assert ("segments" in str(warned[0].message)) == (formulation == "periodic")


def test_every_phase_reports_progress():
    seen = []
    compute_sets(paper(E=[[1], [0]], w_max=[0.01]), storage="complete", progress=seen.append)
    assert list(dict.fromkeys(progress.stage for progress in seen)) == [
        "reading the limits",
        "lifting",
        "scaling",
        "following disturbances",
        "summing disturbances",
        "finding the steady states",
        "looking ahead",
        "pruning",
        "storing",
    ]


def test_memory_that_runs_out_all_the_same(monkeypatch):
    monkeypatch.setattr(inspect, "facts", out_of_memory)
    result = command("inspect", "paper")
    assert result.code == 2 and result.err.startswith("periodic-rg: out of memory")
    monkeypatch.setattr(compute, "first_set", out_of_memory)
    with pytest.raises(Error, match="Out of memory"):
        compute_sets(paper())
