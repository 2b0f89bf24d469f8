"""A conveyor belt whose load is not known, and changes whenever a parcel lands or leaves.

A cam in the drive makes the motor's pull swing once in each cycle of 12 timeslots. One speed
loop must serve every load. Every number is our choice.
"""

import numpy as np
from shipping import write

from periodic_rg_ros import Model

CYCLE = 1.2  # s
EMPTY, FULL = 20.0, 50.0  # kg
DRAG = 10.0  # N for each m/s
LAG = 0.15  # s, of the motor's force behind its command
GAIN = 150.0  # N for each m/s of error

SCENARIO = {
    "x0": [0, 0],
    "steps": 200,
    "reference_ticks": [0, 10, 70, 140],
    "reference_values": [0, 1.2, 2.0, 0.3],
}


def belt(mass: float) -> Model:
    def A(t: float) -> list[list[float]]:
        pull = 1 + 0.15 * np.sin(2 * np.pi * t / CYCLE)
        return [[-DRAG / mass, pull / mass], [0, -1 / LAG]]

    return Model.from_continuous(
        A=A,
        B=[[0], [1 / LAG]],
        cycle_time=CYCLE,
        period=12,
        y_min=[-0.2, -60],
        y_max=[1.5, 60],
        state_names=["speed", "force"],
        input_names=["command"],
        output_names=["speed", "force"],
        state_units=["m/s", "N"],
        input_units=["N"],
        output_units=["m/s", "N"],
    )


def model() -> Model:
    loads = Model.family([belt(EMPTY), belt(FULL)], varies=True)
    return loads.close_loop(
        K=[[GAIN, 0]], G=GAIN + DRAG, input_names=["speed_setpoint"], input_units=["m/s"]
    )


if __name__ == "__main__":
    write("conveyor", model(), SCENARIO)
