"""The paper's method on its own: the commands `sse` and `diagram`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._columns import column_of
from ._inputs import Array
from ._records import SseResult
from ._settings import whole_number


def sse(
    time: Array,
    value: Array,
    *,
    dimension: int = 4,
    spacing: float | list[float] | None = None,
    delay: int = 1,
    tolerance: float = 0.0,
    min_length: int | None = None,
    denoise: float | None = None,
    landmarks: int | None = None,
    shuffles: int = 0,
) -> SseResult:
    """Applies subsequence embedding (SSE) to one series, as `loopwatch sse` does.

    It cuts the series into evenly spaced subsequences, slides a window along each to make vectors,
    and scores the longest loop that the vectors form. It does not search for a period.

    Parameters
    ----------
    time, value
        Times stay in their own unit, which for an astropy `Time` is days. Masked and NaN rows are
        left out.
    dimension
        The length of each vector: the paper's M + 1.
    spacing
        The step of the subsequences, or a list of steps: the paper's r. By default it is the
        series' commonest step.
    delay
        How many steps lie between a vector's coordinates: the paper's τ.
    tolerance
        How far a step may be from the spacing: the paper's ε.
    min_length
        The fewest points of a subsequence. By default it is enough for one vector.
    denoise
        Keeps only the frequencies whose squared modulus, over n, is above this.
    landmarks
        Takes the diagram of only so many well-spread vectors, which is quicker and not exact.
    shuffles
        Adds the `p_value` of the score among so many shuffles of the values.
    """
    time_column = column_of(time, "time")
    times, values = time_column.numbers("time"), column_of(value, "value").numbers("value")
    if len(times) != len(values):
        raise ValueError(f"time has {len(times)} items, but value has {len(values)}")
    is_usable = np.isfinite(times) & np.isfinite(values)
    if not is_usable.any():
        raise ValueError("the input holds no observations: every row is missing or masked")

    def in_unit_of_time(lengths: Any, name: str) -> list[float]:
        unit = "d" if time_column.unit is None else time_column.unit
        return [float(length) for length in column_of(lengths, name).to(unit, name).numbers(name)]

    options = {
        "dimension": whole_number("dimension", dimension, 1),
        "delay": whole_number("delay", delay, 1),
        "spacings": [] if spacing is None else in_unit_of_time(spacing, "spacing"),
        "tolerance": in_unit_of_time(tolerance, "tolerance")[0],
        "min_length": whole_number("min_length", min_length or 0, 0),
        "denoise": denoise,
        "landmarks": None if landmarks is None else whole_number("landmarks", landmarks, 1),
        "shuffles": whole_number("shuffles", shuffles, 0),
    }
    text, data, figure = _native.sse(
        times[is_usable].tobytes(), values[is_usable].tobytes(), options
    )
    widths = {"h0": 2, "h1": 2, "embedding": dimension}
    return SseResult(text, {name: _matrix(data[name], widths[name]) for name in widths}, figure)


def diagram(points: ArrayLike) -> list[NDArray[np.float64]]:
    """Returns the exact Vietoris-Rips persistence diagram of a cloud, with a point on each row.

    The result is `[h0, h1]`, as ripser's `dgms`. Each has a row of birth and death for each bar.
    The component that never dies has a death of infinity. The limit is 8,192 distinct points.
    """
    cloud = np.asarray(points, dtype=np.float64)
    if cloud.ndim != 2:
        raise ValueError(f"points must have a row for each point, but has the shape {cloud.shape}")
    if np.ma.is_masked(points):
        raise ValueError("points must have no masked coordinate")
    data = _native.diagram(cloud.tobytes(), cloud.shape[1])
    return [_matrix(data[name], 2) for name in ("h0", "h1")]


def _matrix(data: bytes, width: int) -> NDArray[np.float64]:
    return np.frombuffer(data).reshape(-1, width).copy()
