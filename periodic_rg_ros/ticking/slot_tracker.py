"""Which tick a state belongs to, and whether it may be judged there."""

import math
from collections import deque
from enum import Enum, auto

from periodic_rg_ros.ticking.slot_pace import GRACE, Arrival, Pace
from periodic_rg_ros.ticking.slot_sources import Reading, Source, Stamp

# Simulated time moves in steps, and trails the states by up to one of them (in nanoseconds).
# This covers Gazebo Classic's 10 Hz and the 40 Hz of `ros2 bag play --clock`.
SIM_CLOCK_STEP = 100_000_000
# Messages overtake each other by a few ticks at most; further back is a jump in time.
_NEAR = 8
# With no steady clock to ask, a step forward of up to this many ticks is taken for lost states.
_LONGEST_LOSS = 100
# States are faster than the ticks if three steps in a row are shorter than this. States that
# come one a tick span more than two ticks in three steps, whatever their jitter.
_FAST = 0.6
# With `count`, a state may have been lost if the next comes this many samples after the last.
_SUSPECT = 1 + GRACE
_CLOCK_MOVES = 8  # remembered: few, so that one short step is soon forgotten
_HURRIED = 120  # states in a row that came too soon: more than a full queue


class Verdict(Enum):
    """What a state is."""

    FRESH = auto()  # the state of a new tick
    RESTART = auto()  # fresh, and time has jumped back
    SHIFTED = auto()  # fresh, but off a schedule that had been steady
    LATE = auto()  # of a new tick, which the plant has left already
    BEHIND = auto()  # of a tick before the last
    SURPLUS = auto()  # a repeat, or one of several in a timeslot and not the one to use
    DOUBTED = auto()  # far from the last: a wild number, or the first after a jump


_VERDICTS = {
    Arrival.USABLE: Verdict.FRESH,
    Arrival.LATE: Verdict.LATE,
    Arrival.SHIFTED: Verdict.SHIFTED,
}


class SlotCounter:
    """Each state is the next tick. The clock is asked only whether one may have been lost.

    If the plant may be in `lockstep`, a pause is suspect only after states that kept time.
    """

    def __init__(self, sample: float | None, clock_step: int, lockstep: bool) -> None:
        self._sample, self._clock_step = sample, clock_step
        self.tick = -1
        self.pace = None
        self._arrival: int | None = None
        self._regular = not lockstep
        self._lockstep, self._hurried = lockstep, 0

    @property
    def too_fast(self) -> bool:
        """True once for each long run of states at over twice the rate of the ticks."""
        return self._hurried == _HURRIED and not (self._lockstep or self._clock_step)

    def next(self, now: int) -> tuple[int, int]:
        """The tick of a state that arrives `now`, and how many seem lost just before it."""
        lost = 0
        if self._sample is not None and self._arrival is not None:
            samples = (now - self._arrival - self._clock_step) / self._sample
            # A plant that is always slow is reported once.
            lost = round(samples) - 1 if samples > _SUSPECT and self._regular else 0
            self._hurried = self._hurried + 1 if now - self._arrival < GRACE * self._sample else 0
            self._regular = samples <= _SUSPECT and (samples > GRACE or not self._lockstep)
        self.tick += 1
        self._arrival = now
        return self.tick, lost


class SlotTracker:
    """Follows the ticks that the states name, through loss, repeats, disorder and jumps.

    `sample` is None if the clock is not to be asked. `clock_step` is how far the clock may trail
    the stamps. `abandoned` is the last tick before time jumped back.
    """

    def __init__(
        self,
        source: Source,
        period: int,
        sample: float | None,
        clock_step: int = 0,
        abandoned: int | None = None,
    ) -> None:
        self._source, self._period = source, period
        self._sample, self._clock_step = sample, clock_step
        self._resolution = clock_step
        self._moves: deque[int] = deque(maxlen=_CLOCK_MOVES)
        self._abandoned, self._taken = abandoned, 0
        self._last: Reading | None = None
        self._rival: tuple[int, int] | None = None  # the last doubted tick; when doubt began
        self._furthest = -math.inf
        self._steps: deque[float] = deque([1.0], maxlen=3)
        self.tick: int | None = None
        """The newest tick that a state was taken for."""
        self.pace: Pace | None = None

    def place(self, value: float, now: int) -> tuple[Verdict, int]:
        """The verdict on a state that carries `value`, and the tick that it names."""
        pace = self.pace if self.pace is not None and self.pace.steady else None
        position = self._position(value, pace, now)
        reading, tick = Reading(value, position), math.floor(position + 0.5)
        if not self._is_plausible(tick, pace, now):
            return self._doubt(reading, tick, pace, now), tick
        self._rival = None
        if self.tick is not None and tick < self.tick:
            return Verdict.BEHIND, tick
        if self._nearer_one_follows(position, tick) or tick == self.tick:
            return Verdict.SURPLUS, tick
        return self._take(reading, tick, now), tick

    def clock_moved(self, by: int) -> None:
        """Learn how finely a simulated clock moves: no more coarsely than this."""
        if by > 0 and self._clock_step:
            self._moves.append(by)
            self._resolution = min(self._clock_step, *self._moves)

    def _position(self, value: float, steady: Pace | None, now: int) -> float:
        """Where a state lies. A value that comes round needs the clock to count whole periods."""
        horizon = (self.tick or 0) + self._period - self._period // 4 - 0.5
        in_turn = self._source.position(value, self._last, horizon)
        if self.pace is None or self._sample is None or not (steady or self.pace.promising):
            return in_turn
        due, near = self.pace.position(now), GRACE + self._resolution / self._sample
        if abs(in_turn - due) < near:
            return in_turn
        # A state may be late, but never much early.
        by_clock = self._source.position(value, self._last, due + max(near, self._period / 4))
        return by_clock if steady or abs(by_clock - due) < near else in_turn

    def _lead(self) -> float:
        return GRACE + (self._clock_step / self._sample if self._sample else 0.0)

    def _is_plausible(self, tick: int, steady: Pace | None, now: int) -> bool:
        straggler = self._abandoned is not None and abs(tick - self._abandoned) <= _NEAR
        if self.tick is None:
            return not straggler
        if -_NEAR <= tick - self.tick <= 1:
            return True
        if tick < self.tick or straggler:
            return False
        source = self._source
        if isinstance(source, Stamp) and -GRACE <= (now - source.time(tick)) / source.sample < 1:
            return True  # the node's own clock bears it out
        by_clock = self.tick if self.pace is None else max(self.tick, self.pace.position(now))
        return tick <= by_clock + (_LONGEST_LOSS if steady is None else self._lead())

    def _doubt(self, reading: Reading, tick: int, steady: Pace | None, now: int) -> Verdict:
        """Believe a jump once a second state follows on from it, and the old ones have ceased."""
        rival, since = self._rival or (None, now)
        if rival is None or not 0 <= tick - rival <= _NEAR:
            self._rival = (tick, now)
            return Verdict.DOUBTED
        ceased = steady is None or steady.position(now) - steady.position(since) > _SUSPECT
        if tick == rival or not ceased:
            self._rival = (tick, since)
            return Verdict.DOUBTED
        back = self.tick is not None and tick < self.tick
        self._abandoned, self._taken = self.tick if back else None, 0
        self._rival, self.pace, self._furthest = None, None, reading.position
        self._take(reading, tick, now)
        return Verdict.RESTART if back else Verdict.SHIFTED

    def _nearer_one_follows(self, position: float, tick: int) -> bool:
        """Whether states come so fast that the next will be nearer the tick than this one."""
        if position > self._furthest:
            self._steps.append(position - self._furthest)
            self._furthest = position
        step = max(self._steps)
        return step < _FAST and position + step / 2 < tick

    def _take(self, reading: Reading, tick: int, now: int) -> Verdict:
        self._last, self.tick = reading, tick
        self._taken += 1
        if self._taken > _NEAR:  # by now every message from before a jump has come
            self._abandoned = None
        if self._sample is None:
            return Verdict.FRESH
        arrival = self._arrival(tick, now)
        if self.pace is None:
            self.pace = Pace(self._sample, tick, arrival)
            return Verdict.FRESH
        if not self.pace.steady and self._steps[-1] < _FAST and reading.position < tick - GRACE / 2:
            return Verdict.FRESH  # taken early, before the states were known to be fast
        return _VERDICTS[self.pace.admit(tick, arrival)]

    def _arrival(self, tick: int, now: int) -> int:
        """`now`, or the tick's own time if that shows a stepping clock to be behind."""
        if self._clock_step and self._sample and isinstance(self._source, Stamp):
            time = self._source.time(tick)
            # The clock reads 0 until it has been heard.
            if now == 0 or now < time <= now + max(self._clock_step, self._sample):
                return time
        elif self._clock_step and self.pace is not None:
            return self.pace.allow_for_steps(tick, now, self._resolution)
        return now


class ClockTracker(SlotTracker):
    """The ticks of the node's own clock, for a timer whose states say nothing of their time.

    A state's arrival stands for its stamp. With no `epoch`, the first state is on tick 0.
    """

    def __init__(self, sample: float, epoch: int | None) -> None:
        super().__init__(Stamp(sample, epoch or 0), 1, None)
        self._grid = (sample, epoch)

    def place(self, value: float, now: int) -> tuple[Verdict, int]:
        if self.pace is None:
            sample, epoch = self._grid
            self._source = stamp = Stamp(sample, now if epoch is None else epoch)
            first = round(stamp.position(now, None, 0))
            self.pace = Pace(sample, first, stamp.time(first))
        return super().place(now, now)
