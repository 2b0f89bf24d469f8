"""`compute_sets`: from a model to its sets."""

import warnings
from dataclasses import replace
from typing import Any

from periodic_rg_ros.errors import InputError, SetsError
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.model.stability import require_stable
from periodic_rg_ros.sets.adjustable import adjustable_limits
from periodic_rg_ros.sets.construction import first_set
from periodic_rg_ros.sets.family import family_sets
from periodic_rg_ros.sets.progress import Report, silent
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.sets.system import augment

# The cost of a linear program grows with the cube of this: beyond it, hours.
MAX_SIZE = 400
_SLOW_SIZE = 60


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
    system = augment(model, options)
    if model.members:
        if model.varies:  # Corollary 1 does not hold, so all N sets are kept
            options = replace(options, storage="complete", minimal=True)
        return Sets(model, options, system, family_sets(model, options, progress or silent))
    decay = require_stable(model)
    adjustable = adjustable_limits(model, system.g.shape[1]).index
    first = first_set(system, model.input_names, options, decay, progress or silent, adjustable)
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
