"""The Hénon map's correlation dimension against the share missing, beside imputation."""

import method
import numpy as np
import report
import rivals
from method import Array, Series
from numpy.random import Generator
from signals import observed, uniform

COUNT = 500
MISSING = np.arange(9) / 10
ACCEPTED = (1.18, 1.26)
IMPUTATIONS = {
    "Kalman smoothing": rivals.kalman_smoothing,
    "LOCF": rivals.carried_forward,
    "NOCB": rivals.carried_backward,
}


def orbit(random: Generator) -> Array:
    """The first coordinate of a random orbit, once it has reached the attractor."""
    h, g, values = 0.1 * random.random(), 0.0, []
    for _ in range(100 + COUNT):
        h, g = 1 - 1.4 * h * h + g, 0.3 * h
        values.append(h)
    return np.array(values[-COUNT:])


def _reconstructions(missing: float, random: Generator) -> dict[str, Array]:
    whole, kept = uniform(orbit(random)), observed(COUNT, missing, random)
    holed = np.where(kept, whole.values, np.nan)
    series = {"SSE": Series(whole.times[kept], whole.values[kept])}
    series |= {name: uniform(fill(holed)) for name, fill in IMPUTATIONS.items()}
    series["Noise"] = uniform(random.normal(size=COUNT))
    return {name: method.embed(one, 2, spacing=1, normalise=False) for name, one in series.items()}


def _dimensions(missing: float, random: Generator) -> dict[str, Array]:
    """For each method, the dimension of each draw that has enough vectors for one."""
    drawn = [_reconstructions(missing, random) for _ in range(report.draws(50))]
    found = {
        name: np.array([method.correlation_dimension(clouds[name]) for clouds in drawn])
        for name in drawn[0]
    }
    return {name: values[np.isfinite(values)] for name, values in found.items()}


def _estimate(values: Array) -> tuple[float, float]:
    """The mean and its standard error."""
    if len(values) < report.draws(25):
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def run() -> None:
    """Prints the mean dimension and its standard error for each method."""
    random = np.random.default_rng(1)
    rows = [_dimensions(missing, random) for missing in MISSING]
    curves = {name: np.array([_estimate(row[name]) for row in rows]) for name in rows[0]}
    cells = [
        ["too few" if np.isnan(mean) else f"{mean:.2f} ± {error:.2f}" for mean, error in curve]
        for curve in curves.values()
    ]
    report.table(["Missing", *curves], zip([f"{m:.0%}" for m in MISSING], *cells, strict=True))

    figure, grid = report.panels(1, 4, 2.6, width_ratios=[2, 1, 1, 1])
    grid[0].axhspan(*ACCEPTED, color="#e4e4e4", label="1.22 ± 0.04")
    for (name, curve), colour in zip(curves.items(), report.COLOURS, strict=True):
        grid[0].errorbar(100 * MISSING, *curve.T, color=colour, marker=".", label=name)
    grid[0].set(xlabel="missing (%)", ylabel="correlation dimension")
    examples = _reconstructions(0.25, random).items()
    for axes, (name, cloud), colour in zip(grid[1:], examples, report.COLOURS, strict=False):
        report.scatter(axes, cloud, f"{name}\n25% missing", colour)
    figure.legend(loc="outside upper center", ncols=6)
    report.save(figure, "henon")
