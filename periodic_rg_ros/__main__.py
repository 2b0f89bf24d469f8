"""`python -m periodic_rg_ros` is `periodic-rg`."""

import sys

from periodic_rg_ros.tools.cli import main

sys.exit(main())
