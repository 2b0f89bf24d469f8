"""A bag and a parameter file as a run: slot, x, v and y for each tick, for calibration."""

import array
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import SECOND, Reader, blaming_parameter, has_header, stamp_of
from periodic_rg_ros.messages.paths import parse_path
from periodic_rg_ros.messages.places import follow
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.replay.playback import Playback, Progress
from periodic_rg_ros.replay.tick_pairing import (
    Series,
    Whole,
    at_once,
    by_arrival,
    by_stamp,
    standing,
)
from periodic_rg_ros.sets.compute import compute_sets
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.ticking.parameter_tables import rows
from periodic_rg_ros.ticking.settings import Settings

# How the names begin of the parameters that say what the state is, and what its timeslot.
_OF_THE_STATE = ("state_", "slot_", "stamp_", "trigger", "epoch", "use_sim_time")


@dataclass(frozen=True)
class RecordedRun:
    """One row a tick, with NaN for what is not known. v is as sent, before any input delay.

    A lost tick keeps its row. A gap of unknown length, or of a period or more, is a row of NaN.
    """

    slot: Whole
    x: Array
    v: Array
    y: Array | None
    warnings: tuple[str, ...]


def read_run(
    bag: str | os.PathLike[str],
    params: str | os.PathLike[str],
    *,
    period: int,
    sample_time: float | None = None,
    node: str | None = None,
    namespace: str | None = None,
    remap: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> RecordedRun:
    """Read a bag as the node of `params` would, with no sets. The rest is as in `replay_bag`.

    v comes from `governed_reference`, or from `reference` if the bag has none.
    """
    playback = _StatePlayback(bag, params, period, sample_time, node, namespace, remap)
    ticks, slots, lost = playback.judged(progress)
    steps = np.diff(ticks.times)[lost[1:] == 0]
    # The last tick, and one before a gap, last as long as ticks do.
    typical = int(np.median(steps)) if len(steps) else round((sample_time or 1) * SECOND)
    ends = np.append(ticks.times[1:], np.iinfo(np.int64).max)
    ends = np.where(np.append(lost[1:], 1) == 0, ends, np.minimum(ends, ticks.times + typical))
    with blaming_parameter(str(params)):
        v, y = _inputs(playback, ticks, ends), _outputs(playback, ticks, ends)

    lag = playback.settings.y_lag
    at = np.cumsum(np.where(lost < 0, max(lag, 1), lost) + 1) - 1
    judged = np.searchsorted(at, np.arange(at[-1] + 1), side="right") - 1
    slot = (slots[judged] + np.arange(at[-1] + 1) - at[judged]) % period

    def spread(values: Array, early: int = 0) -> Array:
        table = np.full((len(slot), values.shape[1]), np.nan)
        table[at[at >= early] - early] = values[at >= early]
        return table

    warnings = list(playback.notes)
    if not playback.settings.slot_source and not playback.stamped and period > 1:
        warnings.append("timeslots are counted from the bag's first state, which has no stamp")
    return RecordedRun(
        slot, spread(ticks.values), spread(v), None if y is None else spread(y, lag), (*warnings,)
    )


class _StatePlayback(Playback):
    """The node's own reading of states and timeslots, in front of a model that does nothing."""

    def __init__(
        self,
        bag: str | os.PathLike[str],
        params: str | os.PathLike[str],
        period: int,
        sample_time: float | None,
        node: str | None,
        namespace: str | None,
        remap: Mapping[str, str] | None,
    ) -> None:
        self._timing: dict[str, Any] = {"period": period, "sample_time": sample_time}
        self.notes: list[str] = []
        super().__init__(
            bag, params, sets_file=os.devnull, node=node, namespace=namespace, remap=remap
        )

    def _load_sets(self) -> Sets:
        self.settings = settings = self.node.settings
        self.stamped = has_header(self.recorded_type("state", settings.state_type))
        with blaming_parameter("state_fields"):
            n = self._size("state", settings.state_type, settings.state_fields)
        kept = [name for name in rows(Settings) if name.startswith(_OF_THE_STATE)]
        of_state = Settings(**{name: getattr(settings, name) for name in kept})
        self.node = replace(self.node, settings=of_state, limits={})
        A, B = np.zeros((n, n)), np.zeros((n, 1))
        return compute_sets(Model(A=A, B=B, C=B.T, D=1.0, y_min=-1.0, y_max=1.0, **self._timing))

    def _plays_references(self) -> bool:
        return False

    def _size(self, topic: str, type_name: str, texts: tuple[str, ...]) -> int:
        """How many numbers the paths give: for a whole array, as many as most messages have."""
        kind = self.recorded_type(topic, type_name)
        if len(texts) > 1 or not (path := parse_path(kind, (*texts, "data")[0])).is_array:
            return len(texts)
        records = self.bag.records({self.node.topics[topic]: kind})
        sizes = np.bincount([len(follow(path.hops, record.message)) for record in records])
        if len(sizes) < 2:
            raise InputError(f"`{path.text}` is empty in every message. Give another path.")
        return int(np.argmax(sizes[1:])) + 1

    def judged(self, progress: Progress | None) -> tuple[Series, Whole, Whole]:
        """The ticks that had a state; their timeslots; and how many were lost before each.

        That is -1 where it is not known, or is a period or more.
        """
        numbers, states = array.array("q"), array.array("d")
        health, period = self.ticker.health, self._timing["period"]
        last = None
        for time_ns, tick in self.ticks(progress):
            if tick.x is None:
                continue
            lost = 0
            if last is not None:
                lost = health.missed_ticks - last[1]
                follows = (last[0] + lost + 1) % period == tick.slot and lost < period
                lost = lost if follows and health.restarts == last[2] else -1
            last = (tick.slot, health.missed_ticks, health.restarts)
            numbers.extend((time_ns, tick.stamp, tick.slot, lost))
            states.extend(tick.x.tolist())
        for kind in ("rejected state", "gap", "dropped", "restart", "fast", "stuck"):
            self.notes += [self.warnings[kind]] if kind in self.warnings else []
        times, stamps, slots, lost_before = np.array(numbers).reshape(-1, 4).T
        return Series(times, stamps, np.array(states).reshape(len(times), -1)), slots, lost_before

    def series(self, topic: str, type_name: str, texts: tuple[str, ...]) -> Series:
        """The messages of a topic that the paths can read, each angle kept on its turn."""
        kind, size = self.recorded_type(topic, type_name), self._size(topic, type_name, texts)
        reader, stamped = Reader(kind, texts, size, gaps=True), has_header(kind)
        numbers, values, cause = array.array("q"), array.array("d"), ""
        for record in self.bag.records({self.node.topics[topic]: kind}):
            try:
                values.extend(reader.read(record.message).tolist())
            except InputError as error:
                cause = str(error)
            else:
                numbers.extend((record.time_ns, stamp_of(record.message) if stamped else 0))
        if not numbers:
            raise InputError(f"no message on {self.node.topics[topic]} can be read ({cause}).")
        table = np.array(values).reshape(-1, size)
        for column, turn in zip(table.T, reader.turns, strict=True):
            if turn:
                known = np.isfinite(column)
                column[known] = np.unwrap(column[known], period=turn)
        times, stamps = np.array(numbers).reshape(-1, 2).T
        return Series(times, stamps, table)


def _inputs(playback: _StatePlayback, ticks: Series, ends: Whole) -> Array:
    settings = playback.settings
    if playback.count("reference") and not playback.count("governed_reference"):
        playback.notes.append("the bag has no governed_reference, so v is read from reference")
        with blaming_parameter("reference_fields"):
            sent = playback.series("reference", settings.reference_type, settings.reference_fields)
        return standing(sent, ends)
    with blaming_parameter("output_fields"):
        sent = playback.series("governed_reference", settings.output_type, settings.output_fields)
    v = by_stamp(ticks, sent, tolerance=0)
    return by_arrival(ticks, sent, ends) if v is None else v


def _outputs(playback: _StatePlayback, ticks: Series, ends: Whole) -> Array | None:
    settings = playback.settings
    if not (settings.y_type or settings.y_fields):
        return None
    with blaming_parameter("y_fields"):
        if not settings.y_type:  # y came in the very message of the state
            seen = playback.series("state", settings.state_type, settings.y_fields)
            y = by_stamp(ticks, seen, tolerance=0)
            return at_once(ticks, seen) if y is None else y
        seen = playback.series("y", settings.y_type, settings.y_fields)
    y = by_stamp(ticks, seen, tolerance=float(np.median(np.diff(ticks.stamps, append=0))) / 2)
    if y is None:
        playback.notes.append("y's stamps match no state's, so it is paired by its time of arrival")
    return by_arrival(ticks, seen, ends) if y is None else y
