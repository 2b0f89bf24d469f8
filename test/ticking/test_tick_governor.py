"""What the governor is told about ticks at which nothing was sent."""

import numpy as np
import pytest

from periodic_rg_ros import compute_sets
from periodic_rg_ros.ticking.settings import read_settings
from periodic_rg_ros.ticking.tick_governor import TickGovernor
from support.random_plants import lag


@pytest.mark.parametrize(("held", "status"), [((2, 3, 4), "passed"), ((4,), "infeasible")])
def test_an_estimate_is_trusted_only_if_every_stored_v_went_out(held, status):
    """An estimate of 0.99 is safe if the past says so. After a stall, it does not."""
    sets = compute_sets(lag(period=2, x_error=[0.05]), "periodic")
    loop = TickGovernor(read_settings({"sets_file": "unused"}), sets)
    for number, (x, r) in enumerate([(0.0, 0.2), (0.1, 0.4)]):
        loop.reference = np.array([r])
        loop.judge(number, np.array([x]), 0)
    for number in held:
        loop.hold(number, publish=True)
    loop._governor.lose_track()  # or this state would be known to be wrong
    assert loop.judge(5, np.array([0.99]), 0).status == status
