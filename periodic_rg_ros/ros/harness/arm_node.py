"""The arm's process, for the demo."""

import sys

from periodic_rg_ros.ros.process import run_node

if __name__ == "__main__":
    sys.exit(run_node("harness.arm", None))
