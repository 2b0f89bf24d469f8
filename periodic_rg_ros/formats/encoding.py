"""A file's bytes, and its text in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import os
import re
from pathlib import Path

from periodic_rg_ros.errors import ModelError

UNKNOWN = "\ufffd"  # stands for a byte of an unknown code page

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile("[\x01-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
_RARE_LINE_BREAKS = re.compile("[\x85\u2028\u2029]")
# A no-break space that may group digits is left for the reader of numbers to weigh.
_NO_BREAK_SPACE = re.compile("(?<![0-9])\xa0|\xa0(?![0-9]{3})")


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        with Path(path).expanduser().open("rb") as stream:
            data = stream.read(min(limit, os.fstat(stream.fileno()).st_size or limit) + 1)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot be read ({cause}). Give the path of a readable file.") from None
    if len(data) > limit:
        raise ModelError(
            f"is larger than the limit of {limit // 2**20} MiB. Check the path; "
            "large matrices belong in a .npz or .mat file."
        )
    return data


def encoding_of(start: bytes) -> str:
    """The codec for a file that starts with these four bytes."""
    for mark, name in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return name
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    """The text of a YAML or JSON file, with `UNKNOWN` for what cannot be read.

    Bytes of another code page, such as Shift-JIS, may by chance be UTF-8 for a control character
    or a line break. Those are unknown too, so that a comment stays a comment.
    """
    text = data.decode(encoding_of(data[:4]), errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise ModelError("is not text. Give a YAML or JSON file, or name it .mat or .npz.")
    if UNKNOWN in text:
        text = _RARE_LINE_BREAKS.sub(UNKNOWN, text)
    if not text.lstrip().startswith("{"):  # JSON allows some of them in a string
        text = _CONTROLS.sub(UNKNOWN, text)
    return _NO_BREAK_SPACE.sub(" ", text.replace("\ufeff", ""))
