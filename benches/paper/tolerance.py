"""The paper's first open question: what a spacing of r ± ε trades."""

import method
import numpy as np
import report
from method import Array, Series
from numpy.random import Generator
from scipy.spatial import KDTree

DIMENSION = 6
TOLERANCES = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6)

# At a spacing of exactly 1 these sines are aliases of each other, and make the same circle.
PERIODS = {"6 r": 6.0, "6/7 r": 6 / 7, "6/19 r": 6 / 19}


def _sine(times: Array, period: float) -> Series:
    return Series(times, np.sin(2 * np.pi * times / period))


def _measure(tolerance: float, circle: KDTree, random: Generator) -> list[float]:
    """The vectors; each sine's score, then that of noise; each sine's distance from its circle."""
    times = np.sort(random.uniform(0, 150, 600))
    sines = [_sine(times, period) for period in PERIODS.values()]
    every = [*sines, Series(times, random.normal(size=len(times)))]
    analyses = [method.analyse(one, DIMENSION, spacing=1, tolerance=tolerance) for one in every]
    clouds = [method.embed(one, DIMENSION, spacing=1, tolerance=tolerance) for one in sines]
    errors = [np.mean(circle.query(cloud)[0]) if len(cloud) else np.nan for cloud in clouds]
    return [analyses[0].vectors, *(analysis.score for analysis in analyses), *errors]


def run() -> None:
    """Prints medians over draws of 600 random times, four to a spacing."""
    random = np.random.default_rng(1)
    starts = np.linspace(0, 6, 500)[:, None]
    circle = KDTree(np.sin(2 * np.pi * (starts + np.arange(DIMENSION)) / 6) / np.sqrt(3))
    repeats = range(report.draws(40))
    drawn = np.array([[_measure(e, circle, random) for _ in repeats] for e in TOLERANCES])
    vectors, scores, errors = np.split(np.nanmedian(drawn, axis=1), [1, len(PERIODS) + 2], axis=1)
    names = [*(f"period {name}" for name in PERIODS), "noise"]
    report.table(
        ["ε / r", "Vectors", *(f"Score, {name}" for name in names)],
        (
            [tolerance, f"{count:.0f}", *(f"{score:.2f}" for score in row)]
            for tolerance, (count,), row in zip(TOLERANCES, vectors, scores, strict=True)
        ),
    )

    figure, grid = report.panels(1, 3, 2.6)
    grid[0].plot(TOLERANCES, vectors, "o-", color="black")
    colours = (*report.COLOURS[: len(PERIODS)], report.GREY)
    for curve, colour in zip(errors.T, colours, strict=False):
        grid[1].plot(TOLERANCES, curve, "o-", color=colour)
    for curve, colour, name in zip(scores.T, colours, names, strict=True):
        grid[2].plot(TOLERANCES, curve, "o-", color=colour, label=name)
    titles = ("vectors", "mean distance from the true loop", "score")
    for axes, title in zip(grid, titles, strict=True):
        axes.set(title=title, xlabel="ε / r", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4)
    report.save(figure, "tolerance")
