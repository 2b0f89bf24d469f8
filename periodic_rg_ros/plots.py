"""The report's plots, as functions that draw on matplotlib axes, and `simulate` for a run to draw.

    from periodic_rg_ros import plots

    plots.plot_response(plots.simulate(sets, r=0.15))
    plots.plot_sets(sets, ax, along=["roll", "yaw"])

Each takes the axes to draw on, makes a new figure if given none, and returns the axes.
"""

from periodic_rg_ros.report.plot_charts import plot_multipliers, plot_trade_off
from periodic_rg_ros.report.plot_response import plot_response
from periodic_rg_ros.report.plot_sets import plot_references, plot_sets
from periodic_rg_ros.simulation.closed_loop import simulate
from periodic_rg_ros.simulation.run import Run

__all__ = [
    "Run",
    "plot_multipliers",
    "plot_references",
    "plot_response",
    "plot_sets",
    "plot_trade_off",
    "simulate",
]
