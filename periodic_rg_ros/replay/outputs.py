"""Where the ticks go: a bag of what the node would publish, or a CSV file."""

import csv
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.bags.types import bag_type
from periodic_rg_ros.bags.writer import write_bag
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.csv_text import csv_text
from periodic_rg_ros.messages.fields import SECOND
from periodic_rg_ros.model.sensors import sensed_names
from periodic_rg_ros.replay.playback import Playback
from periodic_rg_ros.ticking.tick_governor import Tick

Sink = Callable[[int, Tick], object]


def seconds(time_ns: int) -> str:
    """Every digit of a time, which is more than a float holds."""
    whole, part = divmod(abs(time_ns), SECOND)
    return f"{'-' * (time_ns < 0)}{whole}.{part:09d}"


def open_output(
    output: str | os.PathLike[str], playback: Playback, params: str | os.PathLike[str]
) -> AbstractContextManager[Sink]:
    """A function that takes each tick. The output appears when the block succeeds."""
    path = Path(output).expanduser()
    is_csv = path.suffix.lower() == ".csv"
    inputs = [*playback.bag.files, playback.node.sets_file, Path(params).expanduser()]
    in_bag = Path(os.path.realpath(path)).parent == playback.bag.path.resolve() and not is_csv
    if in_bag or (os.path.exists(path) and any(map(path.samefile, inputs))):
        raise InputError(f"{output}: is part of the replay's own input. Give another path.")
    return _csv(path, playback) if is_csv else _bag(path, playback)


@contextmanager
def _bag(path: Path, playback: Playback) -> Iterator[Sink]:
    output_topic = playback.node.topics["governed_reference"]
    status_topic = playback.node.topics["~/status"]
    output_type, status_type = playback.output_type, bag_type("std_msgs/msg/Float64MultiArray")
    status, dimension = status_type.blank(), bag_type("std_msgs/msg/MultiArrayDimension").blank()
    dimension.label = ",".join(playback.ticker.status_fields)
    dimension.size = dimension.stride = len(playback.ticker.status_fields)
    status.layout.dim = [dimension]

    def write(time_ns: int, tick: Tick) -> None:
        if tick.publish:
            bag.write(output_topic, time_ns, output_type.encode(playback.ticker.output(tick)))
        status.data = np.array(playback.ticker.status(tick))
        bag.write(status_topic, time_ns, status_type.encode(status))

    with write_bag(path, playback.bag.storage) as bag:
        bag.add_topic(output_topic, output_type)
        bag.add_topic(status_topic, status_type)
        yield write


@contextmanager
def _csv(path: Path, playback: Playback) -> Iterator[Sink]:
    model = playback.sets.model
    sensed, estimated = sensed_names(model), model.state_names if model.n_measurements else ()
    header = [
        *("time", "stamp", "slot", "status"),
        *("kappa", "margin", "limiting"),
        *("mismatch", "published"),
        *(f"{'m' if model.n_measurements else 'x'}:{name}" for name in sensed),
        *(f"estimate:{name}" for name in estimated),
        *(f"{signal}:{name}" for signal in "rv" for name in model.input_names),
    ]
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(header)
        yield lambda time_ns, tick: table.writerow(_row(time_ns, tick, len(sensed), len(estimated)))


def _row(time_ns: int, tick: Tick, n_sensed: int, n_estimated: int) -> list[object]:
    step = tick.step
    judgement = (
        ("", "", "") if tick.x is None else (step.kappa, step.margin, csv_text(step.limiting))
    )
    return [
        *(seconds(time_ns), seconds(tick.stamp), tick.slot, tick.status),
        *judgement,
        *(int(step.mismatch), int(tick.publish)),
        *([""] * n_sensed if tick.x is None else tick.x.tolist()),
        *(
            [""] * n_estimated
            if tick.x is None or step.estimate is None
            else step.estimate.tolist()
        ),
        *tick.r.tolist(),
        *tick.v.tolist(),
    ]
