"""Labelled suites of light curves: reading one, and simulating one whose phases drift."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

DRIFTING_OBJECTS = 120
DRIFTING_POINTS = 250


@dataclass(frozen=True)
class Curve:
    """One object's observations, in time order."""

    times: Floats
    bands: NDArray[np.str_]
    values: Floats
    errors: Floats


def read_curves(suite: Path) -> dict[str, Curve]:
    """The light curves of a suite, by object."""
    rows: dict[str, list[tuple[float, str, float, float]]] = defaultdict(list)
    with (suite / "observations.csv").open() as file:
        for row in csv.DictReader(file):
            point = (float(row["time"]), row["band"], float(row["value"]), float(row["error"]))
            rows[row["object_id"]].append(point)
    return {
        name: Curve(*map(np.array, zip(*sorted(points), strict=True)))
        for name, points in rows.items()
    }


def drifting_curve(random: np.random.Generator, *, nightly: bool) -> tuple[Curve, float]:
    """A sinusoid whose phase is a random walk of 0.4 to 1 radian a cycle, and its mean period."""
    if nightly:
        nights = np.flatnonzero(random.random(2 * DRIFTING_POINTS) < 0.8)[:DRIFTING_POINTS]
        times = 60000.3 + nights + random.uniform(-0.1, 0.1, nights.size)
        period = random.uniform(4.0, 13.0)
    else:
        times = 60000.0 + np.arange(DRIFTING_POINTS) / 48
        period = random.uniform(0.1, 0.3)
    cycles = np.diff(times, prepend=times[0]) / period
    drift = random.uniform(0.4, 1.0) * np.sqrt(cycles) * random.normal(size=times.size)
    phases = random.uniform(0, 2 * np.pi) + np.cumsum(2 * np.pi * cycles + drift)
    error = 0.1 / random.uniform(3.0, 10.0)
    values = 16 + 0.1 * np.sin(phases) + error * random.normal(size=times.size)
    return Curve(times, np.full(times.size, "r"), values, np.full(times.size, error)), period


def write_drifting_suite(suite: Path) -> None:
    """Half of the objects are seen on four nights in five, and half every 30 minutes."""
    random = np.random.default_rng(1)
    observations = ["object_id,time,band,value,error"]
    labels = ["object_id,periodic,period_days"]
    for index in range(DRIFTING_OBJECTS):
        curve, period = drifting_curve(random, nightly=index % 2 == 0)
        labels.append(f"drifting{index},1,{period:.6f}")
        observations += [
            f"drifting{index},{time:.6f},r,{value:.5f},{error:.5f}"
            for time, value, error in zip(curve.times, curve.values, curve.errors, strict=True)
        ]
    suite.mkdir(parents=True, exist_ok=True)
    (suite / "observations.csv").write_text("\n".join(observations) + "\n")
    (suite / "labels.csv").write_text("\n".join(labels) + "\n")
