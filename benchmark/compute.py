"""`compute_sets` against Algorithm 1 on `linprog`, and `verify_sets` on the largest models."""

import tracemalloc
from functools import partial

import numpy as np

from benchmark.baselines import algorithm_1
from benchmark.models import chain, example
from benchmark.timing import best_of, require, show
from periodic_rg_ros import Model, compute_sets, verify_sets
from periodic_rg_ros.sets.containment import excess

AGREEMENT = 1e-6  # HiGHS keeps constraints to 1e-7


def against_the_baseline(masses: int, period: int) -> float:
    model = chain(masses, period)
    slow, (H, h) = best_of(1, partial(algorithm_1, model, model.options.epsilon))
    fast, sets = best_of(7, partial(compute_sets, model))
    ours = sets.halfspaces(0)
    for inner, outer in ((ours, (H, h)), ((H, h), ours)):
        gap = excess(*inner, *outer, AGREEMENT, lambda: None)
        require(np.max(gap) <= AGREEMENT, f"the sets of Chain({masses}, {period}) differ")
    figures = f"{len(ours[1])} rows, {fast * 1e3:.1f} ms against {slow:.1f} s: {slow / fast:.0f}x"
    show(f"Chain({masses}, {period})", figures, slow / fast >= 100)
    return slow


def within(name: str, model: Model, allowed: float) -> None:
    seconds, sets = best_of(2, partial(compute_sets, model))
    tracemalloc.start()
    compute_sets(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    proving, proof = best_of(1, partial(verify_sets, sets))
    require(proof.ok, f"{name}: {proof}")
    figures = (
        f"{len(sets.halfspaces(0)[1])} rows, {seconds:.2f} s = {seconds / allowed:.3f} of it, "
        f"{peak / 1e6:.0f} MB allocated; verify {proving:.1f} s = {proving / allowed:.2f} of it"
    )
    show(name, figures, seconds <= allowed and peak < 1e9)


def main() -> None:
    print("compute_sets against Algorithm 1 on linprog (target: 100x)")
    allowed = [against_the_baseline(*size) for size in ((2, 36), (3, 30), (4, 36))][-1]
    print("Large models against that baseline's time for Chain(4, 36) (target: within it, 1 GB)")
    for size in ((4, 120), (6, 120), (2, 1000)):
        within(f"Chain{size}", chain(*size), allowed)
    for name in ("satellite", "rendezvous"):
        within(name, example(name), allowed)
