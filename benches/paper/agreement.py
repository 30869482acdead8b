"""Diagrams against ripser.py, and bottleneck distances against GUDHI. A difference is a failure."""

import sys
from collections.abc import Callable

import gudhi
import harness
import method
import numpy as np
import report
from method import Array
from numpy.random import Generator
from ripser import ripser
from scipy.spatial.distance import pdist, squareform

SIZES = (10, 30, 64) if harness.QUICK else (10, 30, 64, 65, 130, 300, 1000)

# Ripser works in single precision, so a birth or death may differ by this share of the diameter.
SINGLE_PRECISION = 2e-7


def _loop(count: int, random: Generator) -> Array:
    angles = 2 * np.pi * random.random(count)
    return np.column_stack([np.cos(angles), np.sin(angles)]) + random.normal(0, 0.1, (count, 2))


CLOUDS: dict[str, Callable[[int, Generator], Array]] = {
    "Noisy circle": _loop,
    "Noise in 3 dimensions": lambda count, random: random.normal(size=(count, 3)),
    "Noise in 30 dimensions": lambda count, random: random.normal(size=(count, 30)),
    "Grid with ties and repeats": lambda count, random: np.floor(random.uniform(0, 6, (count, 4))),
}


def _difference_from_ripser(points: Array) -> tuple[int, float]:
    """The number of loops, and GUDHI's distance between the diagrams over the diameter."""
    ours, distances = method.diagram(points), squareform(pdist(points))
    h0, h1 = ripser(distances, distance_matrix=True)["dgms"]
    if len(h0) - 1 != len(ours.h0):
        return len(ours.h1), np.inf
    deaths = np.abs(np.sort(h0[:-1, 1]) - ours.h0[:, 1]).max()
    return len(ours.h1), max(deaths, gudhi.bottleneck_distance(ours.h1, h1)) / distances.max()


def _bars(random: Generator, decimals: int) -> Array:
    """Few decimals make ties."""
    births, lengths = random.random((2, random.integers(0, 60))).round(decimals)
    return np.column_stack([births, births + lengths])


def run() -> None:
    """Prints the largest differences."""
    random, rows, agree = np.random.default_rng(1), [], True
    for name, cloud in CLOUDS.items():
        results = [_difference_from_ripser(cloud(size, random)) for size in SIZES]
        loops, differences = zip(*results, strict=True)
        rows.append([name, sum(loops), f"{max(differences):.0e}"])
        agree &= max(differences) < SINGLE_PRECISION
    report.table([f"{SIZES[0]} to {SIZES[-1]} points", "H1 bars", "Largest difference"], rows)

    pairs = [(_bars(random, places), _bars(random, places)) for places in (1, 2, 15) * 200]
    for cloud in CLOUDS.values():
        for _ in range(report.draws(25)):
            pairs.append(
                (method.diagram(cloud(99, random)).h1, method.diagram(cloud(80, random)).h1)
            )
    worst = max(abs(method.bottleneck(a, b) - gudhi.bottleneck_distance(a, b)) for a, b in pairs)
    print(f"Over {len(pairs)} pairs, the bottleneck distance is within {worst:.0e} of GUDHI's.\n")
    if not (agree and worst < 1e-12):
        sys.exit("error: Loopwatch disagrees with a reference")
