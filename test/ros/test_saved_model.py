"""What `Model.save` writes, through the parameter parser of ROS itself."""

from pathlib import Path

import pytest
import rclpy

from periodic_rg_ros import load_model
from periodic_rg_ros.model.files import model_from_parameters
from periodic_rg_ros.simulation.examples import EXAMPLES, example_path, scenario_path
from periodic_rg_ros.simulation.scenario import Scenario, load_scenario
from support.models import full_model


@pytest.fixture(scope="module")
def as_ros_reads():
    context = rclpy.Context()
    context.init()

    def read(path):
        node = rclpy.create_node(
            "reader",
            context=context,
            cli_args=["--ros-args", "--params-file", str(path)],
            automatically_declare_parameters_from_overrides=True,
            start_parameter_services=False,
        )
        parameters = {key: each.value for key, each in node.get_parameters_by_prefix("").items()}
        node.destroy_node()
        for own in ("use_sim_time", "start_type_description_service"):
            parameters.pop(own, None)
        return parameters

    yield read
    context.shutdown()


@pytest.mark.parametrize("sizes", [(1, 1, 1, 1, 1), (2, 2, 2, 2, 2), (5, 4, 0, 3, 0)])
def test_a_saved_model_reaches_a_node_exactly(as_ros_reads, tmp_path, sizes):
    model = full_model(0, *sizes)
    model.save(tmp_path / "model.yaml")
    assert model_from_parameters(as_ros_reads(tmp_path / "model.yaml"), "node", Path()) == model


@pytest.mark.parametrize("name", EXAMPLES)
def test_ros_reads_the_examples_as_the_library_does(as_ros_reads, name):
    model = model_from_parameters(as_ros_reads(path := example_path(name)), "node", path.parent)
    assert model == load_model(example_path(name))
    scenario = Scenario.from_parameters(as_ros_reads(scenario_path(name)))
    assert repr(scenario) == repr(load_scenario(scenario_path(name)))
