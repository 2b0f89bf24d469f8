"""When each tick's state is due by the node's clock, learnt from the states that arrive.

Nothing assumes that the plant's clock is the node's. A plant is known to run on by itself only
once its states have kept time for a while; only then can a state be called late.
"""

import math
from enum import Enum, auto

# A state is late, and the stored v goes out without it, this many samples after it was due:
# half the sample is left for v to reach the plant.
GRACE = 0.5
# The share of an arrival's error that the schedule takes up. It follows a plant that is 6% off
# `sample_time`. It gives less to a late arrival, as a busy machine makes many.
_GAIN_EARLY, _GAIN_LATE = 1 / 4, 1 / 8
# A state within half the grace earns a point, and a break in the schedule costs several.
# A lockstep plant does not reach _STEADY by luck, and one break does not undo a steady plant.
_STEADY, _BEST, _PENALTY = 16, 32, 8
# The plant has paused, or its latency has grown, when every state has been late for this long
# (nanoseconds; a busy machine does not manage that), and the last few were no backlog, which
# catches up by more than _CATCHING_UP samples a state.
_SHIFT_TIME, _SHIFT_STATES, _CATCHING_UP = 500_000_000, 4, 0.1


class Arrival(Enum):
    """How a state stands to the schedule of a steady plant. With any other, all are usable."""

    USABLE = auto()
    LATE = auto()
    SHIFTED = auto()  # usable, on a new and later schedule


class Pace:
    """The schedule of the states. Times are in nanoseconds."""

    def __init__(self, sample: float, tick: int, arrival: int) -> None:
        self._sample = sample
        self._tick, self._time = tick, arrival
        self._score = self._put_back = 0
        self._error = 0.0  # of the last arrival, in samples
        self._late_since, self._late_run = 0, 0

    @property
    def steady(self) -> bool:
        """Whether the plant has shown that it keeps time."""
        return self._score >= _STEADY

    @property
    def kept(self) -> bool:
        """Whether the next state can be expected on time."""
        return self.steady or abs(self._error) < GRACE

    @property
    def promising(self) -> bool:
        """Whether a state that arrives just when due is more than a coincidence."""
        return self.kept or (self._score > 0 and self._late_run <= 1)

    def time(self, position: float) -> int:
        """When the plant reaches `position`, as seen from here."""
        return self._time + math.ceil((position - self._tick) * self._sample)

    def position(self, now: int) -> float:
        """How far the plant has got by `now`, if it kept time."""
        return self._tick + (now - self._time) / self._sample

    def tick(self, now: int) -> int:
        """The tick that the plant is in at `now`, if it kept time."""
        return self._tick + math.floor((now - self._time + 1) / self._sample)

    def allow_for_steps(self, tick: int, now: int, step: int) -> int:
        """When a state arrived, if the clock reads `now` and may trail by up to `step`.

        The schedule began on such a reading too, so it may be put back, by one step in all.
        """
        late = now - self.time(tick)
        if 0 < late < step - self._put_back:
            self._time, self._put_back = self._time + late, self._put_back + late
        return min(max(self.time(tick), now), now + step - 1)

    def admit(self, tick: int, arrival: int) -> Arrival:
        """Learn from the arrival of a new tick's state."""
        due, steady, before = self.time(tick), self.steady, self._error
        error = self._error = (arrival - due) / self._sample
        if error >= GRACE:
            if not self._has_shifted(arrival, error, before):
                return Arrival.LATE if steady else Arrival.USABLE
            self._move(tick, arrival, -_PENALTY)
            return Arrival.SHIFTED if steady else Arrival.USABLE
        if error > -GRACE:
            gain = _GAIN_LATE if error > 0 else _GAIN_EARLY
            self._move(tick, due + round(gain * (arrival - due)), abs(error) < GRACE / 2)
        else:  # one early state shows a shorter latency; more, a plant that outruns the clock
            self._move(tick, arrival, -_PENALTY if before <= -GRACE else 0)
        return Arrival.USABLE

    def _has_shifted(self, arrival: int, error: float, before: float) -> bool:
        self._late_since = self._late_since or arrival
        self._late_run = 0 if error < before - _CATCHING_UP else self._late_run + 1
        return self._late_run >= _SHIFT_STATES and arrival - self._late_since >= _SHIFT_TIME

    def _move(self, tick: int, time: int, points: int) -> None:
        self._tick, self._time = tick, time
        self._score = min(max(self._score + points, 0), _BEST)
        self._late_since = self._late_run = 0
