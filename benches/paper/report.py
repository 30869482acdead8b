"""Tables, as Markdown on standard output, and plots."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import harness
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from method import Array, Diagram
from numpy.typing import ArrayLike
from PIL import Image

PLOTS = Path(os.environ.get("PAPER_PLOTS", harness.REPOSITORY / "target" / "paper"))

BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#888888"
COLOURS = (BLUE, ORANGE, GREEN, PINK, GREY)

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "lines.markersize": 4,
        "lines.linewidth": 1.2,
    }
)


def draws(count: int) -> int:
    """How many random draws to take: `count`, or two when only showing that everything runs."""
    return 2 if harness.QUICK else count


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table."""
    for row in (titles, ["---"] * len(titles), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def spread(values: ArrayLike) -> str:
    """The median, and the least and greatest."""
    least, median, greatest = np.quantile(np.asarray(values), [0, 0.5, 1])
    return f"{median:.2f} ({least:.2f}–{greatest:.2f})"


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as a page of the docs, and its axes."""
    figure = Figure(figsize=(9, height), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def scatter(axes: Axes, points: Array, title: str = "", colour: str = BLUE) -> None:
    """Draws the first two coordinates of a cloud, on equal scales."""
    axes.plot(points[:, 0], points[:, 1], ".", color=colour, markersize=3)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title=title, xticks=[], yticks=[])


def persistence(axes: Axes, diagram: Diagram, title: str = "") -> None:
    """Draws the diagram of a cloud of unit vectors."""
    axes.plot([0, 2], [0, 2], color=GREY, linewidth=0.6)
    axes.plot(*diagram.h0.T, ".", color=GREY, label="H0")
    axes.plot(*diagram.h1.T, "^", color=ORANGE, label="H1")
    axes.set(title=title, xlabel="birth", ylabel="death", xticks=[0, 1, 2], yticks=[0, 1, 2])


def save(figure: Figure, name: str) -> None:
    """Writes a PNG with a palette, which is a third of the size."""
    canvas = FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()
    picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
    PLOTS.mkdir(parents=True, exist_ok=True)
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(PLOTS / f"{name}.png", optimize=True)
