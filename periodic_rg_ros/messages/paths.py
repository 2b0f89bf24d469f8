"""Field paths, such as `pose.pose.position.x`, `data[0]` and `position[elbow]`, checked by type."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.unknown_keys import nearest_key
from periodic_rg_ros.messages.formulas import NOT_A_PATH, Formula, parse_formula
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

    @property
    def is_array(self) -> bool:
        """Whether it stops at an array, with no item picked."""
        return self.field.length is not None and self.item is None


@dataclass(frozen=True)
class FieldPath:
    """A path to a number, or to a whole array of numbers."""

    text: str
    hops: tuple[Hop, ...]
    formula: Formula

    @property
    def kind(self) -> str:
        """The type of the numbers, as a .msg file spells it."""
        kind = self.hops[-1].field.kind
        return kind if isinstance(kind, str) else str(kind.fields()["w"].kind)

    @property
    def is_array(self) -> bool:
        """Whether the path ends at a whole array."""
        return self.formula.angle is None and self.hops[-1].is_array


def parse_paths(
    kind: MessageType, texts: tuple[str, ...], size: int, topic: str = ""
) -> tuple[FieldPath, ...]:
    """The paths to a vector of `size` numbers: one each, or one whole array (by default `data`)."""
    if not texts and "data" not in kind.fields():
        raise InputError(
            f"is not set, and {kind.name} has no `data` array. Give a path for each of the "
            f"{size} numbers; its fields are {', '.join(kind.fields())}."
        )
    paths = tuple(parse_path(kind, text, topic) for text in texts or ("data",))
    whole = next((path for path in paths if path.is_array), None)
    if whole is not None and len(paths) > 1:
        raise InputError(f"{whole.text!r} is a whole array. Pick one item: {whole.text}[0].")
    found = len(paths) if whole is None else whole.hops[-1].field.length or size
    if found != size:
        raise InputError(f"gives {found} numbers, and the model has {size}. Give a path for each.")
    return paths


def parse_path(kind: MessageType, text: str, topic: str = "") -> FieldPath:
    """Check one path against a message type. `topic` is the one that it may name."""
    try:
        formula = parse_formula(text)
        if formula.topic != topic:
            raise InputError(
                f"names the topic {formula.topic}. Only the governor's state_fields can, and only "
                "those of its state_topics."
            )
        hops = parse_hops(kind, formula.route)
        require = _require_number if formula.angle is None else _require_quaternion
        require(hops[-1])
    except InputError as error:
        raise InputError(f"{text!r}: {error}") from None
    return FieldPath(text.strip(), hops, formula)


def is_number(kind: str | MessageType) -> bool:
    """Whether a field of this kind holds numbers."""
    return isinstance(kind, str) and bool(_NUMERIC.fullmatch(kind))


def is_waypoints(field: Field) -> bool:
    """Whether a field is the points of a trajectory, each with its time."""
    kind = field.kind
    return field.length == 0 and not isinstance(kind, str) and "time_from_start" in kind.fields()


def names_field(kind: MessageType) -> str | None:
    """A message's list of names: JointState's `name`, a trajectory's `joint_names` and such."""
    for name, field in kind.fields().items():
        if field == Field("string", 0) and (name == "name" or name.endswith("names")):
            return name
    return None


def parse_hops(kind: MessageType, text: str) -> tuple[Hop, ...]:
    """The way to a field of any kind."""
    hops: list[Hop] = []
    enclosing: list[MessageType] = []
    current: str | MessageType = kind
    while text or not hops:
        match = _PART.match(text)
        if match is None:
            raise InputError(NOT_A_PATH)
        if isinstance(current, str):
            raise InputError(
                f"`{hops[-1].name}` is a {current}, with no fields. End the path there."
            )
        if hops and hops[-1].is_array:
            raise InputError(f"`{hops[-1].name}` is an array. Pick one item: {hops[-1].name}[0].")
        enclosing.append(current)
        hops.append(_hop(enclosing, match[1], match[2]))
        current, text = hops[-1].field.kind, text[match.end() :]
    return tuple(hops)


def _require_number(end: Hop) -> None:
    kind = end.field.kind
    if not isinstance(kind, str):
        angle = " Or wrap it in roll(), pitch() or yaw()." if "w" in kind.fields() else ""
        fields = ", ".join(kind.fields())
        raise InputError(f"is a {kind.name}, not a number. Go on to one of: {fields}.{angle}")
    if not is_number(kind):
        raise InputError(f"is a {kind}. Choose a field that is a number.")


def _require_quaternion(end: Hop) -> None:
    kind = end.field.kind
    if isinstance(kind, str):
        fits = kind.startswith("float") and end.is_array and end.field.length == 4
    else:
        fits = kind.fields().keys() == set("wxyz") and not end.is_array
    if not fits:
        raise InputError(
            f"`{end.name}` is not a quaternion. Choose a message with x, y, z and w, or an array "
            "of four numbers, w first."
        )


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
    if not -is_waypoints(field) <= int(item) < end:
        raise InputError(f"`{name}` has no item {item}. Give an index from 0 to {end - 1}.")
    return Hop(name, field, int(item))


def _names(enclosing: list[MessageType]) -> tuple[int, str]:
    """The nearest list of names."""
    for depth in reversed(range(len(enclosing))):
        if name := names_field(enclosing[depth]):
            return depth, name
    raise InputError(f"{enclosing[0].name} has no list of names. Pick the item by its index.")
