"""Responses against their limits, with kappa."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.report import plot_style
from periodic_rg_ros.report.set_slices import position
from periodic_rg_ros.simulation.limit_peaks import Signal, extremes, input_signals, output_signals
from periodic_rg_ros.simulation.run import Run

MOST_OUTPUTS, MOST_INPUTS = 8, 4  # drawn when none are named; more would be too small to read
_MOST_CROSSED = 24  # outputs or inputs of a whole figure, which adds those that cross a limit
_DENSE = 5000  # ticks beyond which lines go into a vector picture as pixels, to keep it small
_MARKS = {
    "recovered": ("^", plot_style.WARNING),
    "infeasible": ("x", plot_style.UNGOVERNED),
    "estimating": (".", plot_style.FAINT),
    "held": ("|", plot_style.FAINT),
}


def plot_response(
    run: Run,
    axes: Sequence[Axes] | Axes | None = None,
    *,
    outputs: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    kappa: bool = True,
) -> list[Axes]:
    """Draw a run: outputs against their limits, v against r, then kappa, each on its own axes.

    Args:
        run: from `simulate`.
        axes: one for each signal. The default is a new figure.
        outputs: the names to draw. The default is the outputs and the rows of S that have limits,
            or the eight that come nearest to them.
        inputs: the names to draw. The default is the first four.
        kappa: whether to draw kappa, with marks where the guarantee did not hold.
    """
    if not isinstance(run, Run):
        raise InputError(f"A run is needed here, not a {type(run).__name__}. Call simulate(sets).")
    every = output_signals(run)
    shown = _nearest(every, MOST_OUTPUTS) if outputs is None else _named(every, outputs)
    given = (
        input_signals(run)[:MOST_INPUTS] if inputs is None else _named(input_signals(run), inputs)
    )
    kappa = kappa and bool(run.status)
    return _draw_run(_panels(axes, len(shown) + len(given) + kappa), run, shown, given)


def figure_signals(run: Run) -> tuple[list[Signal], list[Signal]]:
    """The outputs and the inputs of a whole figure: the usual ones, and any that cross a limit."""
    outputs, inputs = output_signals(run), input_signals(run)
    count = sum(any(_urgency(each)[:2]) for each in outputs)
    more = [each for each in inputs[MOST_INPUTS:] if any(_urgency(each)[:2])]
    shown = _nearest(outputs, min(max(count, MOST_OUTPUTS), _MOST_CROSSED))
    return shown, (inputs[:MOST_INPUTS] + more)[:_MOST_CROSSED]


def response_figure(runs: Mapping[str, Run], width: float | None = None) -> Figure:
    """Runs of one model side by side, each under its title, which may be empty."""
    first = next(iter(runs.values()))
    shown, given = figure_signals(first)
    rows = len(shown) + len(given) + bool(first.status)
    figure = plot_style.new_figure(width or 3.5 + 5 * len(runs), _height(rows))
    grid: Any = figure.subplots(rows, len(runs), sharex="col", sharey="row", squeeze=False)
    for column, (title, run) in zip(grid.T, runs.items(), strict=True):
        if run is not first:
            shown = _named(output_signals(run), [each.name for each in shown])
            given = _named(input_signals(run), [each.name for each in given])
        _draw_run(_panels(column, rows), run, shown, given)
        if title:
            column[0].set_title(plot_style.plain(title) + "\n\n", fontweight="bold")
    return figure


def _draw_run(panels: list[Axes], run: Run, shown: list[Signal], given: list[Signal]) -> list[Axes]:
    """A panel that is left over is for kappa."""
    seconds = run.seconds
    t = np.arange(len(run), dtype=float) if seconds is None else seconds
    ends = np.cumsum([len(shown), len(given)])
    outputs, inputs, last = panels[: ends[0]], panels[ends[0] : ends[1]], panels[ends[1] :]
    compared = ("governed", "ungoverned") if run.y_ungoverned is not None else ("output", "")
    for ax, signal in zip(outputs, shown, strict=True):
        _draw_signal(ax, t, signal, compared, "default")
    for ax, signal in zip(inputs, given, strict=True):
        _draw_signal(ax, t, signal, ("sent (v)", "asked for (r)"), "steps-post")
    for ax in last:
        _draw_kappa(ax, t, run)
    for ax in panels:
        ax.margins(x=0.005)
        for part in (*ax.lines, *ax.collections):
            part.set_rasterized(len(run) > _DENSE)
    for group in filter(None, (outputs, inputs, last)):
        entries = {
            label: handle
            for ax in group
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        plot_style.legend_above(group[0], (list(entries.values()), list(entries)))
    panels[-1].set_xlabel("tick" if seconds is None else "time (s)")
    return panels


def _height(rows: int) -> float:
    """In inches: a few signals get more each than many do."""
    return 2.2 + 1.3 * rows


def _nearest(signals: list[Signal], most: int) -> list[Signal]:
    """Those that have limits, or as many of them as come nearest to theirs."""
    signals = [each for each in signals if each.limited] or signals
    nearest = sorted(signals, key=_urgency, reverse=True)[:most]
    return [each for each in signals if each in nearest]


def _urgency(signal: Signal) -> tuple[bool, bool, float]:
    peak = signal.peak(signal.governed)
    free = peak if signal.ungoverned is None else signal.peak(signal.ungoverned)
    return bool(peak.crossings), bool(free.crossings), max(peak.share, free.share)


def _named(signals: list[Signal], names: Sequence[str]) -> list[Signal]:
    known = [each.name for each in signals]
    return [
        signals[position(name, known)] for name in ([names] if isinstance(names, str) else names)
    ]


def _panels(axes: Any, count: int) -> list[Axes]:
    if not count:
        raise InputError("There is nothing to draw. Name an output or an input.")
    if axes is None:
        figure = plot_style.new_figure(8.5, _height(count), pyplot=True)
        axes = figure.subplots(count, sharex=True)
    panels = np.array(axes, dtype=object).ravel().tolist()
    if len(panels) != count:
        raise InputError(
            f"There are {count} signals to draw, on {len(panels)} axes. Give one axes for each, "
            "or choose signals with outputs=, inputs= and kappa=."
        )
    return [plot_style.styled(ax) for ax in panels]


def _draw_signal(ax: Axes, t: Array, signal: Signal, labels: tuple[str, str], draw: str) -> None:
    """Limits are joined from tick to tick as signals are, so only a true crossing looks one."""

    def line(values: Array, lone: str, **look: Any) -> None:
        known = np.pad(np.isfinite(values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no neighbour to draw a line to
        dots = {"marker": lone, "markevery": alone.tolist()} if alone.any() else {}
        ax.plot(t, np.where(known[1:-1], values, np.nan), drawstyle=draw, **dots, **look)

    for i, limit in enumerate(side for side in signal.limits.T if np.isfinite(side).any()):
        line(limit, "_", ls="--", color=plot_style.LIMIT, lw=0.9, label=None if i else "limit")
    loops = (
        (signal.ungoverned, labels[1], plot_style.UNGOVERNED, 1.1, plot_style.FREE_CROSSING),
        (signal.governed, labels[0], plot_style.GOVERNED, 1.7, plot_style.CROSSING),
    )
    for values, label, colour, width, mark in loops:
        if values is None:
            continue
        line(values[:, 0], ".", color=colour, lw=width, label=label)
        if values.shape[1] > 1:
            between = "between ticks" if values is signal.governed else None
            band: Any = {"step": "post", "color": colour, "alpha": 0.2, "lw": 0, "label": between}
            ax.fill_between(t, *extremes(values).T, **band)
        beyond = signal.crossed(values)
        if len(ticks := np.nonzero(~np.isnan(beyond))[0]):
            ax.plot(t[ticks], beyond[~np.isnan(beyond)], **mark)
    ax.set_title(plot_style.plain(signal.label, 40), loc="left", fontsize="medium")


def _draw_kappa(ax: Axes, t: Array, run: Run) -> None:
    ax.plot(t, run.kappa, color=plot_style.GOVERNED, lw=1.2, drawstyle="steps-post")
    for status, (marker, colour) in _MARKS.items():
        if (at := np.array(run.status) == status).any():
            ax.plot(t[at], np.full(at.sum(), -0.12), marker, color=colour, ms=5, label=status)
    if run.mismatch is not None and run.mismatch.any():
        at = run.mismatch
        ax.plot(t[at], np.full(at.sum(), 1.12), "s", color=plot_style.LIMIT, ms=3, label="mismatch")
    ax.set_ylim(-0.22, 1.22)
    ax.set_yticks([0, 1], ["none", "all"])
    ax.set_title("how much of the move was allowed (kappa)", loc="left", fontsize="medium")
