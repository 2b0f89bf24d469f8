"""A warehouse robot that must slow down in a zone where people work.

The planner asks for full speed throughout. The zone lowers the speed limit while the governor
runs, and the robot brakes no harder than its load allows. Every number is our choice.
"""

from shipping import write

from periodic_rg_ros import Model

LAG = 0.2  # s, of the acceleration behind its command
GAIN = 2.0  # m/s^2 for each m/s of error

SCENARIO = {
    "x0": [0, 0],
    "steps": 260,
    "reference_ticks": [0, 10, 200],
    "reference_values": [0, 2.0, 0],
    "limit_changes": ["70 speed -0.2 0.5", "140 speed -0.2 1.5"],
}


def model() -> Model:
    return Model.from_continuous(
        A=[[0, 1], [-GAIN / LAG, -1 / LAG]],
        B=[[0], [GAIN / LAG]],
        cycle_time=0.05,
        period=1,
        y_min=[-0.2, -1.0],
        y_max=[1.5, 1.0],
        state_names=["speed", "acceleration"],
        input_names=["speed_setpoint"],
        output_names=["speed", "acceleration"],
        state_units=["m/s", "m/s^2"],
        input_units=["m/s"],
        output_units=["m/s", "m/s^2"],
        adjustable_limits=["speed"],
    )


if __name__ == "__main__":
    write("warehouse", model(), SCENARIO)
