"""Settings for every test, and for every process that a test starts."""

import importlib.util
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from periodic_rg_ros.ros.harness.isolation import loopback

# By default DDS multicasts, and would reach any robot on the network.
os.environ.update(loopback())
# Never domain 0, where a user's own nodes are. Domains up to 101 are free of ephemeral ports.
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 101)

# The matrices are small and the tests run side by side, so BLAS threads only get in the way.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

# The same examples on every run, and no verdict that depends on the speed of the machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


class _SkipWithoutRosbags:
    """An import hook that skips whichever test, or test file, first reaches for rosbags."""

    def find_spec(self, name, path=None, target=None):
        if name == "rosbags":
            pytest.skip("bags need `pip install rosbags`", allow_module_level=True)


# rosdep does not install rosbags, so the build farm has none.
if importlib.util.find_spec("rosbags") is None:
    if os.environ.get("CI"):
        raise pytest.UsageError("CI must run the bag tests. Install rosbags.")
    sys.meta_path.insert(0, _SkipWithoutRosbags())
