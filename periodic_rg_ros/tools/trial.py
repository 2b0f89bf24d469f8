"""A run that puts the sets to work, for users who give no reference or start of their own."""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.lifting import multipliers
from periodic_rg_ros.sets.programs import column_sizes, maximise
from periodic_rg_ros.sets.sets import Sets, tables_of
from periodic_rg_ros.sets.summary import constant_references
from periodic_rg_ros.tools.equilibrium import Equilibrium

_SETTLED = 0.02  # the share of a transient that is left when the next step comes
_SHORTEST, _LONGEST = 15, 3000  # ticks between steps: enough to see, and quick to run
_NEAR, _BEYOND = 0.9, 1.3  # the steps, as shares of the way to the last reachable reference
_INSIDE = 0.99  # how far toward the set's edge a free response starts


def settling_ticks(sets: Sets) -> int:
    """About how long a transient lasts."""
    model = sets.model
    decay = float(abs(multipliers(model.A)[0]))
    periods = math.log(_SETTLED) / math.log(max(decay, _SETTLED))
    ticks = math.ceil(periods * model.period) + model.input_delay
    return min(max(ticks, _SHORTEST), _LONGEST)


def trial_reference(sets: Sets, rest: Equilibrium, steps: int | None) -> Array:
    """From rest to a reference that can just be reached, to one that cannot, and back."""
    steps = steps or math.ceil(3.25 * settling_ticks(sets))
    system = tables_of(sets).system
    axes = np.eye(system.n_inputs)
    direction = np.array([max(_reach(sets, rest, way) for way in (a, -a)) for a in axes])
    if _reach(sets, rest, direction) < _reach(sets, rest, -direction) / 2:
        direction = -direction
    up = _reach(sets, rest, direction)
    down = max(_reach(sets, rest, -direction), up / 4)
    phase = np.digitize(np.arange(steps), np.array([1, 5, 9]) * steps / 13)
    shares = np.array([0.0, _NEAR * up, -_BEYOND * down, 0.0])[phase]
    r: Array = rest.r[np.arange(steps) % system.period] + np.outer(shares, direction)
    return r


def _reach(sets: Sets, rest: Equilibrium, direction: Array) -> float:
    """How many times `direction` the reference can be from rest in steady state.

    Where that has no end, a few times the largest step that can be taken at once.
    """
    system, first = tables_of(sets).system, tables_of(sets).first
    push = first.H[:, system.n_states :] @ np.tile(direction, system.n_segments)
    slack = np.maximum(first.h - first.H @ rest.z[0], 0.0)
    steady = len(constant_references(sets)[1])
    for rows, factor in ((slice(steady), 1.0), (slice(None), 3.0)):
        if (pushed := push[rows] > 0).any():
            return factor * float((slack[rows][pushed] / push[rows][pushed]).min())
    return 1.0


def trial_start(sets: Sets, rest: Equilibrium) -> Array:
    """For sets with no input: a state just inside Omega_0, whose response nearly meets a limit."""
    first = tables_of(sets).first
    slack = first.h - first.H @ rest.z[0]
    # A corner, so that more than one limit is approached. The box keeps it finite and modest.
    box = np.diag(column_sizes(first.H)) / 100
    H, h = np.vstack([first.H, box, -box]), np.append(slack, np.ones(2 * len(box)))
    best = maximise(first.H[-1], H, h) if len(slack) else None
    x: Array = rest.x[0] + (0.0 if best is None else _INSIDE * best.point)
    return x
