"""`periodic-rg replay`."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from periodic_rg_ros.replay.replay_bag import replay_bag

# Another processor or NumPy rounds differently, by far less than this.
_TOLERANCE = 1e-9


def _remapping(text: str) -> tuple[str, str]:
    old, sign, new = text.partition(":=")
    if not (old and sign and new):
        raise argparse.ArgumentTypeError(f"{text!r} is not FROM:=TO, as in state:=/joint_states")
    return old, new


def add_node_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that say which node a bag is played into."""
    parser.add_argument(
        "-r",
        "--remap",
        type=_remapping,
        action="append",
        default=[],
        metavar="FROM:=TO",
        help="the bag's name for a topic of the node, as in state:=/joint_states; repeatable",
    )
    parser.add_argument("--namespace", help="the node's namespace, if FILE does not give it")
    parser.add_argument("--node", help="the node's name, if FILE has several governors")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Replay is open loop: the recorded states do not answer the replayed outputs."
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or a .mcap or .db3 file")
    parser.add_argument("--params", required=True, metavar="FILE", help="the node's parameter file")
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="a .csv, .mcap or .db3 file, or a new bag folder"
    )
    parser.add_argument("--sets", help="the sets file, in place of the parameter sets_file")
    parser.add_argument(
        "--compare",
        action="store_true",
        help="exit 1 unless the outputs equal the governed reference recorded in the bag",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        help=f"the largest difference allowed, in v's units; implies --compare ({_TOLERANCE:g})",
    )
    add_node_arguments(parser)


@contextmanager
def message_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar that follows the reading of a bag, on a terminal only."""
    with tqdm(desc=label, unit=" messages", disable=None, leave=False, delay=0.5) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def run(args: argparse.Namespace) -> int:
    tolerance = _TOLERANCE if args.compare and args.tolerance is None else args.tolerance
    with message_bar("replay") as show:
        summary = replay_bag(
            args.bag,
            args.params,
            args.output,
            tolerance=tolerance,
            sets_file=args.sets,
            node=args.node,
            namespace=args.namespace,
            remap=dict(args.remap),
            progress=show,
        )
    print(summary)
    if args.output:
        print(f"Wrote {args.output}")
    return 0 if tolerance is None or summary.matches else 1
