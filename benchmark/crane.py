"""A second plant that is not linear: a crane on a sloping rail, which hoists its load every 6 s.

A PD loop with sway damping moves the trolley to v, against a cable chain that stiffens as it
stretches and the load's air drag. A counterweight balances the trolley and a load of 100 kg.
Lengths are in millimetres and forces in kilonewtons, to keep the units awkward.
"""

from collections.abc import Sequence
from math import cos, inf, pi, sin

import numpy as np

from periodic_rg_ros.arrays import Array

PERIOD, SAMPLE_TIME, _SUBSTEPS = 24, 0.25, 5
LIMITS = {
    "period": PERIOD,
    "sample_time": SAMPLE_TIME,
    "state_names": ["trolley", "sway", "trolley_speed", "sway_rate"],
    "input_names": ["goal"],
    "output_names": ["load", "sway", "force", "trolley_speed"],
    "y_min": [-3000.0, -0.4, -1.5, -2500.0],
    "y_max": [4000.0, 0.4, 1.5, inf],
}
X0 = (0.0, 0.0, 0.0, 0.0)
_TROLLEY, _LOAD, _GRAVITY, _SLOPE = 150.0, 100.0, 9.81, 0.5


class Crane:
    def __init__(self, payload: float = 1.0) -> None:
        self._load = _LOAD * payload

    def step(self, k: int, x: Array, v: Array) -> tuple[Array, Array]:
        """Timeslot k by the midpoint rule: the next state, and the outputs at five instants."""
        z, goal = (x[0] / 1e3, x[1], x[2] / 1e3, x[3]), v[0] / 1e3
        h, outputs = SAMPLE_TIME / _SUBSTEPS, []
        for i in range(_SUBSTEPS):
            t = k * SAMPLE_TIME + i * h
            rates, y = self._rates(t, z, goal)
            half = [a + h / 2 * b for a, b in zip(z, rates, strict=True)]
            z = [a + h * b for a, b in zip(z, self._rates(t + h / 2, half, goal)[0], strict=True)]
            outputs.append(y)
        return np.array(z) * [1e3, 1.0, 1e3, 1.0], np.array(outputs)

    def _rates(self, t: float, z: Sequence[float], goal: float) -> tuple[Sequence[float], ...]:
        (p, sway, speed, rate), pace = z, 2 * pi / (PERIOD * SAMPLE_TIME)
        rope, pay_out = 2.0 + 0.7 * cos(pace * t), -0.7 * pace * sin(pace * t)
        s, c = sin(sway - _SLOPE), cos(sway - _SLOPE)
        force = 450 * (goal - p) - 600 * speed + 900 * sway
        pull = self._load * (_GRAVITY * cos(sway) + rope * rate**2 + 0.7 * pace**2 * cos(pace * t))
        balance = _LOAD * _GRAVITY * sin(_SLOPE)
        push = (force + balance - 2.5 * p**3 + pull * s) / (_TROLLEY + self._load * s**2)
        air = speed * c + rope * rate
        drag = 3 * air * abs(air) / self._load
        swing = -(push * c + _GRAVITY * sin(sway) + 2 * pay_out * rate + drag) / rope
        load = p * cos(_SLOPE) + rope * sin(sway)
        return (speed, rate, push, swing), (1e3 * load, sway, force / 1e3, 1e3 * speed)


def references(seed: int, ticks: int) -> Array:
    """Steps at random times to random places, some of them out of reach."""
    rng, steps = np.random.default_rng(seed), []
    while len(steps) < ticks:
        steps += [rng.uniform(-5000.0, 6000.0, 1)] * rng.integers(3, 60)
    return np.array(steps[:ticks])
