"""Fixed values for fields of an output, each written `path=value`."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.messages.paths import Hop, parse_hops
from periodic_rg_ros.messages.places import locate, set_items
from periodic_rg_ros.messages.stamps import LAST_STAMP, SECOND, is_time, set_time
from periodic_rg_ros.messages.types import MessageType, integer_range

_ASSIGNMENT = re.compile(r"((?:[^=\[]|\[[^\]]*\])+)=(.*)", re.DOTALL)
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Constant:
    """One field's value; or, for a whole array, a list or the value of each item."""

    text: str
    hops: tuple[Hop, ...]
    value: Any

    def put(self, message: Any) -> None:
        """Set it in a message that has room for its path."""
        place, end = locate(self.hops, message), self.hops[-1]
        if isinstance(self.value, list):
            set_items(place.holder, end.name, self.value)
        elif end.is_array:
            set_items(place.holder, end.name, [self.value] * len(place.get()))
        elif is_time(end.field.kind):
            set_time(place.get(), self.value)
        else:
            place.setter()(self.value)


def parse_constant(kind: MessageType, text: str) -> Constant:
    """Check `path=value` against a message type."""
    try:
        match = _ASSIGNMENT.fullmatch(text)
        if match is None:
            raise InputError("is not path=value. Spell it as yaw=nan or header.stamp=0.")
        hops = parse_hops(kind, match[1].strip())
        return Constant(text, hops, _value(hops[-1], match[2].strip()))
    except InputError as error:
        raise InputError(f"{text!r}: {error}") from None


def _value(end: Hop, text: str) -> Any:
    kind, length = end.field
    if not isinstance(kind, str) and (end.is_array or not is_time(kind)):
        raise InputError(f"is a {kind.name}. Go on to one of: {', '.join(kind.fields())}.")
    if end.is_array and text.startswith("[") and text.endswith("]"):
        words = text[1:-1].split(",") if text[1:-1].strip() else []
        if length and len(words) != length:
            raise InputError(f"gives {len(words)} items, and `{end.name}` has {length}.")
        return [_item(kind, word.strip()) for word in words]
    if end.is_array and not length:
        raise InputError(f"`{end.name}` has no fixed length. Give a list: {end.name}=[{text}].")
    return _item(kind, text)


def _item(kind: str | MessageType, text: str) -> Any:
    whole = integer_range(kind)
    wanted = f"a whole number from {whole.start} to {whole.stop - 1}" if whole else "a number"
    try:
        if kind == "string":
            return text.strip("'\"")
        if kind == "bool":
            wanted = "true or false"
            return _TRUTHS[text.lower()]
        if whole and int(text) in whole:
            return int(text)
        if not isinstance(kind, str):
            wanted = "seconds, 0 or more"
            if 0 <= float(text) * SECOND <= LAST_STAMP:
                return round(float(text) * SECOND)
        elif kind.startswith("float"):
            value = float(text)
            if not float(np.finfo(kind).max) < abs(value) < np.inf:
                return value
        elif not whole:
            raise InputError(f"is a {kind}. Choose a number, a time, a bool or a string.")
    except InputError:
        raise
    except (KeyError, ValueError):
        pass
    raise InputError(f"{text!r} does not fit the field. Give {wanted}.")
