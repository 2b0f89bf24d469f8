"""`periodic-rg`: picks a command, and turns bad input into one message and an exit code."""

import argparse
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from periodic_rg_ros import __version__
from periodic_rg_ros.errors import BAD_INPUT, OUT_OF_MEMORY, Error

# Each command is a module of this folder with `add_arguments(parser)` and `run(args)`.
# Only the chosen one is imported, so none waits for, or needs, another's dependencies.
COMMANDS = {
    "demo": "run an example on real ROS 2 nodes, with a summary and a plot",
    "fit": "make a model with measured error bounds from recorded runs alone",
    "calibrate": "measure how far recorded runs stray from a model, and add the bounds to it",
    "compute": "compute the sets of a model file",
    "inspect": "show the model, the references within reach, and the size of the sets",
    "verify": "prove a sets file from its model alone",
    "simulate": "compare the governed loop with the ungoverned one, without ROS",
    "replay": "run the governor over a bag, without ROS",
    "report": "write pictures and figures to one HTML page",
    "export-c": "write the governor as two files of C99",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="periodic-rg", description="A reference governor for linear periodic systems."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    print(f"periodic-rg: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    # SIGTERM unwinds as Ctrl-C does, so that scratch files are removed.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args = _parser(words[0] if words else None).parse_args(words)
            code = int(args.run(args))
            sys.stdout.flush()
            return code
    except Error as error:
        print(f"periodic-rg: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(f"periodic-rg: {OUT_OF_MEMORY}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("periodic-rg: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    finally:
        signal.signal(signal.SIGTERM, before)
