"""The governor's parameters are checked once, and none is ignored in silence."""

import pytest

from periodic_rg_ros import Error
from periodic_rg_ros.ticking.settings import read_settings
from support.ticking import SOURCES, make_ticker, paper_sets


def test_numbers_may_come_as_integers_or_strings():
    given = {"epoch": 5, "state_timeout": "5e-02", "slot_offset": 2.0, "initial_reference": 1}
    settings = read_settings({"sets_file": "a", "weights": [], "use_sim_time": True, **given})
    assert (settings.epoch, settings.state_timeout, settings.slot_offset) == (5.0, 0.05, 2)
    assert (settings.initial_reference, settings.weights) == ((1.0,), ())


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"slot_sorce": "count"}, "Did you mean 'slot_source'"),
        ({"use_simtime": True}, "Did you mean 'use_sim_time'"),
        ({"sets_file": ""}, "sets_file: is not set"),
        ({"sets_file": 3}, "sets_file: 3 is not a string"),
        ({"trigger": "clock"}, "trigger: .* state, timer"),
        ({"autostart": "maybe"}, "autostart: .* true or false"),
        ({"state_timeout": -1}, "state_timeout: is -1"),
        ({"epoch": float("nan")}, "epoch: "),
        ({"slot_offset": 0.5}, "slot_offset: .* whole number"),
        ({"state_type": "JointState"}, "state_type: .* not a message type"),
        ({"initial_reference": [1, 2]}, "initial_reference has 2 entries"),
        ({"initial_input": "inf"}, "initial_input: .* finite"),
        ({"weights": [-1]}, "weights .* positive"),
        ({"state_fields": ["data[0]"]}, "state_fields: gives 1 numbers"),
        ({"slot_source": "stamp"}, "needs a header"),
        ({"slot_source": "angle"}, "slot_field: is not set"),
        ({"slot_field": "data[0]"}, "slot_field: is not read"),
        ({"epoch": 3}, "epoch: is not read"),
    ],
)
def test_a_bad_parameter_is_named(parameters, words):
    with pytest.raises(Error, match=words):
        make_ticker(paper_sets(), **parameters)


@pytest.mark.parametrize("parameters", [{"trigger": "timer"}, SOURCES["stamp"]])
def test_time_needs_a_sample_time(parameters):
    with pytest.raises(Error, match="needs the model's sample_time"):
        make_ticker(paper_sets(sample_time=None), **parameters)


def test_a_models_key_is_warned_of():
    with pytest.warns(UserWarning, match="input_delay: not read by the governor"):
        read_settings({"sets_file": "a", "input_delay": 1})


@pytest.mark.parametrize(
    ("formulation", "changes", "parameters", "words"),
    [
        ("fixed", {}, {}, None),
        ("periodic", {}, {}, "cannot go out in time"),
        ("periodic", {}, {"trigger": "timer"}, None),
        ("periodic", {}, SOURCES["stamp"], None),
        ("periodic", {}, {**SOURCES["stamp"], "state_timeout": 0}, "cannot go out in time"),
        ("periodic", {"sample_time": None}, SOURCES["tick"], "cannot go out in time"),
        ("fixed", {"input_delay": 1}, {}, "initial_input is not set"),
        ("fixed", {"input_delay": 1}, {"initial_input": [0.0]}, None),
        ("fixed", {}, {"output_type": "std_msgs/Float32"}, "float32"),
    ],
)
def test_settings_that_fall_short_are_warned_of(formulation, changes, parameters, words):
    warnings = make_ticker(paper_sets(formulation, **changes), **parameters).warnings()
    assert [words in warning for warning in warnings] == ([True] if words else [])
