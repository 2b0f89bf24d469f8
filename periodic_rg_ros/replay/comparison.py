"""The replayed outputs against those in the bag, first with first and second with second."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.bags.reader import Record
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import Reader
from periodic_rg_ros.replay.outputs import seconds
from periodic_rg_ros.replay.playback import Playback


@dataclass
class Comparison:
    """How the outputs compare. `first_difference` describes the first that is past `tolerance`."""

    tolerance: float
    recorded: int = 0
    replayed: int = 0
    differing: int = 0
    largest_difference: float = 0.0
    first_difference: str = ""

    @property
    def matches(self) -> bool:
        """Whether there are outputs, each has a partner, and each pair agrees."""
        return self.recorded == self.replayed > 0 and not self.differing

    def __str__(self) -> str:
        lines = [
            f"{'Matches' if self.matches else 'DIFFERS from'} the bag: {self.replayed} outputs "
            f"replayed, {self.recorded} recorded, {self.differing} past the tolerance of "
            f"{self.tolerance:g}; the largest difference is {self.largest_difference:.3g}."
        ]
        if self.differing:
            lines.append(f"The first is {self.first_difference}.")
        if self.recorded != self.replayed:
            lines.append(
                "The counts differ. Outputs are paired in order, so the bag must hold the node's "
                "whole run, from its activation."
            )
        return "\n".join(lines)


class Comparer:
    """Reads the recorded outputs as the replayed ones come, so that neither is kept."""

    def __init__(self, playback: Playback, tolerance: float) -> None:
        if not 0 <= tolerance < math.inf:
            raise InputError(f"the tolerance is {tolerance}. Give a finite number, 0 or more.")
        settings = playback.node.settings
        self._type = playback.recorded_type("governed_reference", settings.output_type)
        self._reader = Reader(self._type, settings.output_fields, playback.sets.model.n_inputs)
        topic = playback.node.topics["governed_reference"]
        self._records: Iterator[Record] = playback.bag.records({topic: self._type})
        self._result = Comparison(tolerance)

    def add(self, message: Any) -> None:
        """Compare the next replayed output."""
        result = self._result
        result.replayed += 1
        record = next(self._records, None)
        if record is None:
            return
        result.recorded += 1
        # Through the wire's format, so that a float32 field is rounded as the recorded one was.
        replayed = self._reader.read(self._type.decode(self._type.encode(message)))
        difference, recorded = self._difference(record.message, replayed)
        result.largest_difference = max(result.largest_difference, difference)
        if difference > result.tolerance:
            result.differing += 1
            result.first_difference = result.first_difference or (
                f"output {result.replayed}, at {seconds(record.time_ns)} s: "
                f"{replayed.tolist()} replayed, {recorded} recorded"
            )

    def finish(self) -> Comparison:
        """Count the recorded outputs that are left over."""
        self._result.recorded += sum(1 for _ in self._records)
        return self._result

    def _difference(self, message: Any, replayed: Array) -> tuple[float, object]:
        try:
            recorded = self._reader.read(message)
        except InputError as error:
            return math.inf, f"an unusable one ({error})"
        return float(abs(recorded - replayed).max()), recorded.tolist()
