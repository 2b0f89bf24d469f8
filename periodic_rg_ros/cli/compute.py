"""`periodic-rg compute`."""

import argparse
import time
from dataclasses import fields

from periodic_rg_ros.cli import _files, _numbers
from periodic_rg_ros.errors import Error
from periodic_rg_ros.formats.text_tables import counted
from periodic_rg_ros.model.files import load_model
from periodic_rg_ros.model.options import FORMULATIONS, STORAGES, SetOptions
from periodic_rg_ros.sets.compute import compute_sets
from periodic_rg_ros.simulation.examples import example_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _numbers.allow_negative_values(parser)
    parser.add_argument("model", metavar="MODEL", help=f"a model file, {_files.OR_EXAMPLE}")
    parser.add_argument("-o", "--output", required=True, metavar="SETS", help="the file to write")
    options = parser.add_argument_group("in place of the model file's keys")
    options.add_argument(
        "--formulation", choices=FORMULATIONS, help="hold one v, or one for each timeslot"
    )
    options.add_argument(
        "--segments", type=int, metavar="K", help="with periodic, hold K values of v in a period"
    )
    options.add_argument(
        "--epsilon", type=float, help="the share of each limit's room kept free in steady state"
    )
    options.add_argument(
        "--storage", choices=STORAGES, help="keep the first set alone in memory, or all of them"
    )
    options.add_argument(
        "--minimal",
        action=argparse.BooleanOptionalAction,
        help="drop redundant rows; --no-minimal keeps those of Algorithm 1, as the paper does",
    )


def run(args: argparse.Namespace) -> int:
    path = _files.file_or_example(args.model, example_path)
    model = load_model(path)
    _files.spare(args.output, *_files.model_files(path))
    options = {field.name: getattr(args, field.name) for field in fields(SetOptions)}
    start = time.perf_counter()
    try:
        with _files.progress_line() as progress:
            sets = compute_sets(model, **options, progress=progress)
    except Error as error:
        raise type(error)(f"{args.model}: {error}") from None
    seconds = time.perf_counter() - start
    sets.save(args.output)
    print(
        f"Wrote {args.output}: {counted(model.period, 'timeslot')}, "
        f"{counted(len(sets.halfspaces(0)[1]), 'row')} in the first, "
        f"{sets.options.formulation}, {sets.options.storage} storage ({seconds:.2f} s)."
    )
    return 0
