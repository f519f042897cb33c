"""The look of our figures. Matplotlib is imported on use, and needs no display."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pauli_agp.errors import check_choice
from pauli_agp.files import AnyPath, atomic_write, check_writable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ as well.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#555555"

STYLES: dict[str, dict[str, Any]] = {
    "tt": {"color": BLUE, "marker": "o", "markersize": 5},
    "pauli": {"color": VERMILION, "marker": "s", "markersize": 4},
    "extracted": {"color": BLUE, "marker": "x", "markersize": 5, "linestyle": ":"},
}


def new_figure(rows: int, columns: int, **options: Any) -> tuple["Figure", list["Axes"]]:
    """Return a figure, and its panels row by row."""
    from matplotlib.figure import Figure

    size = (max(3.5 * columns + 0.5, 6), 2.7 * rows + 0.7)
    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
    return figure, panels


def log_axes(axes: "Axes", **units: str) -> None:
    """Make the axes named x or y logarithmic, with few and plain labels. A unit may be empty."""
    from matplotlib import ticker

    for name, unit in units.items():
        with warnings.catch_warnings():  # where all values are equal, any limits will do
            warnings.filterwarnings("ignore", "Attempting to set identical")
            axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        if high < 4 * low:
            axis.set_major_locator(ticker.MaxNLocator(7 if name == "y" else 4, steps=(1, 2, 5, 10)))
            axis.set_minor_locator(ticker.NullLocator())
        elif high < (100 if name == "x" else 300) * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 3) if name == "x" else (1, 2, 5)))
        if unit or high < 300 * low:
            axis.set_major_formatter(ticker.EngFormatter(unit) if unit else "{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def shared_legend(figure: "Figure", columns: int = 3) -> None:
    """Put one legend beneath all the panels, where it hides no data."""
    lines: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        lines |= dict(zip(labels, handles, strict=True))
    if lines:
        look: dict[str, Any] = {"loc": "outside lower center", "ncols": columns, "frameon": False}
        figure.legend(handles=list(lines.values()), **look)


def check_figure_path(path: AnyPath) -> str:
    """Return the format that the ending names, or raise InputError before any work is spent."""
    ending = check_choice("figure ending", Path(path).suffix.lower(), (".png", ".pdf", ".svg"))
    check_writable(path)
    return ending[1:]


def save_figure(figure: "Figure", path: AnyPath) -> None:
    """Write a figure atomically."""
    kind = check_figure_path(path)
    with atomic_write(path) as file:
        figure.savefig(file, format=kind, dpi=100)
