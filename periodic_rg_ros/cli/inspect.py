"""`periodic-rg inspect`."""

import argparse
import json

from periodic_rg_ros.cli import _files
from periodic_rg_ros.report.inspection import facts, nominal_sets
from periodic_rg_ros.report.inspection_tables import as_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _files.add_sets_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    sets = _files.open_sets(args.sets)
    with _files.progress_line() as progress:
        found = facts(sets, nominal_sets(sets, progress))
    print(json.dumps(found, indent=2, allow_nan=False) if args.json else as_text(found))
    return 0
