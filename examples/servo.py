"""A multirate speed servo, on which the `periodic` formulation beats the `fixed` one.

The current is set every tick, but the encoder is read only every fourth, and in the tick before
that a second axis draws on the same supply. Every number is our choice.
"""

import numpy as np
from shipping import write

from periodic_rg_ros import Model

DRAG = 10.0  # 1/s
TORQUE = 500.0  # rad/s^2 for each ampere
GAIN = 0.03  # A for each rad/s of error

SCENARIO = {
    "x0": [0, 0],
    "steps": 300,
    "reference_ticks": [0, 20, 120, 220],
    "reference_values": [0, 40, 80, 0],
}


def model() -> Model:
    motor = Model.from_continuous(A=-DRAG, B=TORQUE, sample_time=0.005, period=1)
    a, b = motor.A.item(), motor.B.item()
    # The second state is the last reading, which timeslot 0 takes and the others keep.
    read, keep = [[a, 0], [1, 0]], [[a, 0], [0, 1]]
    current = np.array([[3.0], [3.0], [3.0], [1.0]])
    servo = Model(
        A=[read, keep, keep, keep],
        B=[[b], [0]],
        C=[[1, 0]],
        sample_time=motor.sample_time,
        y_min=-100,
        y_max=100,
        v_min=-current,
        v_max=current,
        state_names=["speed", "last_reading"],
        input_names=["current"],
        output_names=["speed"],
        state_units=["rad/s", "rad/s"],
        input_units=["A"],
        output_units=["rad/s"],
    )
    fresh, held = [[GAIN, 0]], [[0, GAIN]]
    return servo.close_loop(
        K=[fresh, held, held, held],
        G=GAIN + DRAG / TORQUE,
        input_names=["speed_setpoint"],
        input_units=["rad/s"],
    )


if __name__ == "__main__":
    write("servo", model(), SCENARIO, formulation="periodic")
