"""Test signals that several experiments use."""

import numpy as np
from method import Array, Series
from numpy.random import Generator
from numpy.typing import NDArray


def uniform(values: Array) -> Series:
    """The values at the times 0, 1, 2 and so on."""
    return Series(np.arange(len(values), dtype=np.float64), values)


def observed(count: int, missing: float, random: Generator) -> NDArray[np.bool_]:
    """Which points are kept when each but the first and last is missing with some probability."""
    kept = random.random(count) >= missing
    kept[[0, -1]] = True
    return kept


def with_gaps(series: Series, missing: float, random: Generator) -> Series:
    """The series without the points that `observed` drops."""
    kept = observed(len(series.times), missing, random)
    return Series(series.times[kept], series.values[kept])
