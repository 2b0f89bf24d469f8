"""`periodic-rg export-c`: the governor as two files of C99."""

import argparse
from pathlib import Path

from periodic_rg_ros.cli import _files
from periodic_rg_ros.errors import Error
from periodic_rg_ros.export.source import check_name, export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _files.add_sets_argument(parser)
    parser.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="the folder for NAME.h and NAME.c"
    )
    parser.add_argument(
        "--name", metavar="NAME", required=True, help="names the files, and starts each C name"
    )
    parser.add_argument(
        "--float",
        action="store_true",
        help="use single precision, with the limits tightened by a bound on its rounding",
    )


def run(args: argparse.Namespace) -> int:
    check_name(args.name)
    sets = _files.open_sets(args.sets)
    try:
        files = export(sets, args.name, single=args.float)
    except Error as error:
        raise type(error)(f"{args.sets}: {error}") from None
    for suffix in (".h", ".c"):
        _files.spare(str(Path(args.output, args.name + suffix)), args.sets)
    header, source = files.write(Path(args.output))
    cost = files.cost
    print(f"Wrote {header} and {source}")
    print(f"  tables      {cost.table_bytes} bytes")
    print(f"  stack       at most {cost.stack_bytes} bytes")
    print(f"  operations  at most {cost.ordinary_operations} to keep or move v inside the set")
    print(f"              at most {cost.edge_operations} to look ahead at its edge")
    print(f"              at most {cost.worst_operations} to start or recover")
    if args.float:
        print(f"  rounding    takes {files.gap:.2g} of each limit's scale")
    return 0
