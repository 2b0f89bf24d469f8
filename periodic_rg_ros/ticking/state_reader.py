"""The messages of the state topics as x, its time, and the number that tells its timeslot."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.angles import whole_turns
from periodic_rg_ros.messages.fields import SECOND, Reader, blaming_parameter, has_header, stamp_of
from periodic_rg_ros.messages.formulas import parse_formula
from periodic_rg_ros.messages.stamps import StampField
from periodic_rg_ros.messages.types import MessageType
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.ticking.settings import Settings
from periodic_rg_ros.ticking.state_joiner import Sample, StateJoiner

STATE = "state"


def stamp_field(kind: MessageType, settings: Settings) -> StampField | None:
    """The parameter of that name, for a message type that has such a field."""
    if settings.stamp_field.partition(".")[0].partition("[")[0].strip() not in kind.fields():
        return None
    with blaming_parameter("stamp_field"):
        return StampField(kind, settings.stamp_field, settings.stamp_unit)


class StateReader:
    """`types` has the message type of `state`, and of each of state_topics."""

    def __init__(self, settings: Settings, model: Model, types: Mapping[str, MessageType]) -> None:
        size, kind = model.n_measurements or model.n_states, types[STATE]
        self._stamps = {topic: _stamp_reader(one, settings) for topic, one in types.items()}
        self.stamped = self._stamps[STATE] is not None
        self._joiner: StateJoiner | None = None
        self._readers: dict[str, Reader] = {}
        self.turns = np.zeros(size)
        """After how much each number comes round; 0 for one that does not."""
        with blaming_parameter("state_fields"):
            shares = _shares(settings.state_fields, size, types)
            for topic, share in shares.items():
                texts = tuple(settings.state_fields[i] for i in share if len(types) > 1)
                self._readers[topic] = reader = Reader(
                    types[topic],
                    texts or settings.state_fields,
                    len(share),
                    "" if topic == STATE else topic,
                    gaps=model.n_measurements > 0,
                )
                self.turns[share] = reader.turns
        if len(types) > 1:
            self._joiner = self._join(settings, model, shares)
        elif settings.state_skew is not None:
            raise InputError("state_skew: is not read with no state_topics. Remove it.")
        with blaming_parameter("slot_field"):
            self._mark = Reader(kind, (settings.slot_field,), 1) if settings.slot_field else None
        self.unwraps = bool(self.turns.any())
        self._trim = np.zeros(size) if model.n_measurements else model.x_trim.mean(axis=0)
        self.message: Any = None
        """The last message on `state` that could be read."""
        self.cause = ""
        """Why `read` last gave nothing."""
        self._last: Array = np.full(size, np.nan)

    def read(self, message: Any, topic: str) -> Sample | None:
        """The state that this message is or completes, if any. A bad one raises InputError."""
        reader, stamp_reader = self._readers[topic], self._stamps[topic]
        try:
            values = reader.read(message)
        except InputError:
            if not (names := reader.others_names(message)):
                raise
            self.cause = f"a message on {topic} names only {', '.join(names[:8])}"
            return None
        stamp = stamp_reader(message) if stamp_reader else 0
        mark: float = stamp
        if topic == STATE:
            mark = stamp if self._mark is None else self._mark.read(message).item()
            self.message = message
        if self._joiner is None:
            return values, stamp, mark
        sample = self._joiner.add(None if topic == STATE else topic, (values, stamp, mark))
        self.cause = self._joiner.cause
        return sample

    def unwrapped(self, x: Array) -> Array:
        """x with each angle on the turn nearest its last value; at first, nearest a trim."""
        first = np.isnan(self._last)
        near = np.where(first, np.where(self._trim != 0, self._trim, x), self._last)
        x = x + whole_turns(x, near, self.turns)
        self._last = np.where(np.isnan(x), self._last, x)
        return x

    def forget(self) -> None:
        """Forget the turns, as time has jumped back."""
        self._last[:] = np.nan

    def joint_positions(self) -> dict[str, float]:
        """Where the last state has each joint, if it is a JointState."""
        names, positions = (getattr(self.message, name, ()) for name in ("name", "position"))
        return dict(zip(names, positions, strict=False)) if isinstance(names, list) else {}

    def _join(self, settings: Settings, model: Model, shares: dict[str, list[int]]) -> StateJoiner:
        for topic, stamp_reader in self._stamps.items():
            if stamp_reader is None:
                raise InputError(
                    f"state_topics: the parts of a state are matched by their stamps, and {topic} "
                    "has none. Choose a type with a header, or set stamp_field."
                )
        skew = (model.sample_time or 0) / 2 if settings.state_skew is None else settings.state_skew
        more = {topic: share for topic, share in shares.items() if topic != STATE}
        return StateJoiner(shares[STATE], more, round(skew * SECOND))


def _stamp_reader(kind: MessageType, settings: Settings) -> Callable[[Any], int] | None:
    field = stamp_field(kind, settings)
    return field.read if field else stamp_of if has_header(kind) else None


def _shares(
    texts: tuple[str, ...], size: int, types: Mapping[str, MessageType]
) -> dict[str, list[int]]:
    """Which numbers of x each topic gives."""
    if len(types) == 1:
        return {STATE: list(range(size))}
    if len(texts) != size:
        raise InputError(f"gives {len(texts)} paths, and the model has {size}. Give one for each.")
    shares: dict[str, list[int]] = {topic: [] for topic in types}
    for index, text in enumerate(texts):
        with blaming_parameter(repr(text)):
            topic = parse_formula(text).topic
        shares.get(topic, shares[STATE]).append(index)
    for topic, share in shares.items():
        if not share:
            start = "with no topic in front" if topic == STATE else f"that starts with `{topic}:`"
            raise InputError(f"reads nothing from {topic}. Give a path {start}.")
    return shares
