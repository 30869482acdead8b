"""The methods that the paper compares itself with. None of them is in the product."""

import warnings

import numpy as np
import pandas as pd
import redzed_tda
from astropy.timeseries import LombScargle
from method import Array, Series
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist
from scipy.stats import kendalltau
from statsmodels.tsa.statespace.structural import UnobservedComponents


def sliding_windows(values: Array, dimension: int) -> float:
    """Perea and Harer's score of a series with no gaps, by NumPy and RedZeD."""
    vectors = sliding_window_view(values, dimension)
    vectors = vectors - vectors.mean(axis=1, keepdims=True)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    loops = np.asarray(redzed_tda.rips(pdist(vectors))[1])
    return float(np.max(loops[:, 1] - loops[:, 0], initial=0) / np.sqrt(3))


def lomb_scargle(series: Series, frequencies: Array) -> tuple[float, float]:
    """Astropy's false-alarm probability of the highest peak, and its period."""
    periodogram = LombScargle(series.times, series.values)
    power = periodogram.power(frequencies)
    probability = periodogram.false_alarm_probability(
        power.max(), minimum_frequency=frequencies[0], maximum_frequency=frequencies[-1]
    )
    return float(probability), float(1 / frequencies[power.argmax()])


def jtk_cycle(series: Series, frequencies: Array) -> tuple[float, float]:
    """The p-value and period of JTK_Cycle (Hughes, Hogenesch and Kornacker 2010), with no gaps.

    The original is an R script. This is its test on SciPy's Kendall's tau: the series against
    cosines whose periods are whole numbers of steps, with Bonferroni's correction. It tries eight
    phases, where the original tries one for each step, and takes the normal approximation.
    """
    step = series.times[1] - series.times[0]
    steps = np.arange(len(series.times))
    tests = [
        (kendalltau(series.values, np.cos(2 * np.pi * steps / period + phase).round(9))[1], period)
        for period in np.unique(np.round(1 / frequencies / step))
        # The test has two sides, so each phase stands for its opposite too.
        for phase in np.pi * (np.arange(4) + 0.1) / 4
    ]
    probability, period = min(tests)
    return min(1.0, probability * len(tests)), float(period * step)


def kalman_smoothing(values: Array) -> Array:
    """Fills each NaN from a local linear trend, fitted by statsmodels."""
    with warnings.catch_warnings():
        # The trend's variance is zero, at the edge of its range, and the optimiser says so.
        warnings.simplefilter("ignore")
        fit = UnobservedComponents(values, "local linear trend").fit(disp=False, cov_type="none")
    return np.where(np.isnan(values), fit.smoothed_state[0], values)


def carried_forward(values: Array) -> Array:
    """Fills each NaN with the last observation (LOCF)."""
    return np.asarray(pd.Series(values).ffill())


def carried_backward(values: Array) -> Array:
    """Fills each NaN with the next observation (NOCB)."""
    return np.asarray(pd.Series(values).bfill())
