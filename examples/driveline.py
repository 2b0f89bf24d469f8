"""A motor that drives a load through a soft shaft, with most of its state on no topic.

A PI controller holds the motor's speed. The governor gets that speed every tick, and the load's
from a slow sensor every fourth. The shaft's twist, which is limited, and the controller's integral
are never measured. Every number is our choice.
"""

import numpy as np
from shipping import write

from periodic_rg_ros import Model

MOTOR, LOAD = 0.02, 0.05  # kg m^2
STIFFNESS, DAMPING = 20.0, 0.1  # N m/rad, N m s/rad
ENCODER, SLOW_SENSOR = 0.02, 0.05  # rad/s: the most that each is wrong by

SCENARIO = {
    "x0": [0, 0, 0, 0],
    "steps": 400,
    "reference_ticks": [0, 30, 200],
    "reference_values": [0, 40, -10],
}


def model() -> Model:
    shaft = np.array([DAMPING, -DAMPING, STIFFNESS])  # its torque, from the states
    plant = Model.from_continuous(
        A=[-shaft / MOTOR, shaft / LOAD, [1, -1, 0]],
        B=[1 / MOTOR, 0, 0],
        E=[0, -1 / LOAD, 0],
        C=[shaft],
        w_max=0.1,  # N m on the load
        y_min=-4,
        y_max=4,
        v_min=-8,
        v_max=8,
        C_measured=[1, 0, 0],
        measurement_error=ENCODER,
        period=4,
        sample_time=0.01,
        state_names=["motor_speed", "load_speed", "twist"],
        input_names=["motor_torque"],
        output_names=["shaft_torque"],
        state_units=["rad/s", "rad/s", "rad"],
        input_units=["N m"],
        output_units=["N m"],
    )
    # One input for one measurement: the controller acts on the setpoint less that speed.
    pi = Model(A=1, B=0.01, C=3.0, D=0.7, state_names=["integral"], state_units=["rad"])
    return plant.close_loop(
        pi,
        C_measured=np.eye(4)[:2],
        measurement_error=[[ENCODER, SLOW_SENSOR]] + 3 * [[ENCODER, np.inf]],
        input_names=["speed_setpoint"],
        input_units=["rad/s"],
    )


if __name__ == "__main__":
    write("driveline", model(), SCENARIO)
