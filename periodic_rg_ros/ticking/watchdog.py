"""When the node falls silent, so that the watchdog of whatever it commands still works."""

import math

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.governor.arguments import vector
from periodic_rg_ros.messages.stamps import SECOND
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import UNIT_CIRCLE
from periodic_rg_ros.model.stability import slowest_decay
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.slot_settings import SlotSettings
from periodic_rg_ros.ticking.tick_governor import Tick

# A stop has got as far as it can if v has come no nearer than _PROGRESS of the way that was left,
# in the time that the plant's slowest motion takes to decay to _SETTLED.
_PROGRESS, _SETTLED = 0.01, 1e-3
_BLIND_DRIVE = 0.5  # seconds for which a base is sent a speed with no state, by default


class Watchdog:
    """Times the last reference, the stop that follows it, and the last state. In nanoseconds.

    `cycles` says whether the clock sends the stored v when no state comes.
    """

    def __init__(self, settings: Settings, model: Model, slots: SlotSettings, cycles: bool) -> None:
        self.timeout = round(settings.reference_timeout * SECOND)
        self.target: Array | None = None
        """r once the last reference no longer stands."""
        if settings.timeout_reference:
            if not self.timeout:
                raise InputError("timeout_reference: is never used. Set reference_timeout too.")
            self.target = vector("timeout_reference", settings.timeout_reference, model.input_names)
            self._patience = _settling_ticks(model) + settings.horizon
        self.hold_timeout = _hold_timeout(settings, slots, cycles)
        self.watches = bool(self.timeout or self.hold_timeout)
        self.stopping = False
        self._stands: tuple[int, int] | None = None
        self._judged = 0

    def heard(self, now: int, lasts: int) -> None:
        """A reference has come, which goes on changing for the time `lasts`."""
        self.stopping = False
        if self.timeout:  # a clock that jumps back ends it too
            self._stands = (now - self.timeout, now + lasts + self.timeout)

    def judged(self, now: int) -> None:
        """A state has been judged. An initial_reference stands from the first."""
        self._judged = now
        if self.timeout and self._stands is None and not self.stopping:
            self.heard(now, 0)

    def reference_ends(self, now: int) -> bool:
        """True once, when the last reference has had its time."""
        if self._stands is None or self._stands[0] <= now <= self._stands[1]:
            return False
        self._stands = None
        return True

    def state_is_dead(self, now: int) -> bool:
        """Whether v has been held for as long as it may be."""
        return 0 < self.hold_timeout < now - self._judged

    def begin_stop(self) -> None:
        """r is `target` from now on."""
        self.stopping = True
        self._nearest: Array | float = math.inf
        self._stalled = 0

    def has_stalled(self, tick: Tick) -> bool:
        """Take a tick of the stop, and say whether v has ceased to come nearer."""
        distance = np.abs(tick.v - tick.r)
        nearer = distance < (1 - _PROGRESS) * self._nearest
        self._nearest = np.where(nearer, distance, self._nearest)
        self._stalled = 0 if nearer.any() else self._stalled + 1
        return self._stalled >= self._patience


def _hold_timeout(settings: Settings, slots: SlotSettings, cycles: bool) -> int:
    seconds = settings.hold_timeout
    if seconds is None:
        if not slots.timeout:  # the plant may be in lockstep, and take any time
            return 0
        drives = cycles and not slots.timer and "geometry_msgs/msg/Twist" in settings.output_type
        seconds = settings.reference_timeout or (_BLIND_DRIVE if drives else 0.0)
    return max(round(seconds * SECOND), slots.timeout) if seconds else 0


def _settling_ticks(model: Model) -> int:
    slowest = min(max(slowest_decay(model), _SETTLED), 1 - UNIT_CIRCLE)
    periods = math.ceil(math.log(_SETTLED) / math.log(slowest)) + 1
    return periods * model.period + model.n_states + model.input_delay
