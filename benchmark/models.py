"""The models that are timed."""

from typing import Any

import numpy as np

from periodic_rg_ros import Model, load_model
from periodic_rg_ros.arrays import Array
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.simulation.examples import example_path

CYCLE_TIME = 8.0


def chain(masses: int, period: int, driven: int = 1) -> Model:
    """p'' = -(1 + 0.1 cos(2 pi t / T)) K p - 0.3 p' + v, every position and speed within 1.

    K has 2 on its diagonal and -1 beside it. The first `driven` masses have an input.
    """
    one = np.eye(masses)
    K = 2 * one - np.eye(masses, k=1) - np.eye(masses, k=-1)

    def A(t: float) -> Array:
        stiffness = 1 + 0.1 * np.cos(2 * np.pi * t / CYCLE_TIME)
        return np.block([[0 * one, one], [-stiffness * K, -0.3 * one]])

    B, limit = np.eye(2 * masses)[:, masses : masses + driven], np.ones(2 * masses)
    model = Model.from_continuous(
        A=A, B=B, cycle_time=CYCLE_TIME, period=period, y_min=-limit, y_max=limit
    )
    return model.replace(options=SetOptions(epsilon=0.05))


def example(name: str) -> Model:
    return load_model(example_path(name))


def floater(modes: int, wind: float = 0.0) -> Model:
    """A rotor on a swaying, lightly damped structure, with a PI loop on its speed.

    It has 2 modes + 2 states. The slowest modes lose 0.5% and 1.5% a period and beat together, so
    the sets look far ahead. The limits are lopsided, and the wind pushes on every mode.
    """
    index = np.arange(modes)
    frequency = np.append([0.21, 0.217, 0.06, 3.35], 1.9 + 0.83 * index[:-4])
    kept = np.append([0.995, 0.985, 0.98, 0.3], 0.82 * 0.8 ** index[:-4])
    damping, shape = -2 * np.log(kept) / CYCLE_TIME, np.cos(1 + 2.4 * index) / (1 + index / 4)
    n = 2 * modes + 2
    speed, integral, reference, gust = np.eye(n + 2)[n - 2 :]
    pitch = 0.6 * (speed - reference) + 0.03 * integral

    def dynamics(t: float) -> Array:
        ripple = 1 + 0.02 * np.cos(2 * np.pi * t / CYCLE_TIME + index)
        M = np.zeros((n, n + 2))
        M[index, modes + index] = frequency
        M[modes + index, index] = -frequency * ripple
        M[modes + index, modes + index] = -damping
        M[modes : 2 * modes] += np.outer(frequency * shape * ripple, 0.01 * gust - pitch)
        M[-2], M[-1] = 0.01 * gust - 0.1 * speed - 0.4 * pitch, speed - reference
        return M

    def outputs(t: float) -> Array:
        loads = np.zeros((4, n + 2))
        loads[:, :modes] = np.cos(np.outer([0.0, 0.9, 2.1, 2.8], index)) / (1 + index) ** 1.5
        loads[2, 1:modes] *= 1 + 0.3 * np.sin(2 * np.pi * t / CYCLE_TIME + index[1:])
        return np.vstack([speed, loads, pitch])

    parts = {"A": slice(n), "B": slice(n, n + 1), "E": slice(n + 1, None)}
    keywords: dict[str, Any] = {"w_max": wind} if wind else {}
    for (key, columns), seen in zip(parts.items(), "CDF", strict=True):
        if wind or key != "E":
            keywords[key] = lambda t, columns=columns: dynamics(t)[:, columns]
            keywords[seen] = lambda t, columns=columns: outputs(t)[:, columns]
    limits: dict[str, Any] = {
        "y_min": [-1.5, -2.9, -2.0, -3.3, -0.6, -0.75],
        "y_max": [1.4, 0.9, 0.7, 0.5, 2.4, 0.8],
    }
    return Model.from_continuous(**keywords, **limits, cycle_time=CYCLE_TIME, period=36)
