"""What all the plots share: colours, users' names as text, and writing a figure."""

import os
import textwrap
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.errors import InputError

# From Okabe and Ito's palette, which readers with a colour vision deficiency can tell apart.
GOVERNED, UNGOVERNED, ACCENT, WARNING = "#0072b2", "#d55e00", "#009e73", "#e69f00"
LIMIT, FAINT = "#222222", "#999999"
# The marks on values beyond a limit: of a loop with no governor, and of one that should have none.
FREE_CROSSING: Any = {
    "ls": "",
    "marker": "x",
    "ms": 4,
    "color": "#8f3b00",
    "label": "beyond a limit",
}
CROSSING: Any = {
    "ls": "",
    "marker": "o",
    "ms": 6,
    "mfc": "none",
    "color": LIMIT,
    "label": "LIMIT CROSSED",
}
_FORMATS = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf", "raw", "rgba"})
_DOTS_PER_INCH = 130
# Rough widths, in a legend's letters: of an inch of the axes, an entry's line, a title's letter.
_LETTERS_PER_INCH, _HANDLE, _TITLE_LETTER = 17, 6, 1.3


def plain(name: str, width: int = 60) -> str:
    """A user's name as matplotlib text: wrapped, and never read as a formula."""
    return textwrap.fill(name, width, max_lines=2, placeholder=" ...").replace("$", r"\$")


def new_figure(width: float, height: float, pyplot: bool = False) -> Figure:
    """A figure, in inches. Only one that pyplot knows can be shown in a window."""
    if not pyplot:
        return Figure(figsize=(width, height), constrained_layout=True)
    from matplotlib import pyplot as plt  # picks a backend, which commands have no need of

    return plt.figure(figsize=(width, height), constrained_layout=True)


def styled(ax: Axes | None) -> Axes:
    """`ax`, or new axes, with a light grid and no frame."""
    ax = new_figure(6, 4, pyplot=True).subplots() if ax is None else ax
    if not isinstance(ax, Axes):
        raise InputError(f"Matplotlib axes are needed here, not a {type(ax).__name__}.")
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def note(ax: Axes, text: str) -> None:
    """Words in place of a picture."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=LIMIT)


def footnote(ax: Axes, text: str) -> None:
    """A remark along the bottom of the axes."""
    ax.text(0.5, 0.07, text, transform=ax.transAxes, ha="center", fontsize="small", style="italic")


def legend_above(ax: Axes, entries: tuple[list[Any], list[str]] | None = None) -> None:
    """A legend above the axes, where it hides nothing: beside their title, or else over it."""
    handles, labels = ax.get_legend_handles_labels() if entries is None else entries
    figure: Any = ax.figure
    letters = _LETTERS_PER_INCH * ax.get_position().width * figure.bbox.width / figure.dpi
    title, each = ax.get_title("left"), [len(label) + _HANDLE for label in labels]
    over = title and sum(each) + _TITLE_LETTER * max(map(len, title.splitlines())) > letters
    raised = offset_copy(ax.transAxes, figure, y=16 * len(title.splitlines()), units="points")
    if handles:
        ax.legend(
            handles,
            labels,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            bbox_transform=raised if over else ax.transAxes,
            ncol=len(handles) if sum(each) <= letters else max(int(letters / max(each)), 2),
            frameon=False,
            fontsize="small",
            borderpad=0,
            borderaxespad=0.3,
            columnspacing=1.2,
            handlelength=1.6,
        )


def require_picture_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{path}: is not the name of a picture. End it in .png, .svg or .pdf.")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write atomically, in the format that the suffix names."""
    require_picture_path(path)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=_DOTS_PER_INCH, format=Path(path).suffix.lower()[1:])
