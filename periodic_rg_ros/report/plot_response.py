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
from periodic_rg_ros.simulation.limit_peaks import Signal, input_signals, output_signals
from periodic_rg_ros.simulation.run import Run

MOST_OUTPUTS, MOST_INPUTS = 8, 4  # drawn when none are named; more would be too small to read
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
    shown = _default_outputs(run) if outputs is None else _named(output_signals(run), outputs)
    given = (
        input_signals(run)[:MOST_INPUTS] if inputs is None else _named(input_signals(run), inputs)
    )
    kappa = kappa and bool(run.status)
    panels = _panels(axes, len(shown) + len(given) + kappa)

    t = np.arange(len(run), dtype=float) if run.time is None else run.time
    compared = ("governed", "ungoverned") if run.y_ungoverned is not None else ("output", "")
    for ax, signal in zip(panels, shown, strict=False):
        _draw_signal(ax, t, signal, compared, "default")
    for ax, signal in zip(panels[len(shown) :], given, strict=False):
        _draw_signal(ax, t, signal, ("governed v", "reference r"), "steps-post")
    if kappa:
        _draw_kappa(panels[-1], t, run)
    for i, ax in enumerate(panels):
        ax.margins(x=0.005)
        for line in ax.lines:
            line.set_rasterized(len(run) > _DENSE)
        if i in (0, len(shown), len(shown) + len(given)):
            plot_style.legend_above(ax)
    panels[-1].set_xlabel(_time_label(run))
    return panels


def response_figure(runs: Mapping[str, Run]) -> Figure:
    """Runs of one model side by side, each under its title, which may be empty."""
    first = next(iter(runs.values()))
    outputs = [signal.name for signal in _default_outputs(first)]
    rows = len(outputs) + min(first.v.shape[1], MOST_INPUTS) + bool(first.status)
    figure = plot_style.new_figure(3.5 + 5 * len(runs), _height(rows))
    grid: Any = figure.subplots(rows, len(runs), sharex="col", sharey="row", squeeze=False)
    for column, (title, run) in zip(grid.T, runs.items(), strict=True):
        plot_response(run, column, outputs=outputs if len(runs) > 1 else None)
        if title:
            column[0].set_title(plot_style.plain(title) + "\n", fontweight="bold")
    return figure


def _height(rows: int) -> float:
    """In inches: a few signals get more each than many do."""
    return 2.2 + 1.3 * rows


def _default_outputs(run: Run) -> list[Signal]:
    signals = output_signals(run)
    signals = [each for each in signals if each.limited] or signals

    def urgency(signal: Signal) -> tuple[bool, float]:
        peak = signal.peak(signal.governed)
        free = peak if signal.ungoverned is None else signal.peak(signal.ungoverned)
        return bool(peak.crossings), max(peak.share, free.share)

    nearest = sorted(signals, key=urgency, reverse=True)[:MOST_OUTPUTS]
    return [each for each in signals if each in nearest]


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
    if signal.ungoverned is not None:
        line(signal.ungoverned, ".", color=plot_style.UNGOVERNED, lw=1.1, label=labels[1])
    line(signal.governed, ".", color=plot_style.GOVERNED, lw=1.7, label=labels[0])
    if not np.isnan(crossed := signal.crossed(signal.governed)).all():
        ax.plot(t, crossed, "o", mfc="none", color=plot_style.LIMIT, ms=6, label="crossed")
    ax.set_title(plot_style.plain(signal.name, 36), loc="left", fontsize="medium")


def _draw_kappa(ax: Axes, t: Array, run: Run) -> None:
    ax.plot(t, run.kappa, color=plot_style.GOVERNED, lw=1.2, drawstyle="steps-post")
    for status, (marker, colour) in _MARKS.items():
        if (at := np.array(run.status) == status).any():
            ax.plot(t[at], np.full(at.sum(), -0.12), marker, color=colour, ms=5, label=status)
    if run.mismatch is not None and run.mismatch.any():
        at = run.mismatch
        ax.plot(t[at], np.full(at.sum(), 1.12), "s", color=plot_style.LIMIT, ms=3, label="mismatch")
    ax.set_ylim(-0.22, 1.22)
    ax.set_title("kappa", loc="left", fontsize="medium")


def _time_label(run: Run) -> str:
    if run.time is not None:
        return "seconds"
    seconds = run.sets.model.sample_time
    return "tick" if seconds is None else f"tick ({seconds:.4g} s each)"
