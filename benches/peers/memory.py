"""How the memory and the time of `replay` grow: with the objects, the window and its time span.

Memory is the peak resident size of the whole process, so it includes what the allocator wastes.
The light curves are red noise, or sinusoids in one object out of five, seen at night.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import QUICK, Usage, figure, kernel, measure

MEBIBYTE = 1 << 20
SCALE = 50 if QUICK else 1


def write_survey(path: Path, objects: int, points: int, span_days: float) -> Path:
    """Every object is seen throughout, so all are in memory at once."""
    random = np.random.default_rng(1)
    shape = (objects, points)
    nights = np.floor(random.uniform(0, span_days, shape))
    times = np.sort(60_000 + nights + random.uniform(0.15, 0.5, shape))
    steps = np.sqrt(np.diff(times, prepend=times[:, :1]))
    walks = 0.02 * np.cumsum(steps * random.normal(size=shape), axis=1)
    waves = 0.3 * np.sin(2 * np.pi * times / random.uniform(0.3, 0.9, (objects, 1)))
    is_periodic = np.arange(objects)[:, None] % 5 == 0
    values = 18 + np.where(is_periodic, waves, walks) + random.normal(0, 0.03, shape)
    table = {
        "object_id": np.repeat([f"ZTF26{number:07}" for number in range(objects)], points),
        "time": times.ravel().round(6),
        "band": random.choice(["g", "r"], times.size),
        "value": values.ravel().round(3),
        "error": 0.03,
    }
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def replay(path: Path, *options: object) -> Usage:
    return measure("replay", "--threads", 1, *options, path)


def state() -> None:
    """What the engine keeps, without the input that `replay` holds."""
    for row in kernel("memory", SCALE):
        points, used = row["points"], row["bytes_per_object"]
        label = f"state of an object of {points} points"
        figure(label, f"{used:,.0f} bytes (24 a point and 400 make {24 * points + 400:,})")


def more_objects(path: Path) -> None:
    for objects, points in ((100_000, 5), (1_000_000, 5), (200, 40), (2000, 40)):
        objects //= SCALE
        usage = replay(write_survey(path, objects, points, 3 * points), "--emit", "final")
        cost = f"{1e6 * usage.processor_seconds / (objects * points):.2f} us a message"
        if points == 5:
            peak = usage.peak_bytes
            cost += f", peak {peak / MEBIBYTE:.0f} MiB, {peak / objects:.0f} bytes an object"
        figure(f"replay of {objects:,} objects of {points} points", cost)


def larger_windows(path: Path) -> None:
    sizes = [(points, 1000) for points in (50, 200, 800, 3200)]
    for points, span_days in [*sizes, (200, 250), (200, 4000)]:
        objects = max(1, 16_000 // (points * SCALE))
        usage = replay(write_survey(path, objects, points, span_days))
        cost = f"{1e6 * usage.processor_seconds / (objects * points):.0f} us a message"
        figure(f"growing to {points} points in {span_days} days", cost)


def main() -> None:
    state()
    with tempfile.TemporaryDirectory() as folder:
        more_objects(Path(folder) / "survey.csv")
        larger_windows(Path(folder) / "survey.csv")


if __name__ == "__main__":
    main()
