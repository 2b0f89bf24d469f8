"""Makes joints.mcap: `python test/bags/make_joints.py`.

The paper's plant in Formulation 2, on simulated time, with the faults of a real recording. The
loop is closed by `Governor` alone, so the recorded outputs owe nothing to the node or the replay.
"""

import math
from pathlib import Path

import numpy as np

from periodic_rg_ros import Governor, compute_sets, load_model
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.bags.writer import write_bag
from periodic_rg_ros.simulation.examples import example_path
from periodic_rg_ros.simulation.plant import Plant

MS = 1_000_000
EPOCH, SAMPLE, CLOCK_STEP = 100_000 * MS, 20 * MS, 5 * MS
RECORDED_AT = 1_700_000_000_000 * MS  # by the recorder's wall clock; the simulator is half as fast
TICKS = 48
REFERENCES = {0: 0.15, 12: -0.4, 26: 0.4, 40: 0.0}
LOST, NOT_A_NUMBER, REPEATED = {27, 28, 41}, {33}, {8}

CLOCK = bag_type("rosgraph_msgs/msg/Clock")
JOINTS = bag_type("sensor_msgs/msg/JointState")
ARRAY = bag_type("std_msgs/msg/Float64MultiArray")
TYPES = {"/clock": CLOCK, "/state": JOINTS, "/reference": ARRAY, "/governed_reference": JOINTS}


def paper_sets():
    return compute_sets(load_model(example_path("paper")), formulation="periodic")


def clock(time):
    message = CLOCK.blank()
    message.clock.sec, message.clock.nanosec = divmod(time, 1000 * MS)
    return message


def array(*values):
    message = ARRAY.blank()
    message.data = np.array(values, float)
    return message


def joints(time, field, **values):
    message = JOINTS.blank()
    message.header.stamp, message.name = clock(time).clock, list(values)
    setattr(message, field, np.array(list(values.values())))
    return message


def messages():
    """Yield the simulated time, the topic and the message."""
    sets = paper_sets()
    plant, governor = Plant(sets.model), Governor(sets)
    for tick in range(TICKS):
        time = EPOCH + tick * SAMPLE
        yield time, "/clock", clock(time)
        if tick in REFERENCES:
            r = REFERENCES[tick]
            yield time, "/reference", array(r)
        hip, knee = plant.x
        knee = math.nan if tick in NOT_A_NUMBER else knee
        named = {"knee": knee, "hip": hip} if tick % 2 else {"hip": hip, "knee": knee}
        for _ in range(0 if tick in LOST else 2 if tick in REPEATED else 1):
            yield time, "/state", joints(time, "position", **named)
        v = governor.hold() if tick in LOST | NOT_A_NUMBER else governor.step(plant.x, [r]).v
        yield time, "/governed_reference", joints(time, "effort", hip=v[0])
        plant.step(v)
        for later in range(time + CLOCK_STEP, time + SAMPLE, CLOCK_STEP):
            yield later, "/clock", clock(later)


def main():
    with write_bag(Path(__file__).with_name("joints.mcap")) as bag:
        for topic, kind in TYPES.items():
            bag.add_topic(topic, kind)
        for time, topic, message in messages():
            bag.write(topic, RECORDED_AT + 2 * (time - EPOCH), TYPES[topic].encode(message))


if __name__ == "__main__":
    main()
