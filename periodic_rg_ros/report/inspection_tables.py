"""The facts about sets as tables and notes, for a terminal and for the report page."""

import math
import textwrap
from collections.abc import Sequence

from periodic_rg_ros.formats.text_tables import Table, counted, span
from periodic_rg_ros.report.inspection import Facts
from periodic_rg_ros.simulation.limit_peaks import labelled

MULTIPLIER_NOTE = (
    "Each multiplier is a way that the loop settles: its size is the share left after a period."
)
_MOST_MULTIPLIERS = 12
_GONE = 1e-6  # a multiplier under this is as good as 0, and its digits are mostly rounding
_WIDTH = 100  # of a note on a terminal
_FORMULATIONS = {
    "fixed": "fixed: a command is safe if it can be held for ever",
    "periodic": "periodic: a command is safe if a pattern with it can be repeated for ever",
}


def as_text(facts: Facts) -> str:
    """What `inspect` prints."""
    sections: list[Sequence[Table | str]] = [
        [model_table(facts)],
        [reference_table(facts), *reference_notes(facts)],
        [member_table(facts)],
        *[[title, *lines] for title, lines in evidence(facts)],
        [multiplier_table(facts), MULTIPLIER_NOTE],
        [sets_table(facts)],
        [storage_table(facts), *storage_notes(facts)],
    ]
    texts = ("\n".join(filter(None, map(_wrapped, parts))) for parts in sections)
    return "\n\n".join(filter(None, texts))


def _wrapped(part: Table | str) -> str:
    if isinstance(part, Table):
        return str(part)
    return textwrap.fill(part, _WIDTH, break_on_hyphens=False)


def labels(facts: Facts, kind: str) -> list[str]:
    """The names of the states, inputs or outputs, with their units."""
    return list(map(labelled, facts[f"{kind}_names"], facts[f"{kind}_units"]))


def model_table(facts: Facts) -> Table:
    N, dt = facts["period"], facts["sample_time"]
    period = counted(N, "tick") + ("" if dt is None else f" of {dt:.6g} s")
    if N == 1:
        period += ": the model is the same at every tick"
    elif dt is not None:
        period += f": the model repeats every {N * dt:.6g} s"
    changing = "changing at any tick" if facts["varies"] else "constant"
    declared = {
        f"a family of {counted(facts['members'], 'plant')} ({changing})": facts["members"],
        "calibrated model error": facts["calibrated"],
        counted(facts["disturbances"], "disturbance"): facts["disturbances"],
        "error in the state": any(facts["x_error"]) or facts["measurements"],
        f"an input delay of {counted(facts['input_delay'], 'tick')}": facts["input_delay"],
    }
    between = "and between ticks" if facts["between_ticks"] else "with no promise between ticks"
    adjustable = [("adjustable limits", ", ".join(facts["adjustable_limits"]))]
    return Table(
        (),
        [
            ("period", period),
            ("states", ", ".join(labels(facts, "state"))),
            *_observer_rows(facts),
            ("inputs", ", ".join(labels(facts, "input")) or "none"),
            ("outputs", ", ".join(labels(facts, "output"))),
            ("limits hold", f"at each tick, {between}"),
            *adjustable * bool(facts["adjustable_limits"]),
            ("allows for", ", ".join(filter(declared.get, declared)) or "no error of any kind"),
        ],
    )


def _observer_rows(facts: Facts) -> list[tuple[str, str]]:
    if not facts["measurements"]:
        return []
    bounds = zip(facts["state_names"], facts["estimate_error"], strict=True)
    errors = [f"{name} +-{bound:.2g}" for name, bound in bounds if bound is not None]
    return [("measured", ", ".join(facts["measurements"])), ("estimated to", ", ".join(errors))]


def sets_table(facts: Facts) -> Table:
    segments = "" if facts["segments"] is None else f" ({counted(facts['segments'], 'segment')})"
    rows = facts["rows"]
    kind = "none redundant" if facts["minimal"] else "redundant ones kept"
    most = f"; up to {max(rows)} in the others" if len(rows) > 1 else ""
    return Table(
        (),
        [
            ("formulation", _FORMULATIONS[facts["formulation"]] + segments),
            ("epsilon", f"{facts['epsilon']:g}: the share of the way to a limit left free at rest"),
            ("inequalities", f"{rows[0]} in timeslot 0 ({kind}){most}"),
            ("variables", f"{facts['dimension']} in each inequality"),
            ("storage", facts["storage"]),
        ],
    )


def member_table(facts: Facts) -> Table:
    rows: list[tuple[str, ...]] = [
        (str(index), _size(each["slowest"]), ", ".join(each["differs_in"]) or "nothing")
        for index, each in enumerate(facts["family"])
    ]
    if rows:
        rows[0] = (*rows[0][:2], "")
    return Table(("member", "largest multiplier", "differs from member 0 in") * bool(rows), rows)


def evidence(facts: Facts) -> list[tuple[str, list[str]]]:
    """A title and the lines, for the plant or for each member that has been calibrated."""
    plants = {f" of member {i}": each for i, each in enumerate(facts["family"])} or {"": facts}
    unstated = ["The model has error bounds, but does not say where they come from."]
    return [
        (f"Calibration{which}", list(each["evidence"]) or unstated)
        for which, each in plants.items()
        if each["calibrated"] or each["evidence"]
    ]


def multiplier_table(facts: Facts) -> Table:
    rows: list[tuple[str, ...]] = []
    lasting = [each for each in facts["multipliers"] if each["size"] >= _GONE]
    for each in lasting:
        digits = _digits(each["size"])
        real, imag = (x * (abs(x) > _GONE * each["size"]) for x in (each["real"], each["imag"]))
        pair = f" +- {imag:.{digits}g}j" if imag else ""
        if imag >= 0:
            rows.append((f"{real + 0.0:.{digits}g}{pair}", _size(each["size"])))
    if len(rows) > _MOST_MULTIPLIERS:
        rows[_MOST_MULTIPLIERS:] = [("and smaller ones", "")]
    elif gone := len(facts["multipliers"]) - len(lasting):
        rows.append((f"{gone} more" if rows else f"all {gone}", _size(0.0)))
    return Table(("multiplier", "size"), rows)


def _digits(size: float) -> int:
    """Three, and more where it takes them to show the distance from 1."""
    return 3 + int(-math.log10(min(max(1 - size, 1e-12), 1.0)))


def _size(size: float) -> str:
    return "about 0" if size < _GONE else f"{size:.{_digits(size)}g}"


def storage_table(facts: Facts) -> Table:
    paper, used = facts["paper_formulas"], facts["bytes_used"]
    counts = {
        "bytes really used": (used["complete"], used["partial"]),
        "bytes, by the paper's formulas": (paper["complete_bytes"], paper["partial_bytes"]),
        "extra operations a step, by the same": (0, paper["extra_operations"]),
    }
    rows = [(name, *map(str, pair)) for name, pair in counts.items()]
    return Table(("storage", "complete", "partial"), rows)


def storage_notes(facts: Facts) -> list[str]:
    notes = [
        "Complete storage keeps every inequality; partial storage works most out at each tick.",
        "The formulas of the method's paper count 4 bytes a number, not 8, and only the matrices.",
    ]
    if facts["members"]:
        notes.append("They are for one plant. A family that varies always stores all its sets.")
    elif facts["minimal"]:
        notes.append("The paper's own figures keep redundant rows: use compute --no-minimal.")
    return notes


def reference_table(facts: Facts) -> Table:
    ranges, nominal = facts["references"], facts["nominal_references"]
    head: tuple[str, ...] = (
        "input",
        "reachable references",
        "limited below by",
        "limited above by",
    )
    rows: list[tuple[str, ...]] = [
        (label, span(*_ends(each)), _named(each["low_limits"]), _named(each["high_limits"]))
        for label, each in zip(labels(facts, "input"), ranges, strict=False)
    ]
    if ranges and nominal:
        head = (*head[:2], "with no error", "errors cost", *head[2:])
        rows = [
            (*row[:2], span(*_ends(free)), _cost(robust, free), *row[2:])
            for row, robust, free in zip(rows, ranges, nominal, strict=True)
        ]
    if len(ranges) > 1 and ranges[0]["in_any_combination"]:
        head = (*head[:2], "in any combination", *head[2:])
        rows = [
            (*row[:2], span(*each["in_any_combination"]), *row[2:])
            for row, each in zip(rows, ranges, strict=True)
        ]
    return Table(head if rows else (), rows)


def reference_notes(facts: Facts) -> list[str]:
    if not facts["input_names"]:
        return ["The model has no input, so there is no reference to govern."]
    if not facts["references"]:
        return ["No constant reference can be held: the limits need one that varies by timeslot."]
    several = len(facts["input_names"]) > 1
    notes = {
        "The governor reaches a constant reference in this range, and stops at its ends.": True,
        "A reference exactly on a limit is reached too, where that is safe.": not facts["members"],
        "The governor must suit every member at once, so it may stop a little sooner.": (
            facts["members"]
        ),
        "The error of the estimated state may stop it sooner.": facts["measurements"],
        "This is with the adjustable limits at their widest.": facts["adjustable_limits"],
        "Each reachable range is for the best choice of the other inputs, so not every "
        "combination is in reach.": several,
        'Within the ranges under "in any combination", every one is.': (
            several and facts["references"][0]["in_any_combination"]
        ),
        "v_trim varies, so it is r - v_trim that is constant. Ranges are at timeslot 0.": (
            facts["periodic_trim"]
        ),
    }
    return list(filter(notes.get, notes))


def _named(limits: list[str]) -> str:
    """All of these are limits in steady state, which the notes say once."""
    names = (name.removesuffix(" (steady-state margin)") for name in limits)
    once = dict.fromkeys(name.removesuffix(" (between ticks)") for name in names)
    return " and ".join(once) or "nothing"


def _ends(entry: Facts) -> tuple[float, float]:
    low, high = entry["low"], entry["high"]
    return -math.inf if low is None else low, math.inf if high is None else high


def _cost(robust: Facts, nominal: Facts) -> str:
    """The share of the nominal range that is lost or, if that has no end, the length."""
    (low, high), (free_low, free_high) = _ends(robust), _ends(nominal)
    ends = ((low, free_low), (free_high, high))
    lost = sum(inner - outer for inner, outer in ends if inner > outer)
    if not 0 < (width := free_high - free_low) < math.inf:
        return f"{lost:.5g} at its end" if lost else "nothing"
    return f"{100 * min(lost / width, 1):.1f}% of the range"
