"""`periodic-rg fit`."""

import argparse
from pathlib import Path

from periodic_rg_ros.calibration.fit import fit_model, given_names, timing
from periodic_rg_ros.calibration.limits_file import load_limits
from periodic_rg_ros.cli import _records
from periodic_rg_ros.formats.values import blaming


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "limits", metavar="LIMITS", help="a model file with the period, names and limits alone"
    )
    _records.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    path = Path(args.limits).expanduser()
    keywords = load_limits(path)
    with blaming(args.limits):
        period, sample_time = timing(keywords)
    runs = _records.read(args, path, period, sample_time, given_names(keywords))
    with blaming(args.limits):
        model = fit_model(runs, **keywords)
    return _records.write_calibrated(model, runs, args.output)
