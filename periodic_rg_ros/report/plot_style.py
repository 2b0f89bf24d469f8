"""What all the plots share: colours, users' names as text, and writing a figure."""

import os
import textwrap
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.errors import InputError

# From Okabe and Ito's palette, which readers with a colour vision deficiency can tell apart.
GOVERNED, UNGOVERNED, ACCENT, WARNING = "#0072b2", "#d55e00", "#009e73", "#e69f00"
LIMIT, FAINT = "#222222", "#999999"
_FORMATS = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf", "raw", "rgba"})
_DOTS_PER_INCH = 130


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


def legend_above(ax: Axes) -> None:
    """A legend in one line above the axes, where it hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        ax.legend(
            handles,
            labels,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncol=len(handles),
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
