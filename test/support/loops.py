"""What the tests of the live nodes share: the library's trace, and reading what nodes say."""

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from periodic_rg_ros import Governor
from periodic_rg_ros.simulation.plant import Plant
from support.graph import GOVERNOR


def numbers(*values):
    return Float64MultiArray(data=[float(value) for value in values])


def library_trace(sets, references, v0=None, **plant):
    """The measured states and the governed references of the loop with no ROS in it."""
    governor, plant = Governor(sets, v0=v0), Plant(sets.model, v0=v0, **plant)
    xs, vs = [], []
    for r in references:
        xs.append(plant.measure())
        vs.append(governor.step(xs[-1], r).v)
        plant.step(vs[-1])
    return np.array(xs), np.array(vs)


def read_trace(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def answer(graph, publisher, message, answers):
    """Publish a message, and wait for the next in the list `answers`."""
    count = len(answers)
    publisher.publish(message)
    graph.wait(lambda: len(answers) > count)
    return answers[count]


def set_parameters(graph, **values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    request = SetParameters.Request(parameters=parameters)
    response = graph.call(SetParameters, f"{GOVERNOR}/set_parameters", request)
    assert all(result.successful for result in response.results)


def diagnosis(message):
    """A /diagnostics message of the governor as one dictionary."""
    (status,) = message.status
    values = {pair.key: pair.value for pair in status.values}
    return {"level": status.level, "name": status.name, "message": status.message, **values}
