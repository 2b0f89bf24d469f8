"""One tick: fields in, timeslot, step, fields out. The node and the replay both run this object.

It has no clock and no thread of its own: the same events at the same times give the same ticks.
"""

from typing import Any

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import SECOND
from periodic_rg_ros.messages.types import MessageType
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.ticking.health import Health, Level
from periodic_rg_ros.ticking.message_codec import MessageCodec
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.slot_pace import GRACE
from periodic_rg_ros.ticking.slot_settings import read_slot_settings
from periodic_rg_ros.ticking.slot_tracker import SlotCounter, SlotTracker, Verdict
from periodic_rg_ros.ticking.tick_governor import Tick, TickGovernor

# A stamp further behind the node's clock than this is taken to come from another clock.
_SAME_CLOCK = 10 * SECOND
_DROPPED = {
    Verdict.LATE: "a state came after its tick had passed, and was not judged",
    Verdict.BEHIND: "a state came after a newer one, and was not judged",
    Verdict.DOUBTED: "a state's tick is far from the last one's, and it was not judged",
}
_SHIFTED = "the states have shifted in time. If their latency grew, input_delay no longer holds"
_TOO_FAST = (
    "states come much faster than sample_time, and each is counted as a tick. Unless the plant "
    "runs faster than real time, the timeslot is wrong: use slot_source 'stamp' or trigger 'timer'"
)


class Ticker:
    """Takes states, references and the clock, each with the time `now` in nanoseconds.

    Call `clock` when the time reaches `wake_at`, which any event may change. Calling it more
    often does no harm. No message makes an event raise.
    """

    def __init__(
        self,
        settings: Settings,
        sets: Sets,
        state_type: MessageType,
        reference_type: MessageType,
        output_type: MessageType,
    ) -> None:
        self._settings, self._model = settings, sets.model
        self._governor = TickGovernor(settings, sets)
        self._codec = MessageCodec(settings, sets.model, state_type, reference_type, output_type)
        self._slots = slots = read_slot_settings(settings, sets.model, self._codec.stamped)
        # Whether a tick with no state must still send a v.
        self._sends_holds = slots.timer or not self._governor.holds_constant
        self._cycles = self._sends_holds and slots.watches_clock
        self.health = Health()
        self._now = 0
        self.restart()

    def warnings(self) -> list[str]:
        """What these settings cannot give, for the user to hear once."""
        found = []
        if self._sends_holds and not self._cycles:
            found.append(
                "the held v differs by timeslot, and with these settings it cannot go out in time "
                "when a state is lost. Unless the plant is in lockstep, give the model a "
                "sample_time, and use trigger 'timer', or slot_source 'stamp', 'field' or 'angle' "
                "with a state_timeout above 0."
            )
        if self._model.input_delay and not self._settings.initial_input:
            found.append(
                "initial_input is not set, so the inputs already on their way to the plant are "
                "taken to be v_trim. Set it to the v that the plant is using at activation."
            )
        if self._codec.rounds:
            found.append("a float32 output field rounds v. Leave room for that in the limits.")
        return found

    def restart(self, abandoned: int | None = None) -> None:
        """Start afresh. The last reference and the counters are kept."""
        self._governor.reset()
        self.health.reset()
        self._tracker = self._slots.tracker(abandoned)
        self._heard: int | None = None  # when the last judged state came; None once it is stale
        self._eager = False  # no state is expected, so a held v goes out as its tick begins

    @property
    def wake_at(self) -> int | None:
        """The time at which `clock` has something to do, if no state comes first."""
        stale, hold = self._stale_at(), self._hold_at()
        return hold if stale is None else stale if hold is None else min(stale, hold)

    def reference(self, message: Any, now: int) -> None:
        """Take a reference, which stands from the next tick until another comes."""
        self._set_time(now)
        try:
            self._governor.reference = self._codec.reference(message)
        except InputError as error:
            self._reject("reference", error)

    def state(self, message: Any, now: int) -> Tick | None:
        """Take a state, and give the tick that it makes, if any."""
        self._set_time(now)
        tracker = self._tracker
        try:
            x, stamp, mark = self._codec.state(message)
        except InputError as error:
            self._reject("state", error)
            # The plant took a sample, if a useless one, so its timeslot has passed.
            return self._hold(self._count(tracker)) if isinstance(tracker, SlotCounter) else None
        if isinstance(tracker, SlotCounter):
            return self._judge(self._count(tracker), x, stamp)
        verdict, number = tracker.place(mark, now)
        if verdict is Verdict.SURPLUS:
            return None
        if verdict in _DROPPED:
            return self._drop(verdict, number)
        if verdict is Verdict.RESTART:
            self._governor.reset()
            self._report_restart()
        elif verdict is Verdict.SHIFTED:
            self.health.notice("shifted", _SHIFTED, now)
        elif self._eager and number == self._governor.number:
            self._eager = False  # this tick has had its v; wait for the next one's state
            return None
        return self._judge(number, x, stamp)

    def clock(self, now: int) -> Tick | None:
        """Take the time, and give the tick that has passed with no state, if any."""
        self._set_time(now)
        stale = self._stale_at()
        if stale is not None and now >= stale:
            self._heard, self._eager = None, True
            self.health.status = "stale"
        hold, last = self._hold_at(), self._governor.number
        if hold is None or now < hold or last is None or self._tracker.pace is None:
            return None
        number = max(self._tracker.pace.tick(now), last + 1)
        # A clock that steps a sample or more at a time would miss every other tick's grace.
        self._eager = self._eager or number > last + 1
        return self._hold(number)

    def output(self, tick: Tick) -> Any:
        """The message for `governed_reference`. It is reused: send it before the next call."""
        return self._codec.output(tick.v, tick.stamp)

    def _stale_at(self) -> int | None:
        timeout = self._slots.timeout
        return self._heard + timeout if timeout and self._heard is not None else None

    def _hold_at(self) -> int | None:
        pace, last = self._tracker.pace, self._governor.number
        if not self._cycles or pace is None or last is None:
            return None
        if self._eager:
            return pace.time(last + 1)
        return pace.time(last + 1 + GRACE) if pace.kept or self._slots.timer else None

    def _set_time(self, now: int) -> None:
        before, self._now = self._now, now
        if now < before - GRACE * (self._slots.sample or 0):
            if self._slots.counts and not self._settings.use_sim_time:
                self._heard = self._heard and now  # the wall clock was set; the count stands
            elif self._governor.number is not None:
                self.restart(self._tracker.tick)
                self._report_restart()
        if isinstance(self._tracker, SlotTracker):
            self._tracker.clock_moved(now - before)
        self.health.fade(now)

    def _count(self, tracker: SlotCounter) -> int:
        number, lost = tracker.next(self._now)
        if lost:
            self.health.suspected_gaps += 1
            self.health.missed_ticks += lost
            text = f"suspected gap of {lost} states: if they were lost, the timeslot is wrong"
            self.health.notice("gap", text, self._now)
        if tracker.too_fast:  # no fault in a simulation, so the level stays
            self.health.notice("fast", _TOO_FAST, self._now, Level.OK)
        return number

    def _judge(self, number: int, x: Array, stamp: int) -> Tick:
        now = self._now
        self._count_missed(number - 1)
        tick = self._governor.judge(
            number, x, stamp or (0 if self._slots.source == "stamp" else now)
        )
        self._heard, self._eager = now, False
        self.health.judged(tick.step, now)
        sample = self._slots.timeout and self._slots.sample
        if stamp and sample and (self._model.input_delay + 1) * sample < now - stamp < _SAME_CLOCK:
            text = f"the state is {(now - stamp) / SECOND:.3g} s old, more than input_delay allows"
            self.health.notice("old", text, now)
        return tick

    def _hold(self, number: int) -> Tick | None:
        if self._governor.number is None:
            return None
        self._count_missed(number)
        if self.health.status != "stale":
            self.health.status = "held"
        # With `count`, a constant v stands unsent: only a good state gets an answer.
        return self._governor.hold(number, self._sends_holds or not self._slots.counts)

    def _drop(self, verdict: Verdict, number: int) -> Tick | None:
        self.health.dropped_states += 1
        self.health.notice("dropped", _DROPPED[verdict], self._now)
        if self._cycles:
            return self.clock(self._now)
        # A plant in lockstep waits for an answer, and the v that it has already does no harm.
        if verdict is Verdict.DOUBTED:
            return self._governor.repeat()
        return self._hold(number) if verdict is Verdict.LATE else None

    def _count_missed(self, through: int) -> None:
        last = self._governor.number
        if last is not None and through > last:
            self.health.missed_ticks += through - last
            self.health.notice("missed", "a tick passed with no state to judge", self._now)

    def _reject(self, topic: str, error: InputError) -> None:
        self.health.rejected_messages += 1
        self.health.notice(f"rejected {topic}", f"rejected a {topic}: {error}", self._now)

    def _report_restart(self) -> None:
        self.health.restarts += 1
        self.health.notice("restart", "time jumped back: starting afresh", self._now)
