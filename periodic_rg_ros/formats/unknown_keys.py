"""Refusing a key that is not known, and suggesting the one that was meant."""

import difflib
import re
from collections.abc import Iterable

from periodic_rg_ros.errors import ModelError

# What other tools call the same things, where the spelling gives no clue.
_SYNONYMS = {
    "n": "period",
    "ts": "sample_time",
    "dt": "sample_time",
    "eps": "epsilon",
    "delay": "input_delay",
    "u_min": "v_min",
    "u_max": "v_max",
    "x_min": "y_min",
    "x_max": "y_max",
}
# The same by rule, for a name in lower case with nothing between its words. These are guesses,
# and count as no more than `_GUESS` alike.
_GUESS = 0.7
_RULES = (
    (r"^(?:u|r|ref|input)(?=min|max|trim|[lu]b$)", "v"),
    (r"^(?:x|state|output)(?=min|max|[lu]b$)", "y"),
    (r"^([vyw])lb$", r"\1min"),
    (r"^([vyw])ub$", r"\1max"),
    (r"^([a-f])(?:d|k|cl|dcl|cld|disc|discrete|mat|matrix)$", r"\1"),
    (r"^phi$", "a"),
    (r"^gamma$", "b"),
)
_CONTINUOUS = re.compile(r"([a-f])(?:c|ct|cont|continuous)")


def nearest_key(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known key that `name` is most likely a misspelling of, if any."""
    keys = list(known)
    lowered = name[:64].strip().lower()
    if _SYNONYMS.get(lowered) in keys:
        return _SYNONYMS[lowered]
    guess = _squashed(lowered)
    for pattern, replacement in _RULES:
        guess = re.sub(pattern, replacement, guess)
    by_guess = {_squashed(key): key for key in keys}
    if cutoff <= _GUESS and _CONTINUOUS.fullmatch(guess) and guess[0] in by_guess:
        return None
    if cutoff <= _GUESS and guess in by_guess:
        return by_guess[guess]
    by_case = {key.lower(): key for key in keys}
    matches = difflib.get_close_matches(lowered, by_case, n=1, cutoff=cutoff)
    return by_case[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str | None:
    """A sentence on what may have been meant by `name`, if anything."""
    keys = list(known)
    continuous = _CONTINUOUS.fullmatch(_squashed(name))
    if continuous and (letter := continuous[1].upper()) in keys:
        return (
            f"If it is a continuous-time matrix, give it as '{letter}' to Model.from_continuous, "
            "in Python. Elsewhere the matrices are in discrete time."
        )
    nearest = nearest_key(name, keys)
    return f"Did you mean '{nearest}'?" if nearest else None


def refuse_unknown(names: Iterable[object], known: Iterable[str]) -> None:
    """Raise on the first of `names` that is not known, giving the nearest one that is."""
    keys = list(known)
    for name in names:
        if name not in keys:
            cure = suggestion(str(name), keys) or f"The keys are {', '.join(keys)}."
            raise ModelError(f"unknown key {str(name)[:64]!r}. {cure}")


def _squashed(name: str) -> str:
    return re.sub(r"[\s_-]", "", name[:64].lower())
