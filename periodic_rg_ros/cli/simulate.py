"""`periodic-rg simulate`."""

import argparse
from contextlib import ExitStack

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.cli import _files, _run
from periodic_rg_ros.simulation.limit_peaks import crossings
from periodic_rg_ros.simulation.run import Run
from periodic_rg_ros.simulation.run_csv import write_csv
from periodic_rg_ros.simulation.run_summary import summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits 1 if the governed loop crosses a limit."
    _files.add_sets_argument(parser)
    parser.add_argument("--csv", metavar="FILE", help="write every tick to a CSV file")
    parser.add_argument("--plot", metavar="FILE", help="draw the run in a .png, .svg or .pdf file")
    _run.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    inputs = _run.input_files(args)
    _files.spare(args.csv, *inputs)
    _files.spare(args.plot, *inputs, args.csv)
    result = _run.simulated(args, _files.open_sets(args.sets))
    with ExitStack() as unfinished:  # the CSV file appears only if the plot does too
        if args.csv is not None:
            write_csv(result, unfinished.enter_context(atomic_path(args.csv)))
        if args.plot is not None:
            _plot(result, args.plot)
    print(summary(result))
    for path in filter(None, (args.csv, args.plot)):
        print(f"Wrote {path}")
    return 1 if crossings(result) else 0


def _plot(result: Run, path: str) -> None:
    # Importing matplotlib takes longer than most runs.
    from periodic_rg_ros.report.plot_response import response_figure
    from periodic_rg_ros.report.plot_style import save_figure

    save_figure(response_figure({"": result}), path)
