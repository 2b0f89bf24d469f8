"""What `calibrate` and `fit` share: their runs, and writing the model with its account."""

import argparse
import os
from pathlib import Path

from periodic_rg_ros.bags.files import is_bag
from periodic_rg_ros.calibration.calibrate import calibrate
from periodic_rg_ros.calibration.runs import Names, RawRun, read_bag, read_runs
from periodic_rg_ros.cli import _files
from periodic_rg_ros.cli.replay import add_node_arguments, message_bar
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.model.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs",
        nargs="+",
        metavar="RUN",
        help="a CSV file with the columns slot, x:NAME, v:NAME and y:NAME; or a bag, with --params",
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    parser.add_argument("--params", metavar="FILE", help="for bags, the node's parameter file")
    add_node_arguments(parser)


def read(
    args: argparse.Namespace, source: Path, period: int, sample_time: float | None, names: Names
) -> list[RawRun]:
    """The runs of the command line. `source` is its other input."""
    _files.spare(args.output, *_files.model_files(source), args.params, *args.runs)
    runs = []
    for path in map(os.path.expanduser, args.runs):
        if not (args.params and is_bag(Path(path))):
            runs += read_runs(path, period, sample_time, names)
            continue
        if Path(path).resolve() in Path(args.output).expanduser().resolve().parents:
            raise InputError(f"{args.output}: is inside the bag. Give the output another path.")
        node = {"node": args.node, "namespace": args.namespace, "remap": dict(args.remap)}
        with message_bar("reading") as show:
            runs.append(
                read_bag(
                    path, args.params, period=period, sample_time=sample_time, progress=show, **node
                )
            )
    return runs


def write_calibrated(model: Model, runs: list[RawRun], output: str) -> int:
    with _files.progress_line() as progress:
        model = calibrate(model, runs, progress=progress)
    model.save(output)
    print(*model.evidence, sep="\n")
    print(f"Wrote {output}. Its bounds are evidence from these runs, not a proof.")
    return 0
