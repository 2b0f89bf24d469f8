"""How memory and time grow with the period N and the number of states n."""

import tempfile
import tracemalloc
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmark.models import chain
from benchmark.step import closed_loops, governed, references
from benchmark.timing import best_of, require, show
from periodic_rg_ros import Governor, compute_sets
from periodic_rg_ros.sets.summary import trade_off

PERIODS = (10, 30, 100, 300, 1000)
MASSES = (1, 2, 3, 4, 5, 6)
PLOT = Path("out/growth.png")


@dataclass(frozen=True)
class Point:
    seconds: float
    partial: int
    complete: int
    papers_partial: int
    file: int


def measure(masses: int, period: int) -> Point:
    model = chain(masses, period)
    seconds, sets = best_of(2, partial(compute_sets, model))
    complete = compute_sets(model, storage="complete")
    r = references(model, 2.0)
    one, other = closed_loops(sets.model, r, [governed(sets, r), governed(complete, r)], rounds=0)
    require(max(one.peak, other.peak) <= 1, "the governor crossed a limit")
    require(np.allclose(one.v, other.v, atol=1e-9), "v differs")
    with tempfile.TemporaryDirectory() as folder:
        sets.save(path := Path(folder, "sets.npz"))
        in_doubles = 2 * trade_off(sets).partial_bytes
        return Point(seconds, sets.nbytes, complete.nbytes, in_doubles, path.stat().st_size)


def robust_memory(period: int) -> int:
    """All that robust sets and a governor hold, after a period of steps."""
    model = chain(2, period)
    model = model.replace(E=model.B, w_max=0.02, x_error=np.full(4, 1e-3))
    tracemalloc.start()
    governor, x = Governor(compute_sets(model), v0=0), np.zeros(4)
    for k in range(period):
        step = governor.step(x, 2.0)
        x = model.A[k] @ x + model.B[k] @ step.v
        require(step.status == "limited" and abs(x).max() <= 1, "the robust governor failed")
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held


def plot(by_period: dict[int, Point], by_states: dict[int, Point]) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    columns = (
        (by_period, "period N, for Chain(2, N)", "log"),
        (by_states, "states n, for Chain(n/2, 36)", "linear"),
    )
    curves = {
        "complete": "complete storage",
        "papers_partial": "partial, by the paper's formula",
        "partial": "partial, as stored here",
    }
    for (memory, time), (points, label, scale) in zip(
        figure.subplots(2, 2).T, columns, strict=True
    ):
        for field, name in curves.items():
            memory.plot(
                list(points), [getattr(p, field) for p in points.values()], "o-", label=name
            )
        time.plot(list(points), [p.seconds for p in points.values()], "o-", color="black")
        memory.set(ylabel="bytes, in 8-byte numbers", xscale=scale, yscale="log")
        time.set(ylabel="compute_sets, CPU seconds", xlabel=label, xscale=scale, yscale="log")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.axes[1].legend(loc="lower right", fontsize="small")
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)


def main() -> None:
    print("Partial storage of Chain(2, N), from N = 100 to 1000 (target: at most 15x)")
    by_period = {period: measure(2, period) for period in PERIODS}
    for field, name in (("partial", "sets.nbytes"), ("file", "the file"), ("complete", "complete")):
        small, large = (getattr(by_period[period], field) for period in (100, 1000))
        met = None if field == "complete" else large <= 15 * small
        show(name, f"{small:,} to {large:,} bytes: {large / small:.1f}x", met)
    small, large = robust_memory(100), robust_memory(1000)
    figures = f"{small:,} to {large:,} bytes: {large / small:.1f}x"
    show("robust sets and their governor", figures, large <= 15 * small)
    plot(by_period, {2 * masses: measure(masses, 36) for masses in MASSES})
    show("plot", str(PLOT))
