"""Refusing a key that is not known, and suggesting the one that was meant."""

import difflib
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


def nearest_key(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known key that `name` is most likely a misspelling of, if any."""
    keys = list(known)
    lowered = name[:64].strip().lower()
    if _SYNONYMS.get(lowered) in keys:
        return _SYNONYMS[lowered]
    by_case = {key.lower(): key for key in keys}
    matches = difflib.get_close_matches(lowered, by_case, n=1, cutoff=cutoff)
    return by_case[matches[0]] if matches else None


def refuse_unknown(names: Iterable[object], known: Iterable[str]) -> None:
    """Raise on the first of `names` that is not known, giving the nearest one that is."""
    keys = list(known)
    for name in names:
        if name not in keys:
            nearest = nearest_key(str(name), keys)
            cure = f"Did you mean '{nearest}'?" if nearest else f"The keys are {', '.join(keys)}."
            raise ModelError(f"unknown key {str(name)[:64]!r}. {cure}")
