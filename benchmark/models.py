"""The models that are timed."""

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
