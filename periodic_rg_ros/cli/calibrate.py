"""`periodic-rg calibrate`."""

import argparse

from periodic_rg_ros.calibration.runs import names_of
from periodic_rg_ros.cli import _files, _records
from periodic_rg_ros.model.files import load_model
from periodic_rg_ros.simulation.examples import example_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=f"a model file, {_files.OR_EXAMPLE}")
    _records.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    path = _files.file_or_example(args.model, example_path)
    model = load_model(path)
    runs = _records.read(args, path, model.period, model.sample_time, names_of(model))
    return _records.write_calibrated(model, runs, args.output)
