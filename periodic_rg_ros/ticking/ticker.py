"""One tick: fields in, timeslot, step, fields out. The node and the replay both run this object.

It has no clock and no thread of its own: the same events at the same times give the same ticks.
"""

from collections.abc import Mapping
from typing import Any

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import SECOND
from periodic_rg_ros.messages.types import MessageType
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.ticking import advice
from periodic_rg_ros.ticking.health import DROPPED, Health, Level
from periodic_rg_ros.ticking.limit_parameters import Limits
from periodic_rg_ros.ticking.output_writer import OutputWriter
from periodic_rg_ros.ticking.reference_follower import ReferenceFollower
from periodic_rg_ros.ticking.reference_keeper import ReferenceKeeper
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.slot_pace import GRACE
from periodic_rg_ros.ticking.slot_settings import read_slot_settings
from periodic_rg_ros.ticking.slot_tracker import SlotCounter, SlotTracker, Verdict
from periodic_rg_ros.ticking.state_reader import STATE, StateReader
from periodic_rg_ros.ticking.tick_governor import STATUS_FIELDS, Tick, TickGovernor
from periodic_rg_ros.ticking.watchdog import Watchdog

# A stamp further behind the node's clock than this is taken to come from another clock.
_SAME_CLOCK = 10 * SECOND
_STUCK = 5  # repeats of one stamp: more than a network makes


class Ticker:
    """Takes states, references and the clock, each with the time `now` in nanoseconds.

    Call `clock` when the time reaches `wake_at`, which any event may change. Calling it more
    often does no harm. No message makes an event raise. `more_types` has the type on each of
    state_topics.
    """

    def __init__(
        self,
        settings: Settings,
        sets: Sets,
        state_type: MessageType,
        reference_type: MessageType,
        output_type: MessageType,
        more_types: Mapping[str, MessageType] | None = None,
    ) -> None:
        self._settings, self._model = settings, sets.model
        model, types = sets.model, {STATE: state_type, **(more_types or {})}
        self.health = Health(model)
        self._governor = governor = TickGovernor(settings, sets)
        self._states = states = StateReader(settings, model, types)
        self._follower = follower = ReferenceFollower(settings, model, reference_type)
        self._output = output = OutputWriter(
            settings, model, state_type, reference_type, output_type, follower
        )
        self._slots = slots = read_slot_settings(settings, model, states.stamped)
        # Whether a tick with no state must still send a v.
        self._sends_holds = slots.timer or not governor.holds_constant
        self._cycles = self._sends_holds and slots.watches_clock
        watchdog = Watchdog(settings, model, slots, self._cycles)
        self._watches = watchdog.watches
        self._keeper = ReferenceKeeper(states, follower, governor, output, watchdog, self.health)
        self._warnings = [
            *advice.on_ticks(settings, model, not governor.holds_constant, self._cycles),
            *advice.on_stop(sets, watchdog.target),
            *advice.on_inputs(state_type, states, follower),
            *advice.on_output(settings, output),
        ]
        self.status_fields = STATUS_FIELDS + ("limits_in_force",) * bool(model.adjustable_limits)
        self._now = self._stamp = self._repeats = 0
        self._mark: float | None = None
        self.restart()

    def warnings(self) -> list[str]:
        """What these settings cannot give, for the user to hear once."""
        return self._warnings

    def restart(self, abandoned: int | None = None) -> None:
        """Start afresh. The last reference, while it stands, and the counters are kept."""
        self._keeper.restart()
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
            self._keeper.take(message, (now, self._stamp))
        except InputError as error:
            self.health.rejected("reference", error, now)

    def state(self, message: Any, now: int, topic: str = STATE) -> Tick | None:
        """Take a state, or a part of one, and give the tick that it makes, if any."""
        self._set_time(now)
        tracker = self._tracker
        try:
            sample = self._states.read(message, topic)
        except InputError as error:
            self.health.rejected("state", error, now)
            # The plant took a sample, if a useless one, so its timeslot has passed.
            return self._hold(self._count(tracker)) if isinstance(tracker, SlotCounter) else None
        if sample is None:
            self.health.cause = self._states.cause or self.health.cause
            return None
        x, stamp, mark = sample
        if isinstance(tracker, SlotCounter):
            return self._judge(self._count(tracker), x, stamp)
        verdict, number = tracker.place(mark, now)
        self._repeats = self._repeats + 1 if mark == self._mark else 0
        self._mark = mark
        if self._states.unwraps and verdict in (Verdict.SURPLUS, Verdict.LATE):
            self._states.unwrapped(x)  # not judged, but it counts the turns
        if verdict is Verdict.SURPLUS:
            self._note_if_stuck(mark)
            return None
        if verdict in DROPPED:
            return self._drop(verdict, number)
        if verdict is Verdict.RESTART:
            self._governor.reset()
            self._report_restart()
        elif verdict is Verdict.SHIFTED:
            self.health.shifted(now)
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

    @property
    def limits(self) -> Limits:
        """The adjustable limits that have been asked for."""
        return self._governor.limits

    def set_limits(self, limits: Limits) -> None:
        """Take new values for adjustable limits, or raise InputError and keep the old ones."""
        self._governor.set_limits(limits)
        self.health.asked(self._governor.limits)

    def status(self, tick: Tick) -> list[float]:
        """The values of `status_fields`, for `~/status`."""
        adjustable = bool(self._model.adjustable_limits)
        return tick.numbers() + [float(self.health.limits_in_force)] * adjustable

    def output(self, tick: Tick) -> Any:
        """The message for `governed_reference`. It is reused: send it before the next call."""
        return self._output.write(tick.v, tick.stamp, self._states.message)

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
            elif self.health.status != "waiting":
                self.restart(self._tracker.tick)
                self._report_restart()
        if isinstance(self._tracker, SlotTracker):
            self._tracker.clock_moved(now - before)
        self.health.fade(now)
        if self._watches:
            self._keeper.watch(now)

    def _count(self, tracker: SlotCounter) -> int:
        number, lost = tracker.next(self._now)
        if lost:
            self.health.suspected_gap(lost, self._now)
        if tracker.too_fast:  # no fault in a simulation, but its states have no time to go by
            timed = hasattr(self._states.message, "timestamp") and not self._states.stamped
            self.health.too_fast(self._now, Level.WARN if timed else Level.OK)
        return number

    def _note_if_stuck(self, mark: float) -> None:
        source, stale = self._slots.source, self.health.status == "stale"
        if source == "stamp" and self._repeats >= (_STUCK if mark and not stale else 2):
            self.health.stuck_stamp(mark, self._now)
        elif source != "count" and self._repeats and stale:
            self.health.notice("stuck", f"every state's slot_field is {mark:g}", self._now)

    def _judge(self, number: int, x: Array, stamp: int) -> Tick | None:
        now, self._stamp = self._now, stamp
        self._heard, self._eager = now, False
        if self._states.unwraps:
            x = self._states.unwrapped(x)
        if self._keeper.silent:
            self.health.reset("silent")
            return None
        if self._follower.moving:
            self._keeper.aim(number, x, (now, stamp))
        self.health.missed(self._governor.number, number - 1, now)
        tick = self._governor.judge(
            number, x, stamp or (0 if self._slots.source == "stamp" else now)
        )
        self.health.judged(tick.step, now)
        if self._watches:
            self._keeper.judged(tick, now)
        sample = self._slots.timeout and self._slots.sample
        if stamp and sample and (self._model.input_delay + 1) * sample < now - stamp < _SAME_CLOCK:
            self.health.too_old(now - stamp, now)
        return tick

    def _hold(self, number: int) -> Tick | None:
        if self._governor.number is None:
            return None
        self.health.missed(self._governor.number, number, self._now)
        if self.health.status != "stale":
            self.health.status = "held"
        if self._follower.moving:
            self._keeper.aim(number, None, (self._now, self._stamp))
        # With `count`, a constant v stands unsent: only a good state gets an answer.
        return self._governor.hold(number, self._sends_holds or not self._slots.counts)

    def _drop(self, verdict: Verdict, number: int) -> Tick | None:
        self.health.dropped(verdict, self._now)
        if self._cycles:
            return self.clock(self._now)
        # A plant in lockstep waits for an answer, and the v that it has already does no harm.
        if verdict is Verdict.DOUBTED:
            return self._governor.repeat()
        return self._hold(number) if verdict is Verdict.LATE else None

    def _report_restart(self) -> None:
        self._states.forget()
        self.health.restarted(self._now)
