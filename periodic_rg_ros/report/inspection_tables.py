"""The facts about sets as tables and notes, for a terminal and for the report page."""

import math

from periodic_rg_ros.formats.text_tables import Table, counted, span
from periodic_rg_ros.report.inspection import Facts

_MOST_MULTIPLIERS = 12


def as_text(facts: Facts) -> str:
    """What `inspect` prints."""
    sections = (
        [size_table(facts)],
        [multiplier_table(facts)],
        [storage_table(facts), *storage_notes(facts)],
        [reference_table(facts), *reference_notes(facts)],
    )
    return "\n\n".join("\n".join(filter(None, map(str, parts))) for parts in sections)


def size_table(facts: Facts) -> Table:
    seconds = "" if facts["sample_time"] is None else f" of {facts['sample_time']:.6g} s"
    segments = "" if facts["segments"] is None else f", in {counted(facts['segments'], 'segment')}"
    changing = "changing at any tick" if facts["varies"] else "constant"
    declared = {
        f"a family of {counted(facts['members'], 'plant')} ({changing})": facts["members"],
        counted(facts["disturbances"], "disturbance"): facts["disturbances"],
        "estimation error": any(facts["x_error"]) or facts["measurements"],
        f"an input delay of {counted(facts['input_delay'], 'sample')}": facts["input_delay"],
    }
    rows = facts["rows"]
    kind = "minimal" if facts["minimal"] else "as Algorithm 1 finds them"
    most = f"; up to {max(rows)} in the others" if len(rows) > 1 else ""
    return Table(
        (),
        [
            ("period", counted(facts["period"], "timeslot") + seconds),
            ("states", ", ".join(facts["state_names"])),
            *_observer_rows(facts),
            ("inputs", ", ".join(facts["input_names"]) or "none"),
            ("outputs", ", ".join(facts["output_names"])),
            ("robust to", ", ".join(filter(declared.get, declared)) or "nothing declared"),
            ("formulation", facts["formulation"] + segments),
            ("epsilon", f"{facts['epsilon']:g}"),
            ("storage", facts["storage"]),
            ("dimension", str(facts["dimension"])),
            ("rows", f"{rows[0]} in timeslot 0 ({kind}){most}"),
        ],
    )


def _observer_rows(facts: Facts) -> list[tuple[str, str]]:
    if not facts["measurements"]:
        return []
    bounds = zip(facts["state_names"], facts["estimate_error"], strict=True)
    errors = [f"{name} +-{bound:.2g}" for name, bound in bounds if bound is not None]
    return [("measured", ", ".join(facts["measurements"])), ("estimated to", ", ".join(errors))]


def multiplier_table(facts: Facts) -> Table:
    rows: list[tuple[str, ...]] = []
    for each in facts["multipliers"]:
        pair = f" +- {each['imag']:.7g}j" if each["imag"] else ""
        if each["imag"] >= 0:
            rows.append((f"{each['real']:.7g}{pair}", f"{each['size']:.7g}"))
    if len(rows) > _MOST_MULTIPLIERS:
        rows[_MOST_MULTIPLIERS:] = [("and smaller ones", "")]
    return Table(("multiplier", "size"), rows)


def storage_table(facts: Facts) -> Table:
    paper, used = facts["paper_formulas"], facts["bytes_used"]
    counts = {
        "bytes, by the paper's formulas": (paper["complete_bytes"], paper["partial_bytes"]),
        "extra operations a step, by the same": (0, paper["extra_operations"]),
        "bytes really used": (used["complete"], used["partial"]),
    }
    rows = [(name, *map(str, pair)) for name, pair in counts.items()]
    return Table(("storage", "complete", "partial"), rows)


def storage_notes(facts: Facts) -> list[str]:
    notes = ["The formulas count 4 bytes a number and leave out h; the tables in use take 8."]
    if facts["members"]:
        notes.append("They are for one plant. A family that varies always stores all its sets.")
    elif facts["minimal"]:
        notes.append("The paper's own figures keep Algorithm 1's rows: use compute --no-minimal.")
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
        (each["input"], span(*_ends(each)), _named(each["low_limits"]), _named(each["high_limits"]))
        for each in ranges
    ]
    if ranges and nominal:
        head = (*head[:2], "nominal model", "robustness costs", *head[2:])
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
    notes = [
        "A constant reference is reached in finite time if its steady state keeps the margin "
        "epsilon."
    ]
    if len(facts["input_names"]) > 1:
        notes.append(
            "Each reachable range is for the best choice of the other inputs, so not every "
            "combination is in reach."
        )
        if facts["references"][0]["in_any_combination"]:
            notes.append('Within the ranges under "in any combination", every one is.')
    if facts["periodic_trim"]:
        notes.append(
            "v_trim varies, so it is r - v_trim that is constant. Ranges are at timeslot 0."
        )
    return notes


def _named(limits: list[str]) -> str:
    """All of these are limits in steady state, which the notes say once."""
    return " and ".join(name.removesuffix(" (steady-state margin)") for name in limits)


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
    return f"{100 * min(lost / width, 1):.3g}% of the range"
