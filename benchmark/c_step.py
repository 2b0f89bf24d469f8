"""The exported C step against `Governor.step`, on the paper's example. Needs `cc`."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmark.models import example
from benchmark.timing import best_of, require, show
from periodic_rg_ros import Governor, Sets, Status, compute_sets
from periodic_rg_ros.arrays import Array
from periodic_rg_ros.export.source import Export, export
from periodic_rg_ros.sets.summary import trade_off
from periodic_rg_ros.simulation.plant import Plant

TICKS = 720
LAPS = 200  # of the run in each timing of the C, which the clock could not otherwise resolve
ROUNDS = 10
TARGET = 20

# Compiled apart from the governor, so that no step is inlined or left out.
RUNNER = """
#include "gov.h"

void run(unsigned laps, unsigned ticks, const gov_real *x, const gov_real *r, gov_real *v,
         int *status)
{
    gov_state g;
    while (laps--) {
        gov_init(&g);
        for (unsigned t = 0; t < ticks; ++t) {
            status[t] = gov_step(&g, t % gov_PERIOD, x + t * gov_STATES, r + t, v + t);
        }
    }
}
"""


def _python(sets: Sets, r: Array) -> tuple[float, Array, Array, list[int]]:
    """Close the loop once, then time the governor alone on the same states."""
    governor, plant, x, steps = Governor(sets), Plant(sets.model), [], []
    for reference in r:
        x.append(plant.x)
        steps.append(governor.step(plant.x, reference))
        plant.step(steps[-1].v)
    inputs = list(zip(x, r, strict=True))

    def run() -> None:
        governor.reset()
        for state, reference in inputs:
            governor.step(state, reference)

    statuses = [list(Status).index(step.status) for step in steps]
    return best_of(ROUNDS, run)[0] / TICKS, np.array(x), np.array([s.v for s in steps]), statuses


def _c(files: Export, x: Array, r: Array) -> tuple[float, Array, list[int]]:
    with tempfile.TemporaryDirectory() as folder:
        files.write(Path(folder))
        Path(folder, "run.c").write_text(RUNNER)
        command = ["cc", "-std=c99", "-O2", "-shared", "-fPIC", "gov.c", "run.c", "-o", "gov.so"]
        subprocess.run(command, cwd=folder, check=True)
        library = ctypes.CDLL(str(Path(folder, "gov.so")))
    v, statuses = np.zeros_like(r), np.zeros(TICKS, np.intc)
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in (x, r, v, statuses)]
    seconds, _ = best_of(ROUNDS, lambda: library.run(LAPS, TICKS, *pointers))
    return seconds / (LAPS * TICKS), v, statuses.tolist()


def measure() -> dict[str, dict[str, float]]:
    """For each storage: seconds a step, their ratio, and the bytes of the tables."""
    # Steps, about half of which are out of reach.
    r = np.random.default_rng(0).uniform(-0.25, 0.25, (TICKS // 40, 1)).repeat(40, axis=0)
    figures = {}
    for storage in ("partial", "complete"):
        sets = compute_sets(example("paper"), storage=storage)
        python_seconds, x, expected, expected_statuses = _python(sets, r)
        files, paper = export(sets, "gov"), compute_sets(sets.model, minimal=False)
        c_seconds, v, statuses = _c(files, x, r)
        require(statuses == expected_statuses, f"{storage}: the C gives other statuses")
        require(np.abs(v - expected).max() < 1e-12, f"{storage}: the C gives another v")
        figures[storage] = {
            "python_seconds": python_seconds,
            "c_seconds": c_seconds,
            "faster": python_seconds / c_seconds,
            "double_bytes": files.cost.table_bytes,
            "float_bytes": export(sets, "gov", single=True).cost.table_bytes,
            "paper_bytes": getattr(trade_off(paper), f"{storage}_bytes"),
        }
    return figures


def main() -> None:
    print(f"The exported C (cc -O2) against Governor.step, the paper's example (target: {TARGET}x)")
    for storage, each in measure().items():
        times = f"{each['c_seconds'] * 1e9:.0f} ns against {each['python_seconds'] * 1e6:.1f} us"
        show(f"{storage}, a step", f"{times}: {each['faster']:.0f}x", each["faster"] >= TARGET)
        sizes = f"{each['float_bytes']} in float, {each['double_bytes']} in double"
        show(f"{storage}, bytes of all tables", f"{sizes}; the paper's H: {each['paper_bytes']}")


if __name__ == "__main__":
    main()
