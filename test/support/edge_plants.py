"""Random plants with trims on and near limits, one-sided limits and mixed units."""

import numpy as np
from scipy.linalg import block_diag

from periodic_rg_ros import Error, Model, compute_sets
from support.brute_force import Loop
from support.random_plants import random_model


def in_units(model, rng, inputs=False):
    """The same plant, with each state and output in a unit of its own."""
    x, y = (10 ** rng.uniform(-4, 4, size) for size in (model.n_states, model.n_outputs))
    v = 10 ** rng.uniform(-3, 3, model.n_inputs) if inputs else np.ones(model.n_inputs)
    return model.replace(
        A=x[:, None] * model.A / x,
        B=x[:, None] * model.B / v,
        C=y[:, None] * model.C / x,
        D=y[:, None] * model.D / v,
        y_min=y * model.y_min,
        y_max=y * model.y_max,
    )


def edge_plant(seed, inputs=None):
    """Sets of a plant whose first lower limit is ordinary, near the trim, on it, or absent."""
    for attempt in range(50):
        rng = np.random.default_rng([seed, attempt])
        model = random_model(1000 * attempt + seed, inputs)
        lower = model.y_min.copy()
        lower[0, 0] = (lower[0, 0], -1e-3, -1e-9, 0.0, -np.inf)[seed % 5]
        try:
            return compute_sets(in_units(model.replace(y_min=lower), rng, inputs is not None))
        except Error:  # not every such plant has sets
            continue
    raise AssertionError("no plant has sets")


def side_by_side(one, other):
    """Two plants of one period that share nothing."""
    period = np.lcm(one.period, other.period)
    slots = [(k % one.period, k % other.period) for k in range(period)]
    given = {
        key: [block_diag(getattr(one, key)[i], getattr(other, key)[j]) for i, j in slots]
        for key in "ABCD"
    }
    for key in ("y_min", "y_max"):
        given[key] = [np.append(getattr(one, key)[i], getattr(other, key)[j]) for i, j in slots]
    return Model(**given)


def state_sizes(sets):
    """About how large each state is where it meets a limit."""
    model = sets.model
    width = np.where(np.isfinite(model.y_min), model.y_max - model.y_min, model.y_max)
    return 1 / np.abs(model.C / width[:, :, None]).max(axis=(0, 1))


def steady(model, v):
    """The state in timeslot 0, and a period's outputs, after v has been held for long."""
    loop = Loop(model)
    outputs = [loop.step(v) for _ in range(150 * model.period)]
    return loop.x, np.array(outputs[-model.period :])


def reach(model, direction):
    """How many times `direction` can be held with no limit crossed in steady state."""
    y = steady(model, direction)[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(y > 0, model.y_max / y, np.where(y < 0, model.y_min / y, np.inf)).min()


def some_way(sets, rng):
    """An input that takes the steady state from the trim exactly to a limit."""
    model = sets.model
    for _ in range(200):
        direction = rng.normal(size=model.n_inputs) / np.abs(
            model.B / state_sizes(sets)[:, None]
        ).max(axis=(0, 1))
        if 1e-2 < (times := reach(model, direction)) < np.inf:
            return times * direction
    raise AssertionError("no way leads to a limit")


def excesses(model, outputs):
    """For each tick and output, how far it is past a limit, as a share of its upper limit."""
    slots = np.arange(len(outputs)) % model.period
    y, low, high = np.array(outputs), model.y_min[slots], model.y_max[slots]
    return np.maximum(y - high, low - y) / high


def governed(governor, x0, references, push=0.0):
    """The steps and the outputs of a closed loop, with an undeclared push on each tick."""
    loop, steps, outputs = Loop(governor.sets.model, x0), [], []
    for r in references:
        steps.append(governor.step(loop.x, r))
        outputs.append(loop.step(steps[-1].v))
        loop.x = loop.x + push
    return steps, np.array(outputs)


def ungoverned(model, x0, references):
    loop = Loop(model, x0)
    return np.array([loop.step(np.atleast_1d(r)) for r in references])
