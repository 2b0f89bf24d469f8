"""Which of a record's errors a governor can meet, and which of those can cross a limit.

The worst errors come from wild moves and from fast ones in mid-range. Counting them in full would
leave no range, and would make nothing safer.
"""

import numpy as np

from periodic_rg_ros.arrays import Array, Mask
from periodic_rg_ros.calibration.record import Record
from periodic_rg_ros.calibration.reference_range import ReferenceRange
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import largest_multiplier

# An error is near a limit if so many times it would reach the limit, or would reach the ticks that
# came nearest to it. Those are so many ticks of the record, and between these shares of it.
_REACH = 2.0
_NEAREST_TICKS, _NEAREST_SHARES = 400, (0.02, 0.2)
_LEAST_ROOM = 0.25  # of an output's largest: a trim on a limit must not make every move a wild one


def _rooms(y_min: Array, y_max: Array, centre: Array) -> Array:
    """How far each output may go down and up in each timeslot: positive, or infinite."""
    room = np.array([centre - y_min, y_max - centre])
    size = np.abs(room).max(axis=(0, 1), where=np.isfinite(room), initial=0.0)
    floored: Array = np.maximum(room, np.where(size > 0, _LEAST_ROOM * size, np.inf))
    return floored


class Relevance:
    """Judges a record against the limits that a governor of `model` keeps its predictions within.

    Attributes:
        own: for each tick, the `excess` of its true outputs.
        recent: what is left of the excess of the ticks before, as the plant forgets it.
        offset: the same for how far v has been beyond the range of `references`.
    """

    def __init__(
        self, model: Model, record: Record, references: ReferenceRange | None = None
    ) -> None:
        self.model = model
        self._low, self._high = model.y_min - model.y_error_min, model.y_max - model.y_error_max
        self._down, self._up = _rooms(self._low, self._high, model.y_trim)
        self._rows = record.by_timeslot(np.ones(len(record), bool), model.period)
        self._bottom, self._top = self._extremes(record)
        self.own, self.recent, self.offset = np.ones((3, len(record)))
        for k, rows in enumerate(self._rows):
            self.own[rows] = self.excess(k, record.y[rows])
        moves = record.u - model.v_trim[record.slot]
        for row, bound in zip(references.H, references.h, strict=True) if references else ():
            self.offset = np.fmax(self.offset, 1 + moves @ row - bound)  # rows are in scales
        decay = min(largest_multiplier(model.A), 1.0) ** (1 / model.period)
        for t in np.flatnonzero(record.follows):
            self.recent[t] = max(self.own[t - 1], decay * self.recent[t - 1])
            self.offset[t] = max(self.offset[t], decay * self.offset[t - 1])

    def excess(self, k: int, y: Array) -> Array:
        """For each tick, how many times larger its move is than the limits allow; at least 1.

        An error is divided by this. Errors of linearising shrink at least as fast as the move
        does, and those that do not, such as noise, show in the calmer ticks too.
        """
        with np.errstate(invalid="ignore"):
            beyond = np.fmax((y - self._high[k]) / self._up[k], (self._low[k] - y) / self._down[k])
        ratio: Array = 1.0 + np.fmax.reduce(beyond, axis=(1, 2), initial=0.0)
        return ratio

    def near_limits(self, k: int, y: Array, miss: Array) -> tuple[Mask, Mask]:
        """Whether each miss of a predicted y counts toward the bound above, and toward that below.

        A side with no limit is measured near the other, where it keeps the status calm.
        """
        reach = _REACH * np.abs(miss)
        up, down = y + reach >= self._top[k], y - reach <= self._bottom[k]
        return (
            np.where(np.isfinite(self._high[k]), up, down),
            np.where(np.isfinite(self._low[k]), down, up),
        )

    def _extremes(self, record: Record) -> tuple[Array, Array]:
        """The values beyond which each output is near its lower or its upper limit."""
        share = float(np.clip(_NEAREST_TICKS / len(record), *_NEAREST_SHARES))
        fixed = np.array([n not in self.model.adjustable_limits for n in self.model.output_names])
        bottom, top = np.full(self._low.shape, np.inf), np.full(self._low.shape, -np.inf)
        for k, rows in enumerate(self._rows):
            limited = np.isfinite([self._low[k], self._high[k]]).any(axis=0)
            # The limits of the others may be met at any value, so all their errors count.
            for i in np.flatnonzero(limited & fixed & ~self.model.S[k].any(axis=0)):
                y = record.y[rows, :, i]
                if (y := y[np.isfinite(y).any(axis=1)]).size:
                    bottom[k, i] = max(np.quantile(np.nanmin(y, 1), share), self._low[k, i])
                    top[k, i] = min(np.quantile(np.nanmax(y, 1), 1 - share), self._high[k, i])
        return bottom, top
