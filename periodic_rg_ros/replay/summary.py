"""What a replay found."""

import math
from collections import Counter
from dataclasses import dataclass, field

from periodic_rg_ros.replay.comparison import Comparison
from periodic_rg_ros.ticking.tick_governor import STATUS_CODES, Tick


@dataclass
class Summary:
    """The counts of one replay. `str` of it is what the command prints."""

    states: int
    references: int
    statuses: Counter[str] = field(default_factory=Counter)
    least_margin: float = math.inf
    mismatch_ticks: int = 0
    missed_ticks: int = 0
    rejected_messages: int = 0
    dropped_states: int = 0
    restarts: int = 0
    warnings: tuple[str, ...] = ()
    comparison: Comparison | None = None

    @property
    def ticks(self) -> int:
        """How many ticks there were, held ones included."""
        return self.statuses.total()

    @property
    def matches(self) -> bool:
        """Whether the outputs were compared with the bag's, and agree with them."""
        return self.comparison is not None and self.comparison.matches

    def add(self, tick: Tick) -> None:
        """Count a tick."""
        self.statuses[tick.status] += 1
        self.least_margin = min(self.least_margin, tick.step.margin)
        self.mismatch_ticks += tick.step.mismatch

    def __str__(self) -> str:
        shown = [one for one in STATUS_CODES if one != "estimating" or self.statuses[one]]
        statuses = ", ".join(f"{self.statuses[status]} {status}" for status in shown)
        lines = [
            f"Replayed {self.states} states and {self.references} references, in open loop.",
            f"  ticks           {self.ticks}: {statuses}",
            f"  least margin    {self.least_margin:.3g}",
            f"  model mismatch  {self.mismatch_ticks} ticks",
            f"  missed ticks    {self.missed_ticks}",
            f"  messages        {self.rejected_messages} rejected, {self.dropped_states} dropped",
            f"  restarts        {self.restarts}",
            *(f"  warning         {text}" for text in self.warnings),
        ]
        return "\n".join(lines if self.comparison is None else [*lines, str(self.comparison)])
