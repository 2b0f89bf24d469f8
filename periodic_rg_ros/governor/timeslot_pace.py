"""When each tick's state is due by the node's clock, learnt from the states that arrive.

Nothing assumes that the plant's clock is the node's. A plant is known to run on by itself only
once its states have kept time for a while; only then can a state be called late.
"""

import math

# A state is late, and the stored v goes out without it, this many samples after it was due:
# half the sample is left for v to reach the plant.
GRACE = 0.5
# The share of each arrival's error that the schedule takes up: it follows a plant that is
# 12% off `sample_time`, and one jittered arrival moves it little.
_GAIN = 0.25
# A state within half the grace earns a point, and one that breaks the schedule costs several.
# A lockstep plant does not reach _STEADY by luck, and one break does not undo a steady plant.
_STEADY, _BEST, _PENALTY = 16, 32, 8
# A backlog catches up by more than this many samples a state. When _SHIFTED late states in
# a row do not, they are no backlog: the plant paused or the latency grew.
_CATCHING_UP, _SHIFTED = 0.1, 4


class Pace:
    """The schedule of the states. Times are in nanoseconds."""

    def __init__(self, sample: float, tick: int, arrival: int) -> None:
        self._sample = sample
        self._tick, self._time = tick, arrival
        self._score = 0
        self._late_run = 0
        self._error = 0.0
        self.kept = True
        """Whether the next state can be expected on time."""

    @property
    def steady(self) -> bool:
        """Whether the plant has shown that it keeps time."""
        return self._score >= _STEADY

    def time(self, position: float) -> int:
        """When the plant reaches `position`, as seen from here."""
        return self._time + math.ceil((position - self._tick) * self._sample)

    def position(self, now: int) -> float:
        """How far the plant has got by `now`, if it kept time."""
        return self._tick + (now - self._time) / self._sample

    def tick(self, now: int) -> int:
        """The tick that the plant is in at `now`, if it kept time."""
        return self._tick + math.floor((now - self._time + 1) / self._sample)

    def admit(self, tick: int, arrival: int) -> bool:
        """Learn from the arrival of a new tick's state. False if the plant has moved on since."""
        due = self.time(tick)
        error = (arrival - due) / self._sample
        if error >= GRACE and self.steady:
            self._late_run = 0 if error < self._error - _CATCHING_UP else self._late_run + 1
            self._error = error
            if self._late_run < _SHIFTED:
                return False
        self._tick, self._late_run, self._error = tick, 0, 0.0
        if abs(error) < GRACE:
            self._time = due + round(_GAIN * (arrival - due))
            self._score = min(self._score + (abs(error) < GRACE / 2), _BEST)
            self.kept = True
        else:
            self._time = arrival
            self._score = max(self._score - _PENALTY, 0)
            self.kept = self.steady
        return True
