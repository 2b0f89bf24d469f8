"""Numbers in text for people."""

import math

from periodic_rg_ros.formats.text_tables import span


def test_an_end_that_is_zero_but_for_rounding_is_written_as_zero():
    assert span(-3.4e-14, 0.5) == "0 to 0.5"
    assert span(-3.4e-14, 5e-14) == "-3.4e-14 to 5e-14"
    assert span(2.0, math.inf) == "2 to inf"
