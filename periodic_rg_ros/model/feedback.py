"""Closing the loop round an open plant."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.values import blaming
from periodic_rg_ros.model.names import default_names
from periodic_rg_ros.model.shapes import Shape, fit_matrices, read_slots


def closed_loop(plant: SimpleNamespace, K: Any, G: Any) -> dict[str, Any]:
    """The keywords of `Model.close_loop`'s result, from the open plant's attributes."""
    require_open_plant(plant.B, plant.input_delay)
    N, n, m = plant.B.shape
    feedback = periodic_matrices("K", K, (m, n), N)
    forward = np.eye(m)[None] if G is None else periodic_matrices("G", G, (m, None), N)
    # The outputs are (y, u), so C and D are first those of the open plant with u appended.
    C = np.hstack([plant.C, np.zeros((N, m, n))])
    D = np.hstack([plant.D, np.broadcast_to(np.eye(m), (N, m, m))])
    F = np.hstack([plant.F, np.zeros((N, m, plant.F.shape[2]))])
    # The controller sees x + e, so each uncertain state adds a disturbance.
    uncertain = np.flatnonzero(plant.x_error)
    error = np.tile(plant.x_error[uncertain], (N, 1))
    unnamed = plant.input_names == default_names("v", m)
    return {
        "A": plant.A - plant.B @ feedback,
        "B": plant.B @ forward,
        "C": C - D @ feedback,
        "D": D @ forward,
        "E": np.dstack([plant.E, -plant.B @ feedback[:, :, uncertain]]),
        "F": np.dstack([F, -D @ feedback[:, :, uncertain]]),
        "w_min": np.hstack([plant.w_min, -error]),
        "w_max": np.hstack([plant.w_max, error]),
        "y_min": np.hstack([plant.y_min, plant.v_min]),
        "y_max": np.hstack([plant.y_max, plant.v_max]),
        "S": [np.pad(rows, ((0, 0), (0, m))) for rows in plant.S],
        "s": plant.s,
        "x_trim": plant.x_trim,
        "v_trim": plant.v_trim if G is None else None,
        "y_trim": np.hstack([plant.y_trim, plant.v_trim]),
        "x_error": plant.x_error,
        "period": N,
        "sample_time": plant.sample_time,
        "state_names": plant.state_names,
        "output_names": plant.output_names
        + (default_names("u", m) if unnamed else plant.input_names),
        "options": plant.options,
    }


def require_open_plant(B: Array, input_delay: int) -> None:
    """Refuse a plant that state feedback cannot be put round."""
    if not B.size:
        raise ModelError("the plant has no input to feed back to. Give it B.")
    if input_delay:
        raise ModelError(
            "input_delay: on the open plant it would lie inside the loop. Model an actuator's "
            "delay as states; give the delay of the reference to close_loop."
        )


def periodic_matrices(key: str, value: Any, shape: Shape, period: int) -> Array:
    """`value` as finite matrices of `shape`, one for each timeslot."""
    with blaming(key):
        slots = read_slots(value, lambda given: fit_matrices(given, shape, period))
        if len(slots) not in (1, period):
            raise ModelError(
                f"has {len(slots)} timeslots, but the plant has {period}. "
                "Give one for each timeslot, or one for all."
            )
        if not np.isfinite(slots).all():
            raise ModelError("holds an infinity. Give finite numbers.")
    return np.repeat(np.stack(slots), period // len(slots), axis=0)
