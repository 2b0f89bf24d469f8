"""How the settings and the model together say to tell the timeslot, checked once."""

from dataclasses import dataclass

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.fields import SECOND
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.slot_pace import GRACE
from periodic_rg_ros.ticking.slot_sources import Angle, Number, Source, Stamp
from periodic_rg_ros.ticking.slot_tracker import (
    SIM_CLOCK_STEP,
    ClockTracker,
    SlotCounter,
    SlotTracker,
)

_STALE_SAMPLES = 4  # three states lost in a row are bad luck; more is a fault


@dataclass(frozen=True)
class SlotSettings:
    """Times are in nanoseconds."""

    source: str
    timer: bool
    period: int
    sample: float | None
    epoch: int
    timeout: int  # 0: never stale
    clock_step: int  # 0: the wall clock

    @property
    def counts(self) -> bool:
        """Whether each state is the next tick, whatever the clock says."""
        return self.source == "count" and not self.timer

    @property
    def watches_clock(self) -> bool:
        """Whether the clock can tell that a tick has passed with no state."""
        return self.sample is not None and not self.counts and (self.timer or self.timeout > 0)

    def tracker(self, abandoned: int | None = None) -> SlotCounter | SlotTracker:
        """A tracker that has seen no state. `abandoned` is the last tick before a jump back."""
        if self.counts:
            return SlotCounter(self.sample, self.clock_step, lockstep=not self.timeout)
        source: Source = Angle(self.period) if self.source == "angle" else Number(self.period)
        if self.sample is not None and self.source == "count":
            return ClockTracker(self.sample, self.epoch or None)
        if self.sample is not None and self.source == "stamp":
            source = Stamp(self.sample, self.epoch)
        sample = self.sample if self.watches_clock else None
        return SlotTracker(source, self.period, sample, self.clock_step, abandoned)


def read_slot_settings(settings: Settings, model: Model, stamped: bool) -> SlotSettings:
    """Fill in the defaults, and refuse settings that contradict each other or do nothing."""
    source = settings.slot_source or ("stamp" if stamped else "count")
    timer = settings.trigger == "timer"
    _check_source(settings, source, stamped)
    sample = None if model.sample_time is None else model.sample_time * SECOND
    if sample is None and (timer or source == "stamp"):
        needs = "trigger 'timer'" if timer else "slot_source 'stamp'"
        raise InputError(
            f"{needs} needs the model's sample_time. Add it to the model and compute the sets "
            "again, or use trigger 'state' with slot_source 'count', 'field' or 'angle'."
        )
    clock_step = SIM_CLOCK_STEP if settings.use_sim_time else 0
    if settings.state_timeout is not None:
        # Sooner than this, the next tick's state is not even late.
        least = (1 + GRACE) * sample if sample and settings.state_timeout else 0
        timeout = max(settings.state_timeout * SECOND, least)
    else:
        timeout = 0 if sample is None else max(_STALE_SAMPLES * sample, clock_step)
    epoch = round(settings.epoch * SECOND)
    return SlotSettings(source, timer, model.period, sample, epoch, round(timeout), clock_step)


def _check_source(settings: Settings, source: str, stamped: bool) -> None:
    if source == "stamp" and not stamped:
        raise InputError(
            f"slot_source: 'stamp' needs a header, and {settings.state_type} has none. "
            "Set stamp_field, or choose 'count', 'field' or 'angle'."
        )
    if source in ("field", "angle") and not settings.slot_field:
        raise InputError(
            f"slot_field: is not set. Give the path that slot_source {source!r} reads."
        )
    if source in ("count", "stamp") and settings.slot_field:
        raise InputError(
            f"slot_field: is not read with slot_source {source!r}. "
            "Set slot_source to 'field' or 'angle', or remove it."
        )
    if settings.state_topics and source == "count" and settings.trigger == "state":
        raise InputError(
            "state_topics: a state whose parts do not meet would shift slot_source 'count' for "
            "good. Choose 'stamp', 'field' or 'angle'."
        )
    on_clock = source == "stamp" or (source == "count" and settings.trigger == "timer")
    if settings.epoch and not on_clock:
        raise InputError(
            f"epoch: is not read with slot_source {source!r}. Use slot_offset, or remove it."
        )
