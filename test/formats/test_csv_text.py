import pytest

from periodic_rg_ros.formats.csv_text import csv_text


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x <= 2", "@SUM(A1)", "  =1", "\tx", "\rx"])
def test_what_a_spreadsheet_would_run_becomes_text(name):
    assert csv_text(name) == "'" + name


@pytest.mark.parametrize("name", ["", "roll", "roll >= -0.1", "θ, rad"])
def test_other_text_is_unchanged(name):
    assert csv_text(name) == name
