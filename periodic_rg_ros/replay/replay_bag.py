"""`replay_bag`: a playback, its output, its comparison and its summary."""

import os
from collections.abc import Mapping
from contextlib import nullcontext

from periodic_rg_ros.replay.comparison import Comparer
from periodic_rg_ros.replay.outputs import open_output
from periodic_rg_ros.replay.playback import Playback, Progress
from periodic_rg_ros.replay.summary import Summary


def replay_bag(
    bag: str | os.PathLike[str],
    params: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    tolerance: float | None = None,
    sets_file: str | os.PathLike[str] | None = None,
    node: str | None = None,
    namespace: str | None = None,
    remap: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Run the governor node's own tick over a bag, in open loop and without ROS.

        summary = replay_bag("run1", "governor.yaml", tolerance=1e-9)
        assert summary.matches, str(summary)

    Args:
        bag: a rosbag2 folder, or a bare .mcap or .db3 file.
        params: the node's parameter file.
        output: a .csv, .mcap or .db3 file, or a new bag folder.
        tolerance: compare with the governed reference in the bag, to within this in v's units.
        sets_file: in place of the parameter of that name.
        node: the node's name, if the parameter file has several governors.
        namespace: the node's namespace, if the parameter file does not give it.
        remap: the bag's name for topics of the node, such as {"state": "/joint_states"}.
        progress: called with the number of messages read, and their total.
    """
    playback = Playback(
        bag, params, sets_file=sets_file, node=node, namespace=namespace, remap=remap
    )
    comparer = None if tolerance is None else Comparer(playback, tolerance)
    summary = Summary(playback.count("state"), playback.count("reference"))
    with nullcontext() if output is None else open_output(output, playback, params) as write:
        for time_ns, tick in playback.ticks(progress):
            summary.add(tick)
            if write is not None:
                write(time_ns, tick)
            if comparer is not None and tick.publish:
                comparer.add(playback.ticker.output(tick))
        summary.comparison = None if comparer is None else comparer.finish()
    health = playback.ticker.health
    summary.missed_ticks, summary.restarts = health.missed_ticks, health.restarts
    summary.rejected_messages = health.rejected_messages
    summary.dropped_states = health.dropped_states
    summary.warnings = tuple(playback.warnings.values())
    return summary
