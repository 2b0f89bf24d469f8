"""A plant that is not linear: a two-link arm in MuJoCo, on a pick-and-place orbit.

The arm moves in a vertical plane under a 500 Hz PD loop, whose gravity compensation assumes a
payload of 1 kg. v offsets each joint from the orbit, at 20 Hz. The motors are not clipped, so a
broken torque limit shows.
"""

import importlib
from math import cos, inf, pi, sin
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError

JOINTS = ("shoulder", "elbow")
PERIOD, SAMPLE_TIME, _PHYSICS_STEP = 40, 0.05, 0.002
# The keywords of `Model` that no measurement can supply.
LIMITS: dict[str, Any] = {
    "period": PERIOD,
    "sample_time": SAMPLE_TIME,
    "state_names": [*JOINTS, "shoulder_speed", "elbow_speed"],
    "input_names": ["shoulder_offset", "elbow_offset"],
    "output_names": [*JOINTS, "shoulder_torque", "elbow_torque", "tip_height"],
    "state_units": ["rad", "rad", "rad/s", "rad/s"],
    "input_units": ["rad", "rad"],
    "output_units": ["rad", "rad", "N m", "N m", "m"],
    "y_min": [-0.1, -2.1, -30.0, -12.0, -0.25],
    "y_max": [1.5, -0.4, 30.0, 12.0, inf],
}
X0 = (1.05, -1.7, 0.0, 0.0)
_MJCF = """
<mujoco>
  <option timestep="{step}" integrator="implicitfast"><flag contact="disable"/></option>
  <default><joint axis="0 -1 0" damping="0.2" armature="0.02"/></default>
  <worldbody>
    <body name="upper"><joint name="shoulder"/>
      <geom type="capsule" fromto="0 0 0 0.4 0 0" size="0.03" mass="2"/>
      <body name="fore" pos="0.4 0 0"><joint name="elbow"/>
        <geom type="capsule" fromto="0 0 0 0.35 0 0" size="0.025" mass="1.2"/>
        <geom type="sphere" pos="0.35 0 0" size="0.04" mass="{payload}"/>
        <site name="tip" pos="0.35 0 0"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="shoulder"/><motor joint="elbow"/></actuator>
</mujoco>"""


class Arm:
    """`step` is a simulator for `Model.from_simulator` and `calibrate`. The payload is in kg."""

    def __init__(self, payload: float = 1.0) -> None:
        try:
            mujoco = importlib.import_module("mujoco")
        except ImportError as error:
            raise InputError(
                f"The arm needs MuJoCo, which cannot be imported ({error}). Install this package "
                'with its extra: pip install ".[arm]".'
            ) from None
        self._advance = mujoco.mj_step
        text = _MJCF.format(step=_PHYSICS_STEP, payload=payload)
        self._model = mujoco.MjModel.from_xml_string(text)
        self._data = mujoco.MjData(self._model)

    def step(self, k: int, x: Array, v: Array) -> tuple[Array, Array]:
        """Timeslot k: the next state, and the outputs at each of its 25 steps of physics."""
        data, outputs = self._data, []
        data.qpos[:], data.qvel[:], data.qacc_warmstart[:] = x[:2], x[2:], 0.0
        pace = 2 * pi / (PERIOD * SAMPLE_TIME)
        for i in range(round(SAMPLE_TIME / _PHYSICS_STEP)):
            (q1, q2), (w1, w2) = data.qpos.tolist(), data.qvel.tolist()
            a = pace * (k * SAMPLE_TIME + i * _PHYSICS_STEP)
            goal1, goal2 = 0.7 + 0.35 * cos(a), -1.25 - 0.35 * cos(a) - 0.1 * cos(2 * a)
            rate1, rate2 = -0.35 * pace * sin(a), pace * (0.35 * sin(a) + 0.2 * sin(2 * a))
            gravity2 = 9.81 * (1.2 * 0.175 + 0.35) * cos(q1 + q2)
            gravity1 = 9.81 * (2 * 0.2 + 2.2 * 0.4) * cos(q1) + gravity2
            data.ctrl[:] = torques = (
                120 * (goal1 + v[0] - q1) + 14 * (rate1 - w1) + gravity1,
                50 * (goal2 + v[1] - q2) + 4 * (rate2 - w2) + gravity2,
            )
            self._advance(self._model, data)  # leaves site_xpos as it was before the step
            outputs.append((q1, q2, *torques, data.site_xpos[0, 2]))
        return np.concatenate([data.qpos, data.qvel]), np.array(outputs)


def references(seed: int, ticks: int) -> Array:
    """Steps at random times to random offsets, most of them out of reach."""
    rng, steps = np.random.default_rng(seed), list[Array]()
    while len(steps) < ticks:
        steps += [rng.uniform(-0.8, 0.8, 2)] * int(rng.integers(5, 80))
    return np.array(steps[:ticks])
