"""`periodic-rg report`."""

import argparse
import hashlib
import shlex
from pathlib import Path
from typing import Any

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.cli import _files, _run
from periodic_rg_ros.cli._numbers import numbers
from periodic_rg_ros.cli.replay import add_node_arguments
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.replay.playback import Playback
from periodic_rg_ros.report.page import Contents, render
from periodic_rg_ros.report.replayed_run import replayed_run
from periodic_rg_ros.report.set_slices import View, default_axes
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.sets.verify import verify_sets
from periodic_rg_ros.simulation.run import Run

_MOST_SLOTS = 60  # panels in one figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits 1 if the sets are not proved. The page is written all the same."
    _files.add_sets_argument(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html", help="the page")
    views = parser.add_argument_group("the pictures of the sets")
    views.add_argument(
        "--axes",
        action="append",
        metavar="NAME[,NAME]",
        help="two states or inputs to draw the sets along, or one for its range; repeatable",
    )
    views.add_argument("--slots", metavar="K,K", help="the timeslots to draw (an even sample)")
    views.add_argument(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="cut at this value of a state or input, not at its steady state; repeatable",
    )
    views.add_argument("--project", action="store_true", help="draw projections, not slices")
    _run.add_arguments(parser)
    bag: Any = parser.add_argument_group("a bag to show too, as `replay` runs it")
    bag.add_argument("--bag", help="a rosbag2 folder, or a .mcap or .db3 file")
    bag.add_argument("--params", metavar="FILE", help="the node's parameter file")
    add_node_arguments(bag)


def run(args: argparse.Namespace) -> int:
    sets = _files.open_sets(args.sets)
    playback = _playback(args)
    bag_files = [] if playback is None else playback.bag.files
    metadata = args.bag and Path(args.bag, "metadata.yaml")
    _files.spare(args.output, *_run.input_files(args), args.params, metadata, *bag_files)
    views, slots = _views(args, sets), _slots(args.slots, sets.model.period)
    simulated = _run.simulated(args, sets)
    members = _member_runs(args, simulated)
    replay = None if playback is None else replayed_run(playback)
    warnings = [] if playback is None else list(playback.warnings.values())
    with _files.progress_line() as progress:
        proof = verify_sets(sets, progress)
        title = Path(args.sets).name
        contents = Contents(
            title, _source(args), sets, proof, views, slots, simulated, members, replay, warnings
        )
        page = render(contents, progress)
    with atomic_path(args.output) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    print(f"{args.sets}: {proof}\nWrote {args.output}")
    return 0 if proof.ok else 1


def _member_runs(args: argparse.Namespace, run: Run) -> list[Run]:
    """The same run on each member of a constant family. The seed is what picks the member."""
    if run.member is None or args.plant is not None:
        return []
    first = args.seed - run.member
    return [
        run if seed == args.seed else _run.simulated(_with_seed(args, seed), run.sets)
        for seed in range(first, first + len(run.sets.model.members))
    ]


def _with_seed(args: argparse.Namespace, seed: int) -> argparse.Namespace:
    return argparse.Namespace(**{**vars(args), "seed": seed})


def _playback(args: argparse.Namespace) -> Playback | None:
    if not (args.bag or args.params or args.remap or args.node or args.namespace):
        return None
    if not (args.bag and args.params):
        raise InputError("A replay needs a bag and its node. Give both --bag and --params.")
    if _files.is_example(args.sets):
        raise InputError(
            f"A replay needs a sets file. Make one with `periodic-rg compute {args.sets} -o SETS`."
        )
    node = {"node": args.node, "namespace": args.namespace}
    return Playback(args.bag, args.params, sets_file=args.sets, remap=dict(args.remap), **node)


def _views(args: argparse.Namespace, sets: Sets) -> list[View]:
    at = {}
    for word in args.at:
        name, sign, value = word.rpartition("=")
        if not sign or name in at:
            raise InputError(f"--at {word}: write NAME=VALUE, once for each name.")
        at[name] = numbers("--at", value, (name,)).item()
    known = (*sets.model.state_names, *sets.model.input_names)
    axes = [_names(word, known) for word in args.axes or ()] or default_axes(sets, at)
    return [View(sets, names, at, args.project) for names in axes]


def _names(word: str, known: tuple[str, ...]) -> tuple[str, ...]:
    """One name or two, parted by a comma. A name may hold commas of its own."""
    splits = [(word,), *((word[:i], word[i + 1 :]) for i, c in enumerate(word) if c == ",")]
    plain = tuple(name.strip() for name in word.split(","))
    return next((names for names in splits if set(names) <= set(known)), plain)


def _slots(text: str | None, period: int) -> list[int] | None:
    if text is None:
        return None
    words = text.replace(",", " ").split()
    valid = all(word.isdecimal() and len(word) < 16 and int(word) < period for word in words)
    if not (valid and 0 < len(words) <= _MOST_SLOTS):
        raise InputError(
            f"--slots {text}: give up to {_MOST_SLOTS} timeslots from 0 to {period - 1}, "
            "parted by commas."
        )
    return list(dict.fromkeys(map(int, words)))


def _source(args: argparse.Namespace) -> dict[str, str]:
    """What a reviewer needs to tell which sets these are, and to make the page again."""
    words = ["periodic-rg", "report", args.sets]
    for name, value in vars(args).items():
        if name in ("command", "run", "sets", "output") or value is None or value is False:
            continue
        for each in value if isinstance(value, list) else [value]:
            text = ":=".join(each) if isinstance(each, tuple) else each
            words.append(f"--{name.replace('_', '-')}" + ("" if each is True else f"={text}"))
    source = {"made by": shlex.join(words)}
    if not _files.is_example(args.sets):
        content = Path(args.sets).expanduser().read_bytes()
        source["SHA-256 of the sets"] = hashlib.sha256(content).hexdigest()
    return source
