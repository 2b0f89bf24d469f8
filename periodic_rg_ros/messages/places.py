"""Where a path leads in one message: rclpy's, or a bag's."""

import array
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.paths import Hop

Route = tuple[str | int, ...]
"""Fields and indices from the top of a message, such as ("points", 0, "positions", 2)."""


class Place(NamedTuple):
    """A message and one of its fields, or an array and one of its items."""

    holder: Any
    route: Route

    def get(self) -> Any:
        """What is there."""
        key = self.route[-1]
        return getattr(self.holder, key) if isinstance(key, str) else self.holder[key]

    def setter(self) -> Callable[[Any], None]:
        """The function that puts something there."""
        key = self.route[-1]
        if isinstance(key, str):
            return partial(setattr, self.holder, key)
        return partial(self.holder.__setitem__, key)

    def items(self) -> list["Place"]:
        """The places within the array that is there."""
        items = self.get()
        return [Place(items, (*self.route, index)) for index in range(len(items))]


def spelled(route: Route) -> str:
    """A route as a path."""
    return "".join(f".{key}" if isinstance(key, str) else f"[{key}]" for key in route)[1:]


def overlap(one: Route, other: Route) -> bool:
    """Whether one route leads to the same place as the other, or into it."""
    return one[: len(other)] == other[: len(one)]


def follow(hops: tuple[Hop, ...], message: Any) -> Any:
    """What a message holds at the end of a path."""
    trail = [message]
    for hop in hops:
        value = getattr(trail[-1], hop.name)
        if hop.item is not None:
            value = value[_index(hop, len(value), trail)]
        trail.append(value)
    return trail[-1]


def locate(hops: tuple[Hop, ...], message: Any) -> Place:
    """The place at the end of a path."""
    trail, place = [message], Place(None, ())
    for hop in hops:
        place = Place(trail[-1], (*place.route, hop.name))
        if hop.item is not None:
            items = place.get()
            place = Place(items, (*place.route, _index(hop, len(items), trail)))
        trail.append(place.get())
    return place


def names_on(hops: tuple[Hop, ...], message: Any) -> list[str]:
    """The list of names in which a path first looks up an item. Empty if it looks up none."""
    lookup = next((hop.names for hop in hops if hop.names), None)
    return list(getattr(follow(hops[: lookup[0]], message), lookup[1])) if lookup else []


def make_room(hops: tuple[Hop, ...], message: Any) -> dict[Route, str | None]:
    """List the names, and lengthen the sequences, that a path goes through.

    Returns the items that were added, each with its name if it has one.
    """
    added: dict[Route, str | None] = {}
    trail, route = [message], Route()
    for hop in hops:
        route, value = (*route, hop.name), getattr(trail[-1], hop.name)
        if hop.item is not None:
            names = getattr(trail[hop.names[0]], hop.names[1]) if hop.names else []
            if hop.names and hop.item not in names:
                names.append(hop.item)
            before = len(value)
            length = max(hop.item + 1, 1) if isinstance(hop.item, int) else len(names)
            value = lengthen(trail[-1], hop, length)
            for new in range(before, len(value)):
                added[(*route, new)] = names[new] if names else None
            index = _index(hop, len(value), trail)
            route, value = (*route, index), value[index]
        trail.append(value)
    return added


def lengthen(holder: Any, hop: Hop, length: int) -> Any:
    """Make a sequence at least this long, and return it."""
    items, kind = getattr(holder, hop.name), hop.field.kind
    more = range(length - len(items))
    if more:
        blanks = (
            "" if kind == "string" else 0 if isinstance(kind, str) else kind.blank() for _ in more
        )
        set_items(holder, hop.name, [*items, *blanks])
    return getattr(holder, hop.name)


def set_items(holder: Any, name: str, values: Iterable[Any]) -> None:
    """Replace an array with one of the same class, and of any length."""
    old = getattr(holder, name)
    if isinstance(old, array.array):
        setattr(holder, name, array.array(old.typecode, values))
    elif isinstance(old, np.ndarray):
        setattr(holder, name, np.array(list(values), old.dtype))
    else:
        setattr(holder, name, list(values))


def _index(hop: Hop, length: int, trail: list[Any]) -> int:
    if hop.names is None:
        if not isinstance(hop.item, int) or not -length <= hop.item < length:
            raise InputError(f"`{hop.name}` has {length} items, so no item {hop.item}")
        return hop.item % length
    depth, field = hop.names
    names = getattr(trail[depth], field)
    if names.count(hop.item) != 1:
        raise InputError(f"`{field}` holds {hop.item!r} {names.count(hop.item)} times, not once")
    if len(names) != length:
        raise InputError(f"`{hop.name}` has {length} items for {len(names)} names")
    return int(names.index(hop.item))
