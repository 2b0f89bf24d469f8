"""`compute_sets`: from a model to its sets."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError, SetsError
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.admissible import algorithm_1
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.horizon import Horizon
from periodic_rg_ros.sets.lifting import lift, require_stable
from periodic_rg_ros.sets.progress import Report, silent
from periodic_rg_ros.sets.room import limit_rooms
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.sets.steady import input_rows, steady_set
from periodic_rg_ros.sets.system import System, augment
from periodic_rg_ros.sets.tolerances import ROUNDING, rounding_guard
from periodic_rg_ros.sets.uncertainty import Uncertainty

# The cost of a linear program grows with the cube of this: beyond it, hours.
MAX_SIZE = 400
_SLOW_SIZE = 60
# A limit with no room of its own keeps this margin, in its own units: the least that the solver
# can tell from none, which would leave the set undetermined.
_BARE_MARGIN = 1e-6
_MOST_GUARD = 1e-3  # beyond this, rounding alone would take a visible share of a limit


def compute_sets(
    model: Model,
    formulation: str | None = None,
    epsilon: float | None = None,
    storage: str | None = None,
    minimal: bool | None = None,
    *,
    segments: int | None = None,
    progress: Report | None = None,
) -> Sets:
    """Omega_k = {(x, v): held from timeslot k on, v keeps every output within its limits}.

    An option left out is as the model's file gave it, else its default.

    Args:
        model: the closed loop and its limits.
        formulation: "fixed" (the default) holds one v; "periodic" holds one for each timeslot.
        epsilon: the share of each limit's room kept free in steady state (0.01).
        storage: "partial" (the default) keeps Omega_0 alone; "complete" keeps all N sets.
        minimal: drop redundant rows (the default). False keeps those of Algorithm 1.
        segments: with "periodic", hold v over this many stretches of the period, not N.
        progress: called often with an object whose str() is a line for a log. It may raise,
            to stop the computation.

    Raises:
        Error: an assumption fails. The message says which, and what to change.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"compute_sets needs a Model, not a {type(model).__name__}. "
            "Read a file with load_model(path)."
        )
    given = {
        "formulation": formulation,
        "epsilon": epsilon,
        "storage": storage,
        "minimal": minimal,
        "segments": segments,
    }
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if formulation == "fixed":
        changes.setdefault("segments", None)
    options = replace(model.options, **changes)
    _require_tractable(model, options)
    decay = require_stable(model.A)
    system = augment(model, options)
    first = _first_set(system, model.input_names, options, decay, progress or silent)
    return Sets(model, options, system, first)


def _require_tractable(model: Model, options: SetOptions) -> None:
    options.check_period(model.period)
    segments = options.n_segments(model.period)
    size = model.n_states + (model.input_delay + segments) * model.n_inputs
    if size > MAX_SIZE:
        raise SetsError(
            f"The sets would have {size} dimensions ({model.n_states} states, and "
            f"{model.n_inputs} inputs for each of {segments} segments and {model.input_delay} "
            f"samples of delay), and the most is {MAX_SIZE}. Set `segments` to hold v over "
            "fewer stretches of the period, or sample more slowly."
        )
    if size > _SLOW_SIZE and segments > 1:
        warnings.warn(
            f"The sets have {size} dimensions, and may take many minutes. Set `segments` to hold "
            f"v over fewer than {segments} stretches of the period.",
            stacklevel=3,
        )


def _first_set(
    system: System, input_names: tuple[str, ...], options: SetOptions, decay: float, report: Report
) -> FirstSet:
    if np.isinf(np.concatenate([system.g.ravel(), *system.theta_bounds()])).all():
        raise SetsError("The model has no limit to keep. Give y_min, y_max, S, v_min or v_max.")
    lifted = lift(system)
    room = limit_rooms(system, lifted.Gamma)
    margin = np.where((room > 0) | np.isinf(system.g), options.epsilon, _BARE_MARGIN).ravel()
    room = np.where(room > 0, room, 1.0)
    system, lifted = system.in_rooms(room), lifted.in_rooms(room)

    uncertainty = Uncertainty(system, lifted)
    reserve = uncertainty.steady(float(margin.min()), decay, report)
    inputs = input_rows(system, lifted.Gamma, input_names)
    steady, centre = steady_set(system, lifted.Gamma, margin, reserve, inputs)

    horizon = Horizon(system, lifted, uncertainty, steady, centre, decay)
    guard = _guard(system, np.abs(lifted.L) @ np.abs(horizon.centre))
    rows = algorithm_1(horizon, options.minimal, report)
    # The governor clips v to its limits, so it needs no guard there, and may reach them.
    h = np.where(rows.origin >= 2 * system.g.size, rows.h + guard + ROUNDING, rows.h)
    return FirstSet(rows.H, h, rows.origin, room, guard, centre)


def _guard(system: System, centre_size: Array) -> float:
    sizes = system.g_size.ravel() + centre_size
    guard = rounding_guard(float(sizes.max()))
    if guard > _MOST_GUARD:
        raise SetsError(
            f"The room at {system.limit_names[int(sizes.argmax())]} is {sizes.max():.3g} times "
            "smaller than the numbers it is computed from, too fine for double precision. "
            "Write the model in deviations from its operating point."
        )
    return guard
