"""The numbers in a reference that no path names: whether any is set, and what stops them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.paths import Hop, is_number
from periodic_rg_ros.messages.places import Place, Route, locate, overlap, spelled
from periodic_rg_ros.messages.stamps import is_time
from periodic_rg_ros.messages.types import MessageType

_NO_COMMANDS = re.compile(r"header|layout|timestamp(_sample)?")
# A speed or a force of 0 is a stop. A position of 0 is a leap to the origin.
_POSITION = re.compile(
    r"(\w+_)?(positions?|angles?|pose|roll|pitch|yaw|heading|latitude|longitude|altitude)"
    r"|(roll|pitch|yaw)_body|q|q_d"
)
_POSITION_TYPE = re.compile(r"geometry_msgs/msg/(Point|Pose|Quaternion|Transform).*")


class _Leaf(NamedTuple):
    """A numeric field, wherever its arrays repeat it."""

    steps: tuple[tuple[str, bool], ...]  # each field on the way, and whether it is an array
    default: float
    is_float: bool
    is_position: bool

    def places(self, message: Any) -> list[Place]:
        holders: list[tuple[Any, Route]] = [(message, ())]
        places: list[Place] = []
        for name, is_array in self.steps:
            places = [Place(holder, (*route, name)) for holder, route in holders]
            if is_array:
                places = [item for place in places for item in place.items()]
            holders = [(place.get(), place.route) for place in places]
        return places


class OtherNumbers:
    """Those of one message type, beside the fields that the paths `taken` lead to."""

    def __init__(self, kind: MessageType, taken: list[tuple[Hop, ...]]) -> None:
        self._picked = [hops for hops in taken if any(hop.item is not None for hop in hops)]
        whole = [tuple(hop.name for hop in hops) for hops in taken if hops not in self._picked]
        self._leaves = [
            leaf
            for leaf in _leaves(kind, (), False)
            if not any(overlap(tuple(name for name, _ in leaf.steps), one) for one in whole)
        ]

    def __bool__(self) -> bool:
        return bool(self._leaves)

    def first_set(self, message: Any) -> str:
        """The path of one that is not at its default. Empty if none is."""
        for leaf, place in self._places(message):
            if place.get() != leaf.default:
                return spelled(place.route)
        return ""

    def has_position(self, message: Any) -> bool:
        """Whether a message has one that says where to be."""
        return any(leaf.is_position for leaf, _ in self._places(message))

    def stop(self, message: Any) -> None:
        """Set each to its default, but for a position, a mode, and NaN for "not commanded"."""
        for leaf, place in self._places(message):
            if leaf.is_float and not leaf.is_position and not math.isnan(place.get()):
                place.setter()(leaf.default)

    def _places(self, message: Any) -> Iterator[tuple[_Leaf, Place]]:
        taken = []
        for hops in self._picked:
            with suppress(InputError):
                taken.append(locate(hops, message).route)
        for leaf in self._leaves:
            for place in leaf.places(message):
                if not any(overlap(place.route, route) for route in taken):
                    yield leaf, place


def _leaves(
    kind: MessageType, steps: tuple[tuple[str, bool], ...], is_position: bool
) -> Iterator[_Leaf]:
    blank = kind.blank()
    is_position = is_position or bool(_POSITION_TYPE.fullmatch(kind.name))
    for name, (item, length) in kind.fields().items():
        way = (*steps, (name, length is not None))
        position = is_position or bool(_POSITION.fullmatch(name))
        if _NO_COMMANDS.fullmatch(name) or is_time(item):
            continue
        if not isinstance(item, str):
            yield from _leaves(item, way, position)
        elif is_number(item):
            default = getattr(blank, name) if length is None else 0.0
            yield _Leaf(way, default, item.startswith("float"), position)
