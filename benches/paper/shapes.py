"""The supplement's examples: four waves, and the radial velocities of a planet and a spot."""

import method
import numpy as np
import report
from matplotlib.axes import Axes
from method import Array, Series
from scipy.signal import sawtooth, square

ROTATION_DAYS = 25.05


def _draw_loop(axes: list[Axes], series: Series, dimension: int) -> method.Analysis:
    """Draws the embedding's first principal components, and its diagram."""
    analysis = method.analyse(series, dimension)
    components = method.principal_components(method.embed(series, dimension))
    report.scatter(axes[0], components, f"in {dimension} dimensions")
    report.persistence(axes[1], analysis.diagram, f"score {analysis.score:.2f}")
    return analysis


def waves() -> None:
    """Prints each wave's loops in the plane, and its score when a vector spans its period."""
    times = (np.arange(200) + 0.5) / 200
    angles = 2 * np.pi * 10 * times
    shapes = {
        "Sawtooth": sawtooth(angles),
        "Sine": np.sin(angles),
        "Square": square(angles),
        "Triangle": sawtooth(angles, 0.5),
    }
    figure, grid = report.panels(4, 4, 6.4)
    rows = []
    for axes, (name, values) in zip(grid, shapes.items(), strict=True):
        series = Series(times, values)
        axes[0].plot(times[:60], values[:60], ".-", color=report.BLUE)
        axes[0].set(title=name)
        report.scatter(axes[1], method.embed(series, 2, normalise=False), "in 2 dimensions")
        plane = method.analyse(series, 2, normalise=False).diagram.h1
        longest = np.max(plane[:, 1] - plane[:, 0], initial=0)
        scores = (method.analyse(series, 2).score, _draw_loop(axes[2:], series, 20).score)
        rows.append([name, *(f"{x:.2f}" for x in (longest, *scores))])
    report.table(["Wave", "Longest bar, M = 1, not scaled", "Score, M = 1", "Score, M = 19"], rows)
    report.save(figure, "waves")


def spot_velocity(times: Array) -> Array:
    """Our own toy model, and not SOAP 2.0: a dark point at latitude 30° on a star seen edge on.

    It takes away light in proportion to its projected area and a linear limb darkening, at the
    velocity of the surface beneath it. The result is scaled to the paper's 0.58 m/s.
    """
    longitude = 2 * np.pi * (times / ROTATION_DAYS - 0.5)
    facing = np.clip(np.cos(np.radians(30)) * np.cos(longitude), 0, None)
    shift = -facing * (1 - 0.6 * (1 - facing)) * np.sin(longitude)
    return np.asarray(0.58 * shift / shift.max())


def velocities() -> None:
    """Prints the scores of a planet, a spot and both, over one rotation of the star."""
    times = np.arange(100) * ROTATION_DAYS / 100
    planet, spot = 0.87 * np.sin(2 * np.pi * times / 4), spot_velocity(times)
    signals = {"Planet": (planet, 15), "Spot": (spot, 49), "Planet and spot": (planet + spot, 49)}
    figure, grid = report.panels(3, 3, 5.2, width_ratios=[2, 1, 1])
    rows = []
    for axes, (name, (values, m)) in zip(grid, signals.items(), strict=True):
        axes[0].plot(times, values, ".-", color=report.BLUE)
        axes[0].set(title=name, xlabel="days", ylabel="m/s")
        analysis = _draw_loop(axes[1:], Series(times, values), m + 1)
        rows.append([name, m, analysis.vectors, f"{analysis.score:.2f}", len(analysis.diagram.h1)])
    report.table(["Signal", "M", "Vectors", "Score", "H1 bars"], rows)
    report.save(figure, "velocities")
