"""`periodic-rg demo arm`, and a model from nothing but the bag that it records."""

import re

import numpy as np
import pytest
from test_demo import periodic_rg

from periodic_rg_ros import load_model


def test_the_calibrated_arm_keeps_its_limits_over_dds_and_its_bag_gives_a_model(tmp_path):
    pytest.importorskip("mujoco")
    demo = periodic_rg(tmp_path, "demo", "arm", "--record", "run")
    assert (demo.returncode, demo.stderr) == (0, ""), demo.stdout
    governed, ungoverned = re.search(r"ticks past a limit +(\d+) +(\d+)", demo.stdout).groups()
    assert int(governed) == 0 and int(ungoverned) > 100
    assert int(re.search(r"Range: (\d+)%", demo.stdout)[1]) >= 80
    assert (tmp_path / "out" / "demo_arm.png").read_bytes().startswith(b"\x89PNG")

    fit = periodic_rg(tmp_path, *demo.stdout.split("Fit: periodic-rg ")[1].split())
    assert fit.returncode == 0, fit.stderr
    assert "0 gaps" in fit.stdout
    torques = load_model(tmp_path / "arm.yaml").D[:, 2:4]
    np.testing.assert_allclose(torques.mean(axis=0), np.diag([120, 50]), atol=2)
