"""`python -m periodic_rg_ros` is `periodic-rg`."""

import sys

from periodic_rg_ros.cli.main import main

sys.exit(main())
