"""`periodic-rg verify`."""

import argparse

from periodic_rg_ros.cli import _files
from periodic_rg_ros.sets.verify import verify_sets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits 1 if the sets are not proved."
    _files.add_sets_argument(parser)


def run(args: argparse.Namespace) -> int:
    sets = _files.open_sets(args.sets)
    with _files.progress_line() as progress:
        proof = verify_sets(sets, progress)
    print(f"{args.sets}: {proof}")
    return 0 if proof.ok else 1
