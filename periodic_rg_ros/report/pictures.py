"""The report's figures, each as an image that the page carries in itself."""

import base64
import io
import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from periodic_rg_ros.report import plot_style
from periodic_rg_ros.report.plot_response import MOST_INPUTS
from periodic_rg_ros.report.plot_sets import draw_polygons, draw_ranges, draw_references
from periodic_rg_ros.report.set_slices import View
from periodic_rg_ros.sets.sets import Sets

_COLUMNS = 3
_WIDTH = 9.0  # inches, which the page shows at about full size
_SETTINGS: Any = {
    "svg.fonttype": "none",  # the browser has fonts for every script, and matplotlib has not
    "svg.hashsalt": "report",  # the same sets give the same page
}


def image(figure: Figure) -> str:
    """A data URL. In an <img>, an SVG can neither run nor fetch anything."""
    svg = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def chart(plot: Callable[[Sets, Axes], Axes], sets: Sets, width: float, height: float) -> str:
    figure = plot_style.new_figure(width, height)
    plot(sets, figure.subplots())
    return image(figure)


def polygons(view: View, slots: list[int]) -> str:
    """One panel for each timeslot, all to one scale."""
    figure, panels = _grid(len(slots), shared=True)
    for ax, (k, shape) in zip(panels, view.regions(slots).items(), strict=True):
        draw_polygons(ax, view.names, {k: shape})
        ax.set_title(f"timeslot {k}", fontsize="medium")
    return image(figure)


def ranges(view: View, slots: list[int]) -> str:
    figure = plot_style.new_figure(_WIDTH, 2.4)
    draw_ranges(plot_style.styled(figure.subplots()), view, slots)
    return image(figure)


def references(sets: Sets, nominal: Sets | None) -> str:
    """The one input's range, or each pair of the first few."""
    pairs: list[tuple[int, ...]] = list(
        combinations(range(min(sets.model.n_inputs, MOST_INPUTS)), 2)
    )
    if pairs:
        figure, panels = _grid(len(pairs), shared=False)
    else:
        figure = plot_style.new_figure(_WIDTH, 1.6)
        panels = [plot_style.styled(figure.subplots())]
    for ax, columns in zip(panels, pairs or [(0,)], strict=True):
        draw_references(ax, sets, nominal, list(columns))
    return image(figure)


def _grid(count: int, shared: bool) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = -(-count // columns)
    figure = plot_style.new_figure(min(_WIDTH, 1 + 3.6 * columns), 2.7 * rows + 0.4 * (rows == 1))
    grid: Any = figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False)
    for ax in grid.flat[count:]:
        ax.remove()
    for ax in grid.flat[:count]:
        ax.tick_params(labelbottom=True, labelleft=True, labelsize="small")
    return figure, [plot_style.styled(ax) for ax in grid.flat[:count]]
