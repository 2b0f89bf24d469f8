"""Which reference stands at each tick: the last that came, the stop after it, or none."""

from typing import Any

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.trajectories import Waypoints
from periodic_rg_ros.ticking.health import Health, Level
from periodic_rg_ros.ticking.output_writer import OutputWriter
from periodic_rg_ros.ticking.reference_follower import ReferenceFollower
from periodic_rg_ros.ticking.state_reader import StateReader
from periodic_rg_ros.ticking.tick_governor import Tick, TickGovernor
from periodic_rg_ros.ticking.watchdog import Watchdog

_NONE_YET = "silent: waiting for the first reference"
_STOPPING = "stopping: no reference for reference_timeout, so v goes to timeout_reference"
_TIMED_OUT = "silent: no reference for reference_timeout"
_SHORT = "silent: no reference for reference_timeout, and the limits kept v from timeout_reference"
_BLIND = "silent: no state for hold_timeout, so the stored v is no longer sent"
_DROPS = (
    "the reference's {} does not reach the output. Set other_fields to 'reference' to pass it "
    "through, or to 'default' to drop it"
)


class ReferenceKeeper:
    """Tells the governor its r, and the output its other fields."""

    def __init__(
        self,
        states: StateReader,
        follower: ReferenceFollower,
        governor: TickGovernor,
        output: OutputWriter,
        watchdog: Watchdog,
        health: Health,
    ) -> None:
        self._states, self._follower, self._governor = states, follower, governor
        self._output, self._watchdog, self._health = output, watchdog, health
        self._has_heard = False
        self.silent = False
        """Whether no reference stands, so that no tick is made."""
        if output.needs_reference or (watchdog.timeout and governor.reference is None):
            self.silent = True
            health.conditions["no reference"] = (Level.WARN, _NONE_YET)

    def restart(self) -> None:
        """The node has not been in command. A stop is not taken up again; a trajectory is."""
        self._health.conditions.pop("blind", None)
        self._follower.pause()
        if self._watchdog.stopping:
            self._fall_silent(_TIMED_OUT)

    def take(self, message: Any, clocks: tuple[int, int]) -> None:
        """Take a reference. `clocks` are now and the last state's stamp. A bad one raises."""
        try:
            asked, lasts = self._follower.read(message, clocks)
        except InputError:
            # Before a first good one, it may be our own names that are misspelled.
            meant_for_others = self._has_heard and self._follower.reader.others_names(message)
            if meant_for_others and not self._output.copies:
                return
            raise
        self._output.take(message)
        if isinstance(asked, Waypoints):
            self._follower.follow(asked)
        else:
            self._follower.forget()  # a stop may be about to begin
            self._governor.reference = asked
        self._watchdog.heard(clocks[0], lasts)
        self._has_heard, self.silent = True, False
        self._health.conditions.pop("no reference", None)
        self._health.conditions.pop("timeout", None)
        self._health.conditions.pop("other fields", None)
        if self._output.dropped:
            text = _DROPS.format(self._output.dropped)
            self._health.conditions["other fields"] = (Level.WARN, text)

    def watch(self, now: int) -> None:
        """Act on whatever has had its time."""
        watchdog, governor = self._watchdog, self._governor
        if governor.number is not None and watchdog.state_is_dead(now):
            level = Level.WARN if governor.holds_constant else Level.ERROR
            self._health.conditions["blind"] = (level, _BLIND)
            governor.let_go()
        if not watchdog.reference_ends(now):
            return
        self._health.conditions.pop("other fields", None)
        if watchdog.target is None or governor.number is None:
            self._fall_silent(_TIMED_OUT)
        else:
            self._health.conditions["timeout"] = (Level.WARN, _STOPPING)
            self._output.stop()
            self._follower.stand_at(watchdog.target)
            watchdog.begin_stop()

    def aim(self, number: int, x: Array | None, clocks: tuple[int, int]) -> None:
        """Before tick `number`, if the follower is `moving`."""
        follower, governor = self._follower, self._governor
        if follower.coming is not None:
            follower.begin(governor.in_use(number, x), self._states.joint_positions(), clocks)
        governor.reference, others = follower.advance(number, clocks[0])
        governor.preview = follower.preview(governor.horizon)
        if len(others):
            self._output.move(others)

    def judged(self, tick: Tick, now: int) -> None:
        """After a tick with a state, if the watchdog `watches`."""
        watchdog, governor = self._watchdog, self._governor
        watchdog.judged(now)
        self._health.conditions.pop("blind", None)
        if not watchdog.stopping:
            return
        if (tick.v == tick.r).all() and governor.keeps(tick.v):
            self._fall_silent(_TIMED_OUT)
        elif watchdog.has_stalled(tick):
            self._fall_silent(_SHORT)

    def _fall_silent(self, why: str) -> None:
        self.silent, self._watchdog.stopping = True, False
        self._health.conditions["timeout"] = (Level.WARN, why)
        self._follower.forget()
        self._governor.preview = None
        self._governor.let_go()
