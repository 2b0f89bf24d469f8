"""What the user would tell the package about a plant, in the user's units."""

from typing import Any

import numpy as np
from numpy.random import Generator

from campaign.plant import Array, Plant
from periodic_rg_ros import Model


def model_of(plant: Plant) -> Model:
    members = [_member(plant, i) for i in range(plant.members)]
    return Model.family(members, plant.has("varying family")) if members[1:] else members[0]


def set_options(rng: Generator, plant: Plant) -> dict[str, Any]:
    options: dict[str, Any] = {"epsilon": plant.epsilon, "minimal": bool(rng.random() < 0.95)}
    options["storage"] = "complete" if plant.has("complete storage") else "partial"
    if plant.has("periodic formulation"):
        options |= {"formulation": "periodic", "segments": int(rng.integers(2, plant.period + 1))}
    return options


def governor_options(rng: Generator, plant: Plant) -> dict[str, Any]:
    law = "vector" if plant.has("vector law") else "scalar"
    return {
        "law": "command" if plant.has("command law") else law,
        "weights": plant.v.size**-2 if rng.random() < 0.5 else None,
        "horizon": int(rng.choice([1, 2, 4, 8])) * plant.has("horizon"),
    }


def adjustable_outputs(plant: Plant) -> list[int]:
    """Those with limits on both sides, if there are any."""
    limited = plant.s[0, : 2 * plant.p].reshape(2, -1) * plant.y.size < 1e20  # or it is no limit
    sides = limited.sum(axis=0)
    return np.flatnonzero(sides == sides.max())[: 2 * plant.has("adjustable limits")].tolist()


def _member(plant: Plant, i: int) -> Model:
    n, m, p, N, x, v, y = plant.n, plant.m, plant.p, plant.period, plant.x, plant.v, plant.y
    continuous, shift = plant.has("between_samples"), plant.shifts[i]
    sizes = np.concatenate([x.size, v.size, np.ones(plant.step.shape[-1] - n - m)])
    step = (plant.flows[i] if continuous else plant.step[i]) * x.size[:, None] / sizes
    output = plant.output[i] * y.size[:, None] / sizes
    keys: dict[str, Any] = {
        "x_trim": x.to_user(shift[:n]),
        "v_trim": v.to_user(shift[n : n + m]),
        "y_trim": y.to_user(shift[n + m :]),
        "y_max": y.to_user(plant.s[:, :p]),
        "y_min": y.to_user(-plant.s[:, p : 2 * p]),
        "v_min": v.to_user(plant.v_range[0]),
        "v_max": v.to_user(plant.v_range[1]),
        "input_delay": plant.delay,
    }
    columns = slice(n), slice(n, n + m), slice(n + m, n + m + plant.declared)
    for state, out, which in list(zip("ABE", "CDF", columns, strict=True))[
        : 2 + bool(plant.declared)
    ]:
        keys[state], keys[out] = step[..., which], output[:, 0, :, which]
        if plant.has("further instants"):
            keys[f"{out}_within"] = output[:, 1:, :, which].reshape(N, -1, keys[out].shape[-1])
    if plant.declared:
        keys["w_min"], keys["w_max"] = np.tile(plant.w_range[:, None, : plant.declared], (1, N, 1))
    if plant.has("polytope"):
        S = plant.S[2 * p :] / y.size
        keys |= {"S": np.tile(S, (N, 1, 1)), "s": plant.s[:, 2 * p :] + y.trim @ S.T}
    if plant.has("x_error"):
        keys["x_error"] = plant.x_error * x.size
    if plant.has("C_measured"):
        keys["C_measured"] = np.tile(plant.sensors * plant.sensed.size[:, None] / x.size, (N, 1, 1))
        keys["measurement_error"] = plant.sensor_error * plant.sensed.size
    if outputs := adjustable_outputs(plant):
        keys["adjustable_limits"] = [f"y{output}" for output in outputs]
    if plant.has("calibrated bounds"):
        keys |= _calibrated(plant, i)
    if continuous:
        return Model.from_continuous(**keys, period=N, sample_time=1.0, between_samples=True)
    return Model(**keys, period=N)


def _calibrated(plant: Plant, i: int) -> dict[str, Array]:
    """The bounds that a perfect calibration would measure."""
    hidden, (above, below) = slice(plant.declared, None), plant.output_errors(i)
    rows = np.tile(np.eye(plant.n, plant.step.shape[-1]), (plant.period, 1, 1))
    impulses = plant.impulses(rows, plant.sensitivity(rows, i), i)
    step, drift = (
        np.maximum(plant.worst(some, hidden), plant.worst(-some, hidden)) * (1 + 1e-8)
        for some in (impulses[:, :2], impulses)
    )
    return {
        "y_error_max": above * plant.y.size,
        "y_error_min": -below * plant.y.size,
        "x_step_error": step * plant.x.size,
        "x_drift_error": drift * plant.x.size,
    }
