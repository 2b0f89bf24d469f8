"""One number as text, and why a word is none."""

import math
import re
import reprlib

from periodic_rg_ros.errors import ModelError

DECIMAL = r"(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
PASTE_PLAIN = (
    "Paste what this prints: mat2str(A(:,:,k), 17) for each timeslot k in MATLAB or Octave, "
    "A.tolist() in NumPy, show(Array{Float64}(A)) in Julia"
)

_NUMBER = re.compile(
    rf"([+-]?)(?:({DECIMAL})(?:/([+-]?{DECIMAL}))?|(?:\.|np\.|numpy\.|math\.)?inf(?:inity)?)",
    re.IGNORECASE | re.ASCII,
)
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")

# For a word that is no number, the first pattern found in it gives the cause and the cure.
_DIAGNOSES = (
    (r"\.\.\.|[\u22c5\u22ee\u22ef\u22f1]", f"marks numbers left out. {PASTE_PLAIN}"),
    (r"(?i)^[+-]?\.?nan$", "is not a number. For no limit, write inf or -inf"),
    (
        r"^[+-]$",
        "may be a sign or a subtraction. Write '1 -2' for two numbers, or the result. "
        "If it is a spreadsheet's 0, copy the cells in the General format",
    ),
    (r"^[+-]?0[0-9]", "has a leading zero, as in octal or a group of digits. Write 10 or 1000.05"),
    (r"[0-9.](?:[ij]|im)$", "is complex. Give a real model"),
    (
        r"^(?:Columns?|[*=:])$|[:{]$|[0-9]\u00d7[0-9]|[0-9]f-?[0-9]+$|^Float|^dtype=|\{",
        f"is not a number, nor part of a display that is read. {PASTE_PLAIN}",
    ),
    (r"", "is not a number. Write numbers as 1000, -0.5, 1e-3, 10/7 or inf, with no arithmetic"),
)


def is_number(word: str) -> bool:
    """Whether `word` is spelled as a number."""
    return _NUMBER.fullmatch(word) is not None


def parse_number(word: str) -> float:
    """A decimal, a fraction of two, or an infinity."""
    match = _NUMBER.fullmatch(word)
    if not match:
        cause = next(cause for pattern, cause in _DIAGNOSES if re.search(pattern, word[:64]))
        raise ModelError(f"{reprlib.repr(word)} {cause}.")
    sign, numerator, denominator = match.groups()
    if numerator is None:
        return float(sign + "inf")
    value = float((sign + numerator).translate(_FORTRAN_EXPONENT))
    divisor = float(denominator.translate(_FORTRAN_EXPONENT)) if denominator else 1.0
    if divisor == 0:
        raise ModelError(f"{reprlib.repr(word)} divides by zero. For no limit, write inf.")
    if not (math.isfinite(divisor) and math.isfinite(value / divisor)):
        raise ModelError(f"{reprlib.repr(word)} is too large a number. For no limit, write inf.")
    return value / divisor
