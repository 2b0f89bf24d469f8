"""The units of signals: labels that follow a model everywhere."""

import numpy as np
import pytest

from periodic_rg_ros import Error, Model, compute_sets, load_model, load_sets

UNITS = {"state_units": ("m", "m/s"), "input_units": ("%",), "output_units": ("", "µm: #1")}


def plant(**changes):
    keys = {"A": [[0.5, 0.1], [0, 0.5]], "B": [0, 1], "y_min": -1, "y_max": 1, **UNITS}
    return Model(**{**keys, **changes})


def units(model):
    return {key: getattr(model, key) for key in UNITS}


def test_units_are_kept_by_files_sets_and_replace(tmp_path):
    plant().save(tmp_path / "model.yaml")
    compute_sets(load_model(tmp_path / "model.yaml")).save(tmp_path / "sets.npz")
    assert units(load_sets(tmp_path / "sets.npz").model.replace(y_max=2)) == UNITS
    assert plant().replace(B=None).input_units == ()
    fewer = plant().replace(C=[1, 0], y_min=-1, y_max=1, output_names=["only"])
    assert units(fewer) == {**UNITS, "output_units": ("",)}
    assert plant().replace(state_units=None).state_units == ("", "")


def test_a_model_with_no_units_saves_none(tmp_path):
    Model(A=0.5).save(tmp_path / "model.yaml")
    assert "units" not in (tmp_path / "model.yaml").read_text()


def test_closing_the_loop_keeps_the_units_that_are_known():
    closed = plant().close_loop([[0.1, 0.1]])
    assert units(closed) == {**UNITS, "output_units": ("", "µm: #1", "%")}
    assert plant().close_loop([[0.1, 0.1]], G=2).input_units == ("",)
    sensed = plant(C_measured=[1, 0], measurement_error=0.01)
    assert sensed.close_loop([[0.1, 0.1]]).state_units == ("m", "m/s") * 2
    pi = Model(A=1, B=[[-0.1, 0.1]], C=1, state_units=["m s"], input_units=["m", "mm"])
    closed = sensed.close_loop(pi)
    assert (closed.state_units, closed.input_units) == (("m", "m/s", "m s"), ("mm",))


def test_members_share_their_units(tmp_path):
    family = Model.family([plant(state_units=None), plant(A=np.eye(2) / 4)])
    compute_sets(family).save(tmp_path / "sets.npz")
    assert [units(each) for each in load_sets(tmp_path / "sets.npz").model.members] == [UNITS] * 2
    with pytest.raises(Error, match=r"state_units \(m and mm\)"):
        Model.family([plant(), plant(state_units=["mm", ""])])


@pytest.mark.parametrize(
    ("given", "cause"), [(["m"], "1 units, where 2"), ([1, "m"], "in quotes"), (3, "not a list")]
)
def test_bad_units_are_refused(given, cause):
    with pytest.raises(Error, match=f"state_units: .*{cause}"):
        plant(state_units=given)
