"""Roll and yaw of a satellite steered by one magnetic coil, through a field that turns each orbit.

The plant and the LQR weights follow Pitelkau, with the numbers of PeriodicSystems.jl's tests.
The limits and the roll setpoint are our choice.
"""

import numpy as np
from shipping import write

from periodic_rg_ros import Model, periodic_lqr

ORBIT_RATE = 0.00103448  # rad/s

SCENARIO = {
    "x0": [0, 0, 0, 0],
    "steps": 480,
    "reference_ticks": [0, 20, 200, 380],
    "reference_values": [0, 1e-3, -1e-3, 0],
}


def plant() -> Model:
    a = 5.318064566757217e-2
    return Model.from_continuous(
        A=[
            [0, 0, a, 0],
            [0, 0, 0, a],
            [-1.352134256362805e-3, 0, 0, -7.099273035392090e-2],
            [0, -7.557182037479544e-4, 3.781555288420663e-2, 0],
        ],
        B=lambda t: [
            0,
            0,
            0.1389735e-6 * np.sin(ORBIT_RATE * t),
            -0.3701336e-7 * np.cos(ORBIT_RATE * t),
        ],
        C=np.eye(2, 4),
        cycle_time=2 * np.pi / ORBIT_RATE,
        period=120,
        y_min=-1.2e-3,
        y_max=1.2e-3,
        v_min=-30,
        v_max=30,
        state_names=["roll", "yaw", "scaled_roll_rate", "scaled_yaw_rate"],
        input_names=["dipole"],
        output_names=["roll", "yaw"],
        state_units=["rad", "rad", "", ""],
        input_units=["A m^2"],
        output_units=["rad", "rad"],
    )


def model() -> Model:
    satellite = plant()
    K = periodic_lqr(satellite, Q=np.diag([2, 1, 0, 0]), R=1e-11)
    return satellite.close_loop(
        K, G=K @ np.eye(4, 1), input_names=["roll_setpoint"], input_units=["rad"]
    )


if __name__ == "__main__":
    write("satellite", model(), SCENARIO)
