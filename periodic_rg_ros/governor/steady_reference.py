"""The reference at which the plant would stay nearest where it is."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.sets.sets import Sets, tables_of
from periodic_rg_ros.sets.tolerances import SOLVER


def steady_reference(sets: Sets, x: Array, k: int) -> Array:
    """The r, constant about its trim, whose steady state in timeslot k is nearest x."""
    model = sets.model
    Phi, forced = np.eye(model.n_states), np.zeros((model.n_states, model.n_inputs))
    for j in (k + np.arange(model.period)) % model.period:
        Phi, forced = model.A[j] @ Phi, model.A[j] @ forced + model.B[j]
    X = np.linalg.solve(np.eye(model.n_states) - Phi, forced)
    # An input that hardly moves the steady state stays at its trim, not at a huge value.
    sizes = np.abs(model.B).max(axis=(0, 1))
    X = np.where(np.abs(X).max(axis=0) > SOLVER * sizes, X, 0.0)
    deviation = np.linalg.lstsq(X, x - model.x_trim[k], rcond=None)[0]
    r: Array = tables_of(sets).system.v_trim[k] + deviation
    return r
