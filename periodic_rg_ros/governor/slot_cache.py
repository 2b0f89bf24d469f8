"""Keeping what each timeslot needs, for as many timeslots as fit."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def first_slots(
    build: Callable[[int], T], size: Callable[[T], int], period: int, room: int
) -> list[T]:
    """build(0), build(1) and so on, until the period ends or their sizes have filled `room`."""
    kept: list[T] = []
    while room > 0 and len(kept) < period:
        kept.append(build(len(kept)))
        room -= size(kept[-1])
    return kept
