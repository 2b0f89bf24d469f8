"""The report's figures, each as an image that the page carries in itself."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from periodic_rg_ros.report import plot_style
from periodic_rg_ros.report.plot_response import MOST_INPUTS, response_figure
from periodic_rg_ros.report.plot_sets import draw_polygons, draw_ranges, draw_references
from periodic_rg_ros.report.set_slices import View
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.simulation.run import Run

# In inches, which the page shows at about full size: its width, a phone's, and a third of it.
_WIDTH, _NARROW, _PANEL = 9.0, 4.0, 3.0
_SETTINGS: Any = {
    "svg.fonttype": "none",  # the browser has fonts for every script, and matplotlib has not
    "svg.hashsalt": "report",  # the same sets give the same page
}


class Picture(NamedTuple):
    """Data URLs. A picture that a phone would shrink too far is drawn again, as `narrow`."""

    image: str
    narrow: str = ""


def _image(figure: Figure) -> str:
    """In an <img>, an SVG can neither run nor fetch anything."""
    svg = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def response(run: Run) -> Picture:
    return Picture(*(_image(response_figure({"": run}, width)) for width in (_WIDTH, _NARROW)))


def panel(draw: Callable[[Axes], object]) -> Picture:
    """A small picture, of which several fit side by side."""
    figure, ax = _one_axes(_PANEL, 2.7)
    draw(ax)
    return Picture(_image(figure))


def strip(draw: Callable[[Axes], object], height: float) -> Picture:
    """A picture as wide as the page."""
    figure, ax = _one_axes(_WIDTH, height)
    draw(ax)
    wide = _image(figure)
    figure.set_size_inches(_NARROW, height)
    ax.locator_params("x", nbins=4)
    return Picture(wide, _image(figure))


def polygons(view: View, slots: list[int]) -> list[Picture]:
    """One panel for each timeslot, all to one scale."""
    shapes = view.regions(slots)
    corners = np.vstack([np.zeros((0, 2)), *(each.corners for each in shapes.values() if each)])

    def draw(ax: Axes, k: int) -> None:
        ax.update_datalim(corners)
        draw_polygons(ax, view.labels, {k: shapes[k]})
        ax.autoscale_view()
        ax.set_title(f"timeslot {k}", fontsize="medium")

    return [panel(partial(draw, k=k)) for k in slots]


def ranges(view: View, slots: list[int]) -> list[Picture]:
    return [strip(lambda ax: draw_ranges(ax, view, slots), 2.4)]


def references(sets: Sets, nominal: Sets | None) -> list[Picture]:
    """The one input's range, or each pair of the first few."""
    draw = partial(draw_references, sets=sets, nominal=nominal)
    pairs = combinations(range(min(sets.model.n_inputs, MOST_INPUTS)), 2)
    panels = [panel(partial(draw, columns=list(pair))) for pair in pairs]
    return panels or [strip(partial(draw, columns=[0]), 1.6)]


def _one_axes(width: float, height: float) -> tuple[Figure, Axes]:
    figure = plot_style.new_figure(width, height)
    ax = plot_style.styled(figure.subplots())
    ax.tick_params(labelsize="small")
    return figure, ax
