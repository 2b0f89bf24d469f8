"""A chaser that closes on a target in an elliptical orbit, inside a corridor, with weak thrusters.

The relative motion is that of Yamanaka and Ankersen's scenario, with the numbers of the `beyond`
library's tests: x along the track, y out of the plane, z toward the Earth, in metres. The limits
and the controller are our choice.
"""

import numpy as np
from scipy.optimize import brentq
from shipping import write

from periodic_rg_ros import Model, periodic_lqr

MU = 6.6740831e-11 * 5.97237e24  # m^3/s^2
PERIGEE = 6378136.3 + 500e3  # m
ECCENTRICITY = 0.1

SCENARIO = {
    "x0": [-500, 40, 0, 0, 0, 0],
    "steps": 120,
    "reference_ticks": [0, 10, 70],
    "reference_values": [[-500, 40, 0], [-10, 0, 0], [-200, -20, 0]],
}


def mean_motion(e: float) -> float:
    return np.sqrt(MU * ((1 - e) / PERIGEE) ** 3)


def relative_motion(t: float, e: float = ECCENTRICITY) -> np.ndarray:
    """A(t), with t in seconds since perigee."""
    mean = mean_motion(e) * t
    eccentric = brentq(lambda E: E - e * np.sin(E) - mean, mean - 1, mean + 1, xtol=1e-15)
    f = np.arctan2(np.sqrt(1 - e**2) * np.sin(eccentric), np.cos(eccentric) - e)
    c, q = np.sqrt(MU / (PERIGEE * (1 + e)) ** 3), 1 + e * np.cos(f)
    df, ddf, g = c * q**2, -2 * c**2 * e * q**3 * np.sin(f), c**2 * q**3
    A = np.eye(6, k=3)
    A[3:] = [
        [df**2 - g, 0, ddf, 0, 0, 2 * df],
        [0, -g, 0, 0, 0, 0],
        [-ddf, 0, df**2 + 2 * g, -2 * df, 0, 0],
    ]
    return A


def model() -> Model:
    chaser = Model.from_continuous(
        A=relative_motion,
        B=np.eye(6, 3, k=-3),
        C=np.eye(3, 6),
        cycle_time=2 * np.pi / mean_motion(ECCENTRICITY),
        period=60,
        v_min=-1e-3,
        v_max=1e-3,
        # The corridor: from 5 m to 600 m behind the target, within 2 m + 0.2 |x| of the axis.
        y_min=[-600, -np.inf, -np.inf],
        y_max=[-5, np.inf, np.inf],
        S=[[0.2, 1, 0], [0.2, -1, 0], [0.2, 0, 1], [0.2, 0, -1]],
        s=2,
        state_names=["x", "y", "z", "vx", "vy", "vz"],
        input_names=["thrust_x", "thrust_y", "thrust_z"],
        output_names=["x", "y", "z"],
        state_units=["m", "m", "m", "m/s", "m/s", "m/s"],
        input_units=["m/s^2", "m/s^2", "m/s^2"],
        output_units=["m", "m", "m"],
    )
    K = periodic_lqr(chaser, Q=np.diag([1, 1, 1, 1e4, 1e4, 1e4]), R=1e10)
    # v is the point to hover at, so feed forward the thrust that best holds the chaser there.
    position = np.eye(6, 3)
    hover = np.linalg.pinv(chaser.B) @ (position - chaser.A @ position)
    return chaser.close_loop(
        K, G=K @ position + hover, input_names=["aim_x", "aim_y", "aim_z"], input_units=3 * ["m"]
    )


if __name__ == "__main__":
    write("rendezvous", model(), SCENARIO)
