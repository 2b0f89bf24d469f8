"""`governor_node`: the lifecycle node that governs a reference."""

import sys
from collections.abc import Sequence

from periodic_rg_ros.ros.process import run_node


def main(argv: Sequence[str] | None = None) -> int:
    """Run the node, and return the exit code."""
    return run_node("governor_process", argv)


if __name__ == "__main__":
    sys.exit(main())
