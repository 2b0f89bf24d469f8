"""A run in words: peaks against the limits, statuses, and what to conclude."""

from collections import Counter
from itertools import takewhile

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.formats.text_tables import Table, counted, span
from periodic_rg_ros.simulation.limit_peaks import Signal, crossings, limited_signals
from periodic_rg_ros.simulation.run import DIVERGED, Run

SHARE_NOTE = "A peak is a share of the room up to the limit: 1 is on it, and more is beyond it."
_NAMED = 3  # limits listed as holding v back


def summary(run: Run) -> str:
    """What `simulate` prints."""
    parts = [peak_table(run), SHARE_NOTE, status_table(run), "\n".join(findings(run))]
    return "\n\n".join(filter(None, map(str, parts)))


def peak_table(run: Run) -> Table:
    """One row for each signal that has a limit."""
    compared = run.y_ungoverned is not None
    head = ("limited signal", "peak", "range")
    both = ("limited signal", "governed peak", "range", "ungoverned peak", "range")
    rows = []
    for signal in limited_signals(run):
        row: tuple[str, ...] = (signal.name, *_peak_cells(signal, signal.governed))
        if compared and signal.ungoverned is not None:
            row += _peak_cells(signal, signal.ungoverned)
        rows.append(row)
    return Table(both if compared else head, rows)


def _peak_cells(signal: Signal, values: Array) -> tuple[str, str]:
    peak = signal.peak(values)
    if not np.isfinite(peak.share):
        return "not seen", ""
    share = f"{peak.share:.5f}" if abs(peak.share) < 1e4 else f"{peak.share:.5g}"
    if peak.crossings and float(share) == 1:
        share = f"1 + {peak.share - 1:.1e}"
    return share + " CROSSED" * bool(peak.crossings), span(peak.lowest, peak.highest)


def status_table(run: Run) -> Table:
    rows: list[tuple[str, ...]] = [("ticks", str(len(run)))]
    if not run.status:
        return Table((), rows)
    rows.append(("statuses", ", ".join(f"{s} {n}" for s, n in Counter(run.status).most_common())))
    if limiting := Counter(filter(None, run.limiting or ())).most_common(_NAMED):
        rows.append(("held back by", "; ".join(f"{s}: {counted(n, 'tick')}" for s, n in limiting)))
    if run.mismatch is not None:
        count = np.count_nonzero(run.mismatch)
        rows.append(("model mismatch", counted(int(count), "tick") if count else "none"))
    short = np.flatnonzero(run.v[-1] != run.r[-1])
    names = run.sets.model.input_names
    ends = [f"{names[i]} is {run.v[-1, i]:.8g}, for {run.r[-1, i]:.8g}" for i in short]
    rows.append(("at the end", "; ".join(ends) or "v = r"))
    return Table((), rows)


def is_sound(run: Run) -> bool:
    """Whether every limit was kept, and the guarantee stood throughout."""
    return not (crossings(run) or _alarms(run))


def findings(run: Run) -> list[str]:
    """The conclusion, then whatever voided the guarantee."""
    loop = "governed loop" if run.y_ungoverned is not None else "run"
    if count := crossings(run):
        return [
            f"LIMIT CROSSED: the {loop} was beyond a limit at {counted(count, 'tick')}.",
            *_alarms(run),
        ]
    seen = ", at the ticks where its outputs are known" * bool(np.isnan(run.y).any())
    return [f"The {loop} kept every limit{seen}.", *_alarms(run)]


def _alarms(run: Run) -> list[str]:
    alarms = []
    if run.x is not None and np.abs(run.x[-1]).max() > DIVERGED:
        alarms.append(f"DIVERGED: the run was stopped at tick {len(run) - 1}.")
    if run.mismatch is not None and run.mismatch.any():
        alarms.append(
            f"MISMATCH from tick {run.mismatch.argmax()}: the plant is not the declared model, "
            "so the guarantee is void. Check the model, the delay and the bounds."
        )
    causes = {
        "infeasible": "no admissible v existed",
        "recovered": "the state had left the set, and another v was found",
    }
    for status, cause in causes.items():
        if status in run.status:
            alarms.append(f"{status.upper()} first at tick {run.status.index(status)}: {cause}.")
    start = len(list(takewhile(lambda status: status in ("estimating", "held"), run.status)))
    if "estimating" in run.status[start:]:
        tick = run.status.index("estimating", start)
        alarms.append(f"ESTIMATING again at tick {tick}: the observer had lost the state.")
    return alarms
