"""Field paths, such as `pose.pose.position.x`, `data[0]` and `position[elbow]`, checked by type."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.unknown_keys import nearest_key
from periodic_rg_ros.messages.types import Field, MessageType

_PART = re.compile(r"([A-Za-z]\w*)(?:\[([^\]]+)\])?(?:\.(?=.)|$)", re.ASCII)
_NUMERIC = re.compile(r"float(32|64)|u?int(8|16|32|64)")
_LARGEST_INDEX = 1_000_000  # an output array is made as long as its largest index


class Hop(NamedTuple):
    """One step down a path: a field, and which of its items, if it is an array."""

    name: str
    field: Field
    item: int | str | None = None
    names: tuple[int, str] | None = None
    """For an item picked by name: the list of names, as the depth of its message and its field."""


@dataclass(frozen=True)
class FieldPath:
    """A path to a number, or to a whole array of numbers."""

    text: str
    hops: tuple[Hop, ...]

    @property
    def kind(self) -> str:
        """The type of the numbers, as a .msg file spells it."""
        return str(self.hops[-1].field.kind)

    @property
    def is_array(self) -> bool:
        """Whether the path ends at a whole array."""
        return self.hops[-1].field.length is not None and self.hops[-1].item is None


def parse_paths(kind: MessageType, texts: tuple[str, ...], size: int) -> tuple[FieldPath, ...]:
    """The paths to a vector of `size` numbers: one each, or one whole array (by default `data`)."""
    if not texts and "data" not in kind.fields():
        raise InputError(
            f"is not set, and {kind.name} has no `data` array. Give a path for each of the "
            f"{size} numbers; its fields are {', '.join(kind.fields())}."
        )
    paths = tuple(parse_path(kind, text) for text in texts or ("data",))
    whole = next((path for path in paths if path.is_array), None)
    if whole is not None and len(paths) > 1:
        raise InputError(f"{whole.text!r} is a whole array. Pick one item: {whole.text}[0].")
    found = len(paths) if whole is None else whole.hops[-1].field.length or size
    if found != size:
        raise InputError(f"gives {found} numbers, and the model has {size}. Give a path for each.")
    return paths


def parse_path(kind: MessageType, text: str) -> FieldPath:
    """Check one path against a message type."""
    try:
        hops = _hops(kind, text.strip())
    except InputError as error:
        raise InputError(f"{text!r}: {error}") from None
    return FieldPath(text.strip(), hops)


def _hops(kind: MessageType, text: str) -> tuple[Hop, ...]:
    hops: list[Hop] = []
    enclosing: list[MessageType] = []
    current: str | MessageType = kind
    while text or not hops:
        match = _PART.match(text)
        if match is None:
            raise InputError(
                "is not a path. Spell it as data[0], pose.position.x or position[hip]."
            )
        if isinstance(current, str):
            raise InputError(
                f"`{hops[-1].name}` is a {current}, with no fields. End the path there."
            )
        if hops and hops[-1].field.length is not None and hops[-1].item is None:
            raise InputError(f"`{hops[-1].name}` is an array. Pick one item: {hops[-1].name}[0].")
        enclosing.append(current)
        hops.append(_hop(enclosing, match[1], match[2]))
        current, text = hops[-1].field.kind, text[match.end() :]
    if not isinstance(current, str):
        fields = ", ".join(current.fields())
        raise InputError(f"is a {current.name}, not a number. Go on to one of: {fields}.")
    if not _NUMERIC.fullmatch(current):
        raise InputError(f"is a {current}. Choose a field that is a number.")
    return tuple(hops)


def _hop(enclosing: list[MessageType], name: str, item: str | None) -> Hop:
    fields = enclosing[-1].fields()
    if name not in fields:
        nearest = nearest_key(name, fields)
        cure = f"Did you mean `{nearest}`?" if nearest else f"It has {', '.join(fields)}."
        raise InputError(f"{enclosing[-1].name} has no field `{name}`. {cure}")
    field = fields[name]
    if item is None:
        return Hop(name, field)
    if field.length is None:
        raise InputError(f"`{name}` is not an array. Remove [{item}].")
    item = item.strip()
    if not re.fullmatch(r"-?[0-9]{1,18}", item):
        return Hop(name, field, item.strip("'\""), _names(enclosing))
    end = field.length or _LARGEST_INDEX
    if not 0 <= int(item) < end:
        raise InputError(f"`{name}` has no item {item}. Give an index from 0 to {end - 1}.")
    return Hop(name, field, int(item))


def _names(enclosing: list[MessageType]) -> tuple[int, str]:
    """The nearest list of names: JointState's `name`, a trajectory's `joint_names` and such."""
    for depth in reversed(range(len(enclosing))):
        for name, field in enclosing[depth].fields().items():
            if field == Field("string", 0) and (name == "name" or name.endswith("names")):
                return depth, name
    raise InputError(f"{enclosing[0].name} has no list of names. Pick the item by its index.")
