"""Message types with no ROS: from a bag's definitions, the standard ones, or .msg files."""

import functools
import re
from dataclasses import dataclass, is_dataclass
from typing import Any

import numpy as np

from periodic_rg_ros.bags.library import rosbags
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.ros_paths import install_prefixes
from periodic_rg_ros.messages.types import Field

_TYPE_NAME = re.compile(r"\w+(/\w+){2}", re.ASCII)
_IDL_HEADING = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)
_IDL_MODULE = re.compile(r"^\s*module\s+\w+\s*\{", re.MULTILINE)
_DIRECTIVE = re.compile(r"^[ \t]*#.*$", re.MULTILINE)
_LITTLE_ENDIAN = b"\0\1"
_PADDING = 3  # bytes, up to a multiple of 4
_SPARE = 8  # bytes by which ROS's serialize_message may overrate an empty array
_BLANKS = {"string": "", "wstring": "", "bool": False, "float32": 0.0, "float64": 0.0}
_DTYPES = {"byte": "uint8", "char": "uint8", "octet": "uint8"}


@dataclass(frozen=True)
class BagType:
    """One message type. Its messages are dataclasses, whose numeric arrays are NumPy's."""

    name: str
    store: Any

    def decode(self, data: bytes) -> Any:
        """Return the message that these bytes of CDR hold."""
        if data[:2] != _LITTLE_ENDIAN:
            return self.store.deserialize_cdr(data, self.name)
        # Not deserialize_cdr, which refuses the spare bytes that Fast DDS leaves at the end.
        definition = self.store.get_msgdef(self.name)
        message, size = definition.deserialize_cdr_le(data[4:], 0, definition.cls, self.store)
        spare = len(data) - 4 - size
        if spare > _PADDING and spare > _PADDING + _SPARE * _empty_arrays(message):
            raise ValueError(f"{spare} bytes are left over")
        return message

    def encode(self, message: Any) -> bytes:
        """Return the CDR of a message of this type."""
        return bytes(self.store.serialize_cdr(message, self.name))

    def fields(self) -> dict[str, Field]:
        """Return the fields, by name."""
        return {name: self._field(*field) for name, field in self.store.fielddefs[self.name][1]}

    def blank(self) -> Any:
        """Return a new message, empty and zero but for quaternions, which are 1 as in ROS."""
        message = self.store.types[self.name](*map(_blank, self.fields().values()))
        if self.name == "geometry_msgs/msg/Quaternion":
            message.w = 1.0
        return message

    def _field(self, node: Any, detail: Any) -> Field:
        if node.name == "BASE":
            return Field(detail[0], None)
        if node.name == "NAME":
            return Field(BagType(detail, self.store), None)
        item, bound = detail
        return Field(self._field(*item).kind, bound if node.name == "ARRAY" else 0)


def _empty_arrays(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return int(value.size == 0)
    parts = (
        vars(value).values() if is_dataclass(value) else value if isinstance(value, list) else ()
    )
    return sum(map(_empty_arrays, parts))


def _blank(field: Field) -> Any:
    kind, length = field
    if length is None:
        return _BLANKS.get(kind, 0) if isinstance(kind, str) else kind.blank()
    if isinstance(kind, str) and not kind.endswith("string"):
        return np.zeros(length, _DTYPES.get(kind, kind))
    return [_blank(Field(kind, None)) for _ in range(length)]


def bag_type(name: str, definition: str | None = None) -> BagType:
    """Return the type `name`, such as std_msgs/msg/Header.

    `definition` is the text that a bag holds for it: "" if it has none, as up to Humble, and
    None if the type is not from a bag.
    """
    typesys = rosbags("typesys")
    standard = _standard_types("ROS2_HUMBLE" if definition == "" else "LATEST")
    if not definition and name in standard.fielddefs:
        return BagType(name, standard)
    try:
        known = {**standard.fielddefs, **_parse(name, definition or "")}
        store = typesys.get_typestore(typesys.Stores.EMPTY)
        store.register(_with_nested(name, known))
        store.get_msgdef(name)
    except (typesys.TypesysError, RecursionError, SyntaxError, UnicodeError, OSError) as error:
        raise InputError(
            f"The definition of the message type {name} cannot be read "
            f"({str(error).splitlines()[0][:200]}). Rewrite the bag with `ros2 bag convert` "
            "where the type is installed."
        ) from error
    return BagType(name, store)


@functools.cache
def _standard_types(distro: str) -> Any:
    typesys = rosbags("typesys")
    return typesys.get_typestore(typesys.Stores[distro])


def _parse(name: str, definition: str) -> dict[str, Any]:
    typesys = rosbags("typesys")
    if not _IDL_MODULE.search(definition):
        return dict(typesys.get_types_from_msg(definition, name)) if definition else {}
    # rosbag2 appends each included file, so the preprocessor's lines have had their effect.
    parts = filter(str.strip, _IDL_HEADING.split(_DIRECTIVE.sub("", definition)))
    return {key: value for idl in parts for key, value in typesys.get_types_from_idl(idl).items()}


def _with_nested(name: str, known: dict[str, Any]) -> dict[str, Any]:
    """Return the definitions of `name` and of every type inside it."""
    # rosbags builds Python source from these names, so nothing but a name may reach it.
    if not _TYPE_NAME.fullmatch(name):
        raise InputError(f"{name!r} is not a message type. Spell it as in std_msgs/msg/Header.")
    found = {name: known.get(name) or _installed(name)}
    for _, (kind, detail) in found[name][1]:
        item_kind, item = detail[0] if kind.name in ("ARRAY", "SEQUENCE") else (kind, detail)
        if item_kind.name == "NAME":
            found |= _with_nested(item, known)
    return found


def _installed(name: str) -> Any:
    """Return the definition in the type's .msg file, in a sourced workspace or in this venv."""
    for prefix in install_prefixes():
        file = prefix / "share" / f"{name}.msg"
        if file.is_file():
            return rosbags("typesys").get_types_from_msg(file.read_text("utf-8"), name)[name]
    raise InputError(
        f"The message type {name} is not a standard one, and the bag does not define it. "
        f"Source the workspace that has it, or set AMENT_PREFIX_PATH to a folder that holds "
        f"share/{name}.msg."
    )
