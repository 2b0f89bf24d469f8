"""The flapping of a helicopter blade in forward flight, where lift varies round the azimuth.

The equation follows Peters (2011). The rotor speed and the limits are our choice, and there is
no controller: the air damps the blade.
"""

import numpy as np
from shipping import write

from periodic_rg_ros import Model

LOCK_NUMBER = 12
ROTOR_SPEED = 10 * np.pi  # rad/s: 300 turns a minute

SCENARIO = {
    "x0": [0, 0],
    "steps": 432,
    "reference_ticks": [0, 36, 180, 324],
    "reference_values": [[0, 0], [0.16, -0.06], [0, 0.08], [0.1, -0.1]],
}


def model(advance_ratio: float = 0.3) -> Model:
    """States: the flap angle, and its rate by azimuth. Inputs: the pitch commands. All in rad."""
    u, lift = advance_ratio, LOCK_NUMBER / 8

    def A(t: float) -> np.ndarray:
        azimuth = ROTOR_SPEED * t
        damping = lift * (1 + 4 / 3 * u * np.sin(azimuth))
        stiffness = 1 + lift * (4 / 3 * u * np.cos(azimuth) + u**2 * np.sin(2 * azimuth))
        return ROTOR_SPEED * np.array([[0, 1], [-stiffness, -damping]])

    def B(t: float) -> np.ndarray:
        sine = np.sin(ROTOR_SPEED * t)
        moment = lift * (1 + 8 / 3 * u * sine + 2 * (u * sine) ** 2)
        return ROTOR_SPEED * moment * np.array([[0, 0], [1, sine]])

    def lower(t: float) -> list[float]:
        over_tail_boom = np.cos(ROTOR_SPEED * t) > np.cos(np.radians(25))
        return [-0.02 if over_tail_boom else -0.1, -0.15]

    return Model.from_continuous(
        A=A,
        B=B,
        cycle_time=2 * np.pi / ROTOR_SPEED,
        period=36,
        y_min=lower,
        y_max=[0.25, 0.15],
        v_min=[-0.05, -0.2],
        v_max=[0.25, 0.2],
        state_names=["flap", "flap_rate"],
        input_names=["collective", "cyclic"],
        output_names=["flap", "flap_rate"],
        state_units=["rad", "rad/rad"],
        input_units=["rad", "rad"],
        output_units=["rad", "rad/rad"],
    )


if __name__ == "__main__":
    write("rotor", model(), SCENARIO)
