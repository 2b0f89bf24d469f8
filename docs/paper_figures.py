"""Draws the paper's three result figures, and the README's picture.

    python docs/paper_figures.py [FOLDER]

The paper is H. R. Ossareh, "Reference Governors and Maximal Output Admissible Sets for Linear
Periodic Systems".
"""

import argparse
from dataclasses import astuple
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from periodic_rg_ros import Model, compute_sets, load_model, plots
from periodic_rg_ros.report import plot_style
from periodic_rg_ros.report.plot_response import response_figure
from periodic_rg_ros.report.plot_sets import draw_region
from periodic_rg_ros.report.polygons import region
from periodic_rg_ros.sets.summary import paper_trade_off
from periodic_rg_ros.simulation.examples import example_path, scenario_path
from periodic_rg_ros.simulation.scenario import load_scenario


def sets_figure(model: Model) -> Figure:
    """Corollary 1: Omega_k is Omega_0 carried back to timeslot k, cut by the limits on the way."""
    sets = compute_sets(model.replace(B=None))
    m = len(sets.halfspaces(0)[1])
    figure = plot_style.new_figure(9, 3.4)
    for k, ax in enumerate(map(plot_style.styled, figure.subplots(1, 3, sharex=True, sharey=True))):
        H, h = sets.halfspaces(k)
        parts = [(slice(None), plot_style.LIMIT, "the set")]
        if k:
            parts.insert(0, (slice(-m, None), plot_style.UNGOVERNED, r"$\Omega_0$ carried back"))
            parts.insert(0, (slice(-m), plot_style.ACCENT, "limits on the way"))
        for rows, colour, label in parts:
            shape = region(H[rows], h[rows])
            draw_region(ax, shape, colour, 0.15, label=label)
        ax.set(title=rf"$\Omega_{k}$", xlabel="$x_1$", xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
        ax.set_aspect("equal")
    figure.axes[0].set_ylabel("$x_2$")
    legend = figure.axes[-1].get_legend_handles_labels()
    figure.axes[0].legend(*legend, loc="upper left", fontsize="small", frameon=False)
    return figure


def trade_off_figure() -> Figure:
    """What partial storage saves against what it costs, for N = 3 and sets of m rows."""
    figure = plot_style.new_figure(6, 3.6)
    ax = plot_style.styled(figure.subplots())
    for n, most, colour, dashes in (
        (1, 58, plot_style.GOVERNED, "-"),
        (4, 28, plot_style.UNGOVERNED, "--"),
    ):
        # The rows that Corollary 1 adds are stored either way, so they cancel.
        counts = [astuple(paper_trade_off(3, n, 1, m, added_rows=0)) for m in range(n, most + 1)]
        complete, partial, operations = np.array(counts).T
        label = f"n = {n}, m from {n} to {most}"
        ax.plot(operations, complete - partial, dashes, color=colour, label=label)
    ax.set(xlabel="extra operations a step", ylabel="bytes saved")
    ax.legend(frameon=False, loc="lower right")
    return figure


def responses_figure(model: Model) -> Figure:
    """The pulse of Section IV, under each formulation."""
    scenario = load_scenario(scenario_path("paper"))
    return response_figure(
        {
            f"Formulation {number} ({name})": plots.simulate(
                compute_sets(model, name), scenario.reference, scenario.steps, x0=scenario.x0
            )
            for number, name in ((1, "fixed"), (2, "periodic"))
        }
    )


def what_it_does_figure() -> Figure:
    """A lightly damped mass, told to move close to a limit that dips once a period."""
    N = 40
    ceiling = np.where(np.arange(N) // 10 == 0, 1.05, 1.2)
    model = Model.from_continuous(
        A=[[0, 1], [-1, -0.35]],
        B=[[0], [1]],
        C=[[1, 0]],
        y_max=ceiling[:, None],
        cycle_time=5,
        period=N,
    )
    run = plots.simulate(compute_sets(model), lambda t: float(t >= 15), 170)
    figure = plot_style.new_figure(9, 3.1)
    left, right = figure.subplots(1, 2, sharey=True)
    plots.plot_response(run, [right, left], kappa=False)
    right.fill_between(
        run.seconds, ceiling[run.slot], 1.7, color=plot_style.UNGOVERNED, alpha=0.07, lw=0
    )
    words = (
        (left, 18, 1.06, "what you ask for", plot_style.UNGOVERNED),
        (left, 30, 0.52, "what the governor sends", plot_style.GOVERNED),
        (right, 53, 1.5, "without the governor", plot_style.UNGOVERNED),
        (right, 35, 0.4, "with the governor", plot_style.GOVERNED),
        (right, 125, 1.26, "periodic limit", plot_style.LIMIT),
    )
    for ax, t, height, text, colour in words:
        ax.text(run.seconds[t], height, text, color=colour)
    for ax, title in (
        (left, "It holds the reference back ..."),
        (right, "... so the output keeps its limit"),
    ):
        ax.get_legend().remove()
        ax.set_title(title, loc="left", fontweight="bold")
        ax.set(xlabel="time", xticks=[], yticks=[], ylim=(-0.05, 1.7))
    return figure


def main(folder: Path) -> None:
    """Write the four pictures."""
    model = load_model(example_path("paper"))
    figures = {
        "paper-sets": sets_figure(model),
        "paper-trade-off": trade_off_figure(),
        "paper-responses": responses_figure(model),
        "what-it-does": what_it_does_figure(),
    }
    for name, figure in figures.items():
        plot_style.save_figure(figure, folder / f"{name}.png")
        print(f"Wrote {folder / name}.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw the paper's three result figures.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "img")
    main(parser.parse_args().folder)
