"""`replay` on real curves, against the fastest pipeline that can be put together from PyPI.

At each new point the peer takes `light-curve`'s periodogram to 24 cycles a day, embeds the curve
folded at the highest peak, and gives up to 128 vectors to `redzed-tda`. The whole suite would take
it an hour. It keeps no state between points, so it is timed on a random sample of them; reading and
writing are left out of its time, and counted in Loopwatch's.
"""

import filecmp
import math
import sys
import tempfile
import time
from pathlib import Path

import light_curve
import numpy as np
import pandas as pd
import redzed_tda
from harness import QUICK, figure, measure, ratio, survey_data
from numpy.typing import NDArray

HIGHEST_CYCLES_PER_DAY = 24
OVERSAMPLING = 5
DIMENSION = 8
MOST_VECTORS = 128
LEAST_POINTS = 12
"""Loopwatch analyses no shorter light curve, so the peer need not either."""
SAMPLE = 50 if QUICK else 1500
SKY_EVERY = 500 if QUICK else 25
"""One object in so many of each sky set is replayed."""

Vector = NDArray[np.float64]


def best_period(times: Vector, values: Vector) -> float:
    """The highest peak. The package states its grid in units of the mean Nyquist frequency."""
    nyquist = (len(times) - 1) / (2 * (times[-1] - times[0]))
    periodogram = light_curve.Periodogram(
        peaks=1, resolution=OVERSAMPLING, max_freq_factor=HIGHEST_CYCLES_PER_DAY / nyquist
    )
    return float(periodogram(times, values, sorted=True, check=False)[0])


def loop_score(phases: Vector, values: Vector) -> float:
    """The longest H1 bar of the folded curve's embedding, over the square root of three."""
    order = np.argsort(phases)
    phases, values = phases[order], values[order]
    starts = phases[np.linspace(0, len(phases) - 1, min(len(phases), MOST_VECTORS)).astype(int)]
    slots = (starts[:, None] + np.arange(DIMENSION) / DIMENSION) % 1
    vectors = values[np.searchsorted(phases, slots) % len(phases)]
    vectors -= vectors.mean(axis=1, keepdims=True)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12
    bars = redzed_tda.rips(redzed_tda.pairwise_distances(vectors), maxdim=1)[1]
    return float(np.max(bars[:, 1] - bars[:, 0], initial=0.0)) / math.sqrt(3)


def peer_seconds_per_point(rows: pd.DataFrame, sample: int) -> tuple[float, float]:
    """The mean over the sample, and its standard error."""
    rows = rows.assign(
        value=rows.value - rows.groupby(["object_id", "band"]).value.transform("mean")
    )
    curves = dict(iter(rows.sort_values("time").groupby("object_id")))
    timings = []
    for row in rows.sample(sample, random_state=1).itertuples():
        curve = curves[row.object_id]
        so_far = curve[curve.time <= row.time].drop_duplicates("time")
        times, values = so_far.time.to_numpy(), so_far.value.to_numpy()
        start = time.process_time()
        if len(times) >= LEAST_POINTS:
            loop_score(times / best_period(times, values) % 1, values)
        timings.append(time.process_time() - start)
    return float(np.mean(timings)), float(np.std(timings) / math.sqrt(sample))


def replay_seconds(rows: pd.DataFrame) -> float:
    """The processor time of a point, on one thread."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        rows.to_csv(file.name, index=False)
        usage = measure("replay", "--emit", "all", "--threads", 1, file.name)
    return usage.processor_seconds / len(rows)


def read_curves(path: Path, every: int) -> pd.DataFrame:
    """One object in so many."""
    rows = pd.read_csv(path, dtype={"object_id": str})
    return rows[rows.object_id.isin(rows.object_id.unique()[::every])]


def whole_curves() -> None:
    """Of every sky set, neither thinned nor cut short."""
    paths = sorted(survey_data("sky").glob("*/observations.csv.xz"))
    rows = pd.concat([read_curves(path, SKY_EVERY) for path in paths if path.parent.name != "rare"])
    peer, error = peer_seconds_per_point(rows, SAMPLE // 3)
    figure("whole curves", f"{rows.object_id.nunique():,} objects, {len(rows):,} points")
    ratio(f"  one thread against the peer (± {error / peer:.0%})", peer, replay_seconds(rows))


def long_curves() -> None:
    """How the cost of a point grows, on real AGN that have 2,000 points."""
    rows = read_curves(survey_data("sky/ztf_agn_forced/observations.csv.xz"), 50 if QUICK else 2)
    rows = rows[rows.groupby("object_id").time.transform("size") >= 2000].sort_values("time")
    short, long = (replay_seconds(rows.groupby("object_id").head(n)) for n in (200, 2000))
    times = f"{1e6 * long:.0f} us against {1e6 * short:.0f} us, {rows.object_id.nunique()} AGN"
    figure("a point of the first 2,000 over the first 200", f"{long / short:7.2f} x   ({times})")


def ztf_suite() -> None:
    """Short curves, on one thread and on two."""
    suite = survey_data("lightcurves/ztf/observations.csv")
    rows = pd.read_csv(suite)
    with tempfile.TemporaryDirectory() as folder:
        if QUICK:
            rows = rows[rows.object_id.isin(rows.object_id.unique()[:20])]
            suite = Path(folder) / "part.csv"
            rows.to_csv(suite, index=False)
        outputs = [Path(folder) / name for name in ("one", "two")]
        one = measure("replay", "--emit", "all", "--threads", 1, suite, output=outputs[0])
        two = measure("replay", "--emit", "all", "--threads", 2, suite, output=outputs[1])
        is_same = filecmp.cmp(outputs[0], outputs[1], shallow=False)
    peer, error = peer_seconds_per_point(rows, SAMPLE)

    figure("points of the ztf suite", f"{len(rows):,}")
    figure("light-curve and redzed-tda, points a second", f"{1 / peer:,.0f} (± {error / peer:.0%})")
    figure("replay on one thread, points a second", f"{len(rows) / one.processor_seconds:,.0f}")
    ratio("one thread against the peer, a point", peer, one.processor_seconds / len(rows))
    ratio("two threads against one, by the clock", one.wall_seconds, two.wall_seconds)
    figure("their output", "identical" if is_same else "DIFFERENT")
    if not is_same:
        sys.exit(1)


if __name__ == "__main__":
    ztf_suite()
    whole_curves()
    long_curves()
