"""Draws the picture that explains one step of the governor, for idea.md.

python docs/idea_figure.py [FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from periodic_rg_ros import Governor, Model, Sets, compute_sets
from periodic_rg_ros.report.plot_sets import draw_region
from periodic_rg_ros.report.plot_style import (
    ACCENT,
    GOVERNED,
    LIMIT,
    UNGOVERNED,
    new_figure,
    save_figure,
    styled,
)
from periodic_rg_ros.report.polygons import region

HELD, ASKED, CEILING = 0.3, 0.9, 1.0


def draw_predictions(ax: Axes, model: Model, v: float) -> None:
    """A mass at rest at HELD, and where each of three references would take it."""
    for reference, colour, text, place in (
        (ASKED, UNGOVERNED, "r would overshoot", (4.9, 1.15)),
        (v, GOVERNED, "the new v just fits", (4.6, 0.49)),
        (HELD, ACCENT, "the last v is always safe", (3.9, 0.19)),
    ):
        x = [np.array([HELD, 0.0])]
        for _ in range(150):
            x.append(model.A[0] @ x[-1] + model.B[0] @ [reference])
        ax.plot(model.sample_time * np.arange(len(x)), np.array(x)[:, 0], color=colour, lw=2)
        ax.text(*place, text, color=colour)
    ax.axhline(CEILING, color=LIMIT, ls="--", lw=1)
    ax.axhspan(CEILING, 1.4, color=UNGOVERNED, alpha=0.07, lw=0)
    ax.text(13.5, 1.03, "limit", color=LIMIT)
    ax.set(xlabel="seconds from now", ylabel="predicted position", xlim=(0, 15), ylim=(0, 1.4))
    ax.set_title("What if this reference were held for ever?", loc="left", fontweight="bold")


def draw_set(ax: Axes, sets: Sets, v: float) -> None:
    """The set where the speed is 0, and the same three references."""
    H, h = sets.halfspaces(0)
    draw_region(ax, region(H[:, [0, 2]], h), GOVERNED, 0.12)
    ax.plot([HELD, HELD], [HELD, ASKED], color=LIMIT, ls=":", lw=1)
    for reference, colour, text in (
        (ASKED, UNGOVERNED, "r"),
        (v, GOVERNED, "new v"),
        (HELD, ACCENT, "last v"),
    ):
        ax.plot(HELD, reference, "o", color=colour, ms=8)
        ax.text(HELD + 0.04, reference - 0.055, text, color=colour)
    ax.text(0.65, 0.5, "safe", color=GOVERNED, fontsize="large")
    ax.set(xlabel="position now, at rest", ylabel="reference", xlim=(-0.2, 1.1), ylim=(0, 1.1))
    ax.set_title("The set holds every answer", loc="left", fontweight="bold")


def idea_figure() -> Figure:
    """One step for a mass on a spring, as predictions and as a point in the set."""
    spring = {"A": [[0, 1], [-1, -0.35]], "B": [[0], [1]], "C": [[1, 0]]}
    model = Model.from_continuous(**spring, y_min=-1, y_max=CEILING, cycle_time=0.1, period=1)
    sets = compute_sets(model)
    v = Governor(sets, v0=HELD).step([HELD, 0], ASKED).v.item()
    figure = new_figure(9, 3.3)
    left, right = map(styled, figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 2]}))
    draw_predictions(left, model, v)
    draw_set(right, sets, v)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw the picture of idea.md.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "img")
    save_figure(idea_figure(), parser.parse_args().folder / "idea.png")
