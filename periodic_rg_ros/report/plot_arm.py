"""The arm's torques with the governor and without."""

import numpy as np
from matplotlib.figure import Figure

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.report.plot_style import (
    CROSSING,
    FREE_CROSSING,
    GOVERNED,
    LIMIT,
    UNGOVERNED,
    new_figure,
    styled,
)

_SECONDS = 20.0  # more would blur the moves


def torque_figure(model: Model, governed: Array, ungoverned: Array) -> Figure:
    """Each run has the outputs at every instant of every tick."""
    assert model.sample_time is not None
    torques = [i for i, name in enumerate(model.output_names) if name.endswith("_torque")]
    ticks = round(_SECONDS / model.sample_time)
    figure = new_figure(10, 4.6)
    grid = figure.subplots(len(torques), 2, sharex=True, sharey="row", squeeze=False)
    runs = {
        "Without the governor": (ungoverned, UNGOVERNED, FREE_CROSSING),
        "With the governor": (governed, GOVERNED, CROSSING),
    }
    for column, (title, (y, colour, mark)) in zip(grid.T, runs.items(), strict=True):
        column[0].set_title(title, color=colour, fontweight="bold")
        column[-1].set_xlabel("time (s)")
        for ax, i in zip(map(styled, column), torques, strict=True):
            torque, low, high = y[:ticks, :, i].ravel(), model.y_min[0, i], model.y_max[0, i]
            time = np.arange(len(torque)) * model.sample_time / y.shape[1]
            ax.axhspan(low, high, color="#eef3f0", zorder=0)
            ax.plot(time, torque, color=colour, linewidth=1.0)
            worst = _worst_of_each_crossing(np.maximum(torque - high, low - torque))
            ax.plot(time[worst], torque[worst], **mark)
            for limit in (low, high):
                ax.axhline(limit, color=LIMIT, linewidth=0.9, linestyle="--")
            peak = f"peak {np.abs(torque).max():.1f} N m, limit {high:g}"
            ax.text(0.99, 0.98, peak, transform=ax.transAxes, ha="right", va="top", color=LIMIT)
            ax.margins(x=0, y=0.2)
            ax.set_xticks(np.arange(0, _SECONDS + 1, 5))
    for ax, i in zip(grid[:, 0], torques, strict=True):
        ax.set_ylabel(f"{model.output_names[i].replace('_', ' ')} (N m)")
    figure.suptitle("A MuJoCo arm, given the same steps of its setpoints")
    return figure


def _worst_of_each_crossing(excess: Array) -> list[int]:
    edges = np.flatnonzero(np.diff(excess > 0, prepend=False, append=False)).reshape(-1, 2)
    return [start + int(excess[start:end].argmax()) for start, end in edges.tolist()]
