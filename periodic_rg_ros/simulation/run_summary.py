"""A run in words: what to conclude, peaks against the limits, and what the governor did."""

from collections import Counter
from itertools import takewhile

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.formats.text_tables import Table, counted, span
from periodic_rg_ros.model.limits import is_calibrated
from periodic_rg_ros.sets.tolerances import GUARD
from periodic_rg_ros.simulation.limit_peaks import Signal, crossed_ticks, crossings, limited_signals
from periodic_rg_ros.simulation.run import DIVERGED, Run

PEAK_NOTE = "A peak is how far a signal went toward its limit: 1 is on it, and more is beyond it."
_NAMED = 3  # limits listed as holding v back, and changes of limits
_STATUSES = {
    "passed": "sent the reference unchanged",
    "limited": "held the reference back",
    "recovered": "found a new safe command",
    "infeasible": "had no safe command",
    "estimating": "waited to know the state",
    "held": "had no state",
}


def summary(run: Run) -> str:
    """What `simulate` prints."""
    peaks = peak_table(run)
    parts = ["\n".join(findings(run)), f"{peaks}\n{PEAK_NOTE}" * bool(peaks.rows)]
    return "\n\n".join(filter(None, [*parts, str(status_table(run)), "\n".join(scope(run))]))


def moment(run: Run, tick: int) -> str:
    seconds = run.seconds
    return f"tick {tick}" + ("" if seconds is None else f" ({seconds[tick]:.6g} s)")


def peak_table(run: Run) -> Table:
    """Each signal that has a limit: with the governor, and under that without it."""
    compared = run.y_ungoverned is not None
    rows: list[tuple[str, ...]] = []
    for signal in limited_signals(run):
        named = (signal.label, _limits(signal), *["governed"] * compared)
        rows.append((*named, *_peak_cells(signal, signal.governed)))
        if compared and signal.ungoverned is not None:
            rows.append(("", "", "ungoverned", *_peak_cells(signal, signal.ungoverned)))
    head = ("signal", "limits", *["loop"] * compared, "values", "peak", "beyond a limit")
    return Table(head, rows)


def _limits(signal: Signal) -> str:
    """Where they vary, the widest."""
    high, low = (side[np.isfinite(side)] for side in signal.limits.T)
    if len(high) and len(low):
        text = span(low.min(), high.max())
    else:
        text = f"<= {high.max() + 0.0:.10g}" if len(high) else f">= {low.min() + 0.0:.10g}"
    return text + " at widest" * bool((signal.limits != signal.limits[0]).any())


def _peak_cells(signal: Signal, values: Array) -> tuple[str, str, str]:
    peak = signal.peak(values)
    if not np.isfinite(peak.share):
        return "not known", "", ""
    share = f"{peak.share + 0.0:.5f}" if peak.share < 1e4 else f"{peak.share:.5g}"
    if peak.share < 0:
        share = "0 (stayed away)"
    ends = np.array([peak.lowest, peak.highest])
    if not peak.crossings:
        # What is left of a transient, or of rounding, is 0 beside the signal or its limits.
        noise = GUARD * max(np.abs(ends).max(), signal.rooms[np.isfinite(signal.limits)].min())
        return span(*np.where(np.abs(ends) < noise, 0.0, ends)), share, "never"
    ends[np.abs(ends) < min(GUARD * np.abs(ends).max(), peak.excess)] = 0.0
    if float(share) == 1:
        share = f"1 + {peak.share - 1:.1e}"
    beyond = f"{counted(peak.crossings, 'tick')}, by up to {peak.excess:.3g}"
    return span(*ends), f"{share} CROSSED", beyond


def status_table(run: Run) -> Table:
    seconds = run.seconds
    last = "" if seconds is None else f", from 0 to {seconds[-1]:.6g} s"
    rows: list[tuple[str, ...]] = [("length", counted(len(run), "tick") + last)]
    if not run.status:
        return Table((), rows)
    done = [f"{_STATUSES.get(s, s)} ({s} {n})" for s, n in Counter(run.status).most_common()]
    limiting = Counter(filter(None, run.limiting or ())).most_common(_NAMED)
    groups = {
        "the governor": done,
        "held back by": [f"{name}: {counted(n, 'tick')}" for name, n in limiting],
        "tighter limits": _tightenings(run),
        "at the end": _shortfalls(run) or ["the command is the reference"],
    }
    for name, lines in groups.items():
        rows += [("" if i else name, line) for i, line in enumerate(lines)]
    if run.mismatch is not None:
        count = int(np.count_nonzero(run.mismatch))
        rows.append(("model mismatch", counted(count, "tick") if count else "none"))
    return Table((), rows)


def _shortfalls(run: Run) -> list[str]:
    model = run.sets.model
    return [
        f"{name} is {v:.8g}{f' {unit}'.rstrip()}, for {r:.8g} asked"
        for name, unit, v, r in zip(
            model.input_names, model.input_units, run.v[-1], run.r[-1], strict=True
        )
        if v != r
    ]


def _tightenings(run: Run) -> list[str]:
    """Each wait for a tighter limit to be guaranteed. The run is judged by the old until then."""
    if run.limits_in_force is None:
        return []
    edges = np.flatnonzero(np.diff(run.limits_in_force, prepend=True, append=True))
    lines = [
        f"asked at {moment(run, start)}, "
        + (f"in force from {moment(run, end)}" if end < len(run) else "NOT in force by the end")
        for start, end in edges.reshape(-1, 2).tolist()
    ]
    if len(lines) > _NAMED:
        lines[_NAMED - 1 : -1] = [f"and {len(lines) - _NAMED} more, then"]
    return lines


def is_sound(run: Run) -> bool:
    """Whether every limit was kept, and the guarantee stood throughout."""
    return not (crossings(run) or _alarms(run))


def findings(run: Run) -> list[str]:
    """The conclusion, whatever voided the guarantee, and how it went with no governor."""
    loop = "governed loop" if run.y_ungoverned is not None else "run"
    if beyond := _beyond(run, governed=True):
        lines = [f"LIMIT CROSSED: the {loop} {beyond}."]
    else:
        seen = ", at the ticks where its outputs are known" * bool(np.isnan(run.y).any())
        lines = [f"The {loop} kept every limit{seen}."]
    lines += _alarms(run)
    if run.limits_in_force is not None and not run.limits_in_force[-1]:
        lines.append("A tighter limit was not yet in force at the end, so it is not counted.")
    if run.y_ungoverned is not None:
        free = _beyond(run, governed=False) or "kept every limit" + " too" * (not beyond)
        lines.append(f"With no governor, the same loop {free}.")
    return lines


def _beyond(run: Run, governed: bool) -> str:
    ticks = np.flatnonzero(crossed_ticks(run, governed))
    if not len(ticks):
        return ""
    first = moment(run, int(ticks[0]))
    return f"was beyond a limit at {len(ticks)} of {counted(len(run), 'tick')}, first at {first}"


def scope(run: Run) -> list[str]:
    """What a run of a model, and not of the plant itself, does and does not show."""
    model, lines = run.sets.model, []
    if run.horizon:
        lines.append(f"The governor planned {counted(run.horizon, 'tick')} ahead.")
    if run.member is not None:
        lines.append(f"The plant was member {run.member} of the family. --seed picks another.")
    elif model.varies:
        lines.append("The plant changed at random within its family, at every tick.")
    if run.y_within is not None and run.y_within.size:
        lines.append("Values between ticks count too, as far as the model bounds them.")
    if any(name.endswith("(steady-state margin)") for name in run.limiting or ()):
        lines.append("The steady-state margin is the small gap to a limit that is kept at rest.")
    if is_calibrated(model) and run.time is None:  # a recording is of the plant itself
        lines.append(
            "The plant was the linear model, so the room kept for its calibrated error is unused."
        )
    return lines


def _alarms(run: Run) -> list[str]:
    alarms = []
    if run.x is not None and np.abs(run.x[-1]).max() > DIVERGED:
        alarms.append(f"DIVERGED: the run was stopped at {moment(run, len(run) - 1)}.")
    if run.mismatch is not None and run.mismatch.any():
        alarms.append(
            f"MISMATCH from {moment(run, int(run.mismatch.argmax()))}: the plant does not behave "
            "as the model does, so the guarantee is void. Check the model and the delay, or "
            "measure the difference with `periodic-rg calibrate`."
        )
    causes = {
        "infeasible": "no command could be shown to keep every limit",
        "recovered": "holding the command was no longer safe, and another was found",
    }
    for status, cause in causes.items():
        if status in run.status:
            first = moment(run, run.status.index(status))
            alarms.append(f"{status.upper()} first at {first}: {cause}.")
    start = len(list(takewhile(lambda status: status in ("estimating", "held"), run.status)))
    if "estimating" in run.status[start:]:
        again = moment(run, run.status.index("estimating", start))
        alarms.append(f"ESTIMATING again at {again}: the governor had lost track of the state.")
    return alarms
