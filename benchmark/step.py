"""`Governor.step` against the same program through `linprog`, and against predictive control."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmark.baselines import LinprogGovernor, PredictiveControl
from benchmark.models import chain, example
from benchmark.timing import require, show
from periodic_rg_ros import Governor, Model, Sets, compute_sets
from periodic_rg_ros.arrays import Array
from periodic_rg_ros.simulation.plant import Plant

Control = Callable[[Array, Array], Array]
TICKS = 720
ROUNDS = 5


@dataclass(frozen=True)
class Run:
    seconds: float  # a step
    v: Array
    tracking_error: float  # root mean square of v - r
    peak: float  # the largest output over its limit


def references(model: Model, size: float) -> Array:
    """Steps, about half of which are out of reach."""
    levels = np.random.default_rng(0).uniform(-size, size, (TICKS // 40, model.n_inputs))
    return levels.repeat(40, axis=0)


def closed_loop(model: Model, r: Array, make: Callable[[], Control], rounds: int) -> Run:
    """Close the loop once, then time the controller alone on the same states."""
    control, plant, x, v, peak = make(), Plant(model), [], [], 0.0
    for t in range(len(r)):
        x.append(plant.x)
        v.append(control(plant.x, r[t]))
        peak = max(peak, float(np.abs(plant.step(v[-1]) / model.y_max[t % model.period]).max()))
    inputs, least = list(zip(x, r, strict=True)), float("inf")
    for _ in range(rounds):
        control, start = make(), time.process_time()
        for state, reference in inputs:
            control(state, reference)
        least = min(least, time.process_time() - start)
    return Run(least / len(r), np.array(v), float(np.sqrt(np.mean((v - r) ** 2))), peak)


def governed(sets: Sets, r: Array, law: str = "scalar") -> Run:
    def make() -> Control:
        step = Governor(sets, law, v0=np.zeros(sets.model.n_inputs)).step
        return lambda x, r: step(x, r).v

    run = closed_loop(sets.model, r, make, 4 * ROUNDS)
    require(run.peak <= 1, "the governor crossed a limit")
    return run


def against_linprog(name: str, model: Model, size: float) -> None:
    r, sets = references(model, size), compute_sets(model, storage="complete")
    slow = closed_loop(model, r, lambda: LinprogGovernor(sets), 2)
    complete, partial = governed(sets, r), governed(compute_sets(model, storage="partial"), r)
    require(np.allclose(complete.v, slow.v, atol=1e-5), f"{name}: linprog gives another v")
    require(np.allclose(complete.v, partial.v, atol=1e-9), f"{name}: the storages differ")
    faster, slower = slow.seconds / complete.seconds, partial.seconds / complete.seconds
    figures = f"{complete.seconds * 1e6:.1f} us against {slow.seconds * 1e6:.0f} us: {faster:.0f}x"
    show(f"{name}, complete", figures, faster >= 50)
    show(f"{name}, partial", f"{partial.seconds * 1e6:.1f} us: {slower:.2f}x complete", slower <= 3)


def against_predictive_control(name: str, model: Model) -> None:
    r, sets = references(model, 2.0), compute_sets(model)
    slow = closed_loop(model, r, lambda: PredictiveControl(sets), 2)
    figures = f"{slow.seconds * 1e6:.0f} us, error {slow.tracking_error:.3f}, peak {slow.peak:.4f}"
    show(f"{name}, OSQP", figures)
    for law in ("scalar", "command"):
        run = governed(sets, r, law)
        faster = slow.seconds / run.seconds
        figures = f"{run.seconds * 1e6:.1f} us, error {run.tracking_error:.3f}, peak {run.peak:.4f}"
        show(f"{name}, {law}", f"{figures}: {faster:.0f}x", faster >= 5)


def main() -> None:
    print("Governor.step against linprog (targets: 50x; partial within 3x of complete)")
    against_linprog("paper", example("paper"), 0.25)
    against_linprog("Chain(2, 36)", chain(2, 36), 2.0)
    print("Governor.step, partial storage, against predictive control (target: 5x)")
    against_predictive_control("Chain(2, 36)", chain(2, 36))
    against_predictive_control("the same, two inputs", chain(2, 36, driven=2))
