"""The names that serve as keywords of `Model`, keys of a file and parameters of `sets_node`."""

import difflib
from collections.abc import Iterable

from periodic_rg_ros.errors import ModelError

ARRAY_KEYS = {
    "A": "Closed-loop state matrix, n x n; one a timeslot, or one for all.",
    "B": "Input matrix, n x m. Absent: no input.",
    "C": "Output matrix, p x n. Absent: the identity.",
    "D": "Feedthrough from the input, p x m. Absent: 0.",
    "y_min": "Lower limit of each output; -inf: none.",
    "y_max": "Upper limit of each output; inf: none.",
    "v_min": "Lower limit of each input; -inf: none.",
    "v_max": "Upper limit of each input; inf: none.",
    "S": "Rows of the limits S y <= s; their number may differ by timeslot.",
    "s": "Right-hand side of S y <= s. Absent: 1.",
    "x_trim": "State at the operating point or along the periodic orbit. Absent: 0.",
    "v_trim": "Input at the operating point or along the periodic orbit. Absent: 0.",
    "y_trim": "Output at the operating point or along the orbit. Absent: 0; with no C, x_trim.",
    "E": "How the disturbance enters the state, n x nw. Absent: 0.",
    "F": "How the disturbance enters the output, p x nw. Absent: 0.",
    "w_min": "Lower bound of each disturbance. Absent: -w_max.",
    "w_max": "Upper bound of each disturbance.",
    "x_error": "Bound on the error of each measured or estimated state. Absent: 0.",
}
SCALAR_KEYS = {
    "period": "Timeslots in a period, N. Absent: the number of matrices given.",
    "sample_time": "Seconds a timeslot.",
    "input_delay": "Whole samples between computing v and the plant using it. Absent: 0.",
}
NAME_KEYS = {
    "state_names": "A name for each state. Absent: x0, x1, ...",
    "input_names": "A name for each input. Absent: v0, v1, ...",
    "output_names": "A name for each output. Absent: y0, y1, ...",
}
OPTION_KEYS = {
    "formulation": "fixed (one held v; the default) or periodic (a held v for each timeslot).",
    "epsilon": "Share of each limit's room that a steady state leaves free. Absent: 0.01.",
    "storage": "partial (the default) or complete.",
    "segments": "With periodic: hold v over this many parts of the period. Absent: N.",
    "minimal": "Remove redundant rows from the sets. Absent: true.",
}
KEYWORDS = {**ARRAY_KEYS, **SCALAR_KEYS, **NAME_KEYS}
MODEL_KEYS = {
    **KEYWORDS,
    **OPTION_KEYS,
    "matrices_file": "A .mat (timeslot last) or .npz (timeslot first) that holds any array.",
}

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
