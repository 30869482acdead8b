"""The paper's second open question: when a score is more than chance."""

from collections.abc import Callable

import method
import numpy as np
import report
from method import Array
from numpy.random import Generator
from scipy.signal import lfilter
from signals import uniform, with_gaps

COUNTS = (25, 50, 100, 200, 500)
MS = (2, 3, 5, 7, 11)
COUNT, MISSING, DIMENSION, SHUFFLES = 150, 0.1, 8, 39


def _white(random: Generator) -> Array:
    return random.normal(size=COUNT)


def _red(random: Generator) -> Array:
    """Each value is 0.95 of the last, plus white noise."""
    return np.asarray(lfilter([1], [1, -0.95], random.normal(size=2 * COUNT))[COUNT:])


def _sine(random: Generator) -> Array:
    """Of period 8.3 and amplitude 1, with noise of 0.5."""
    return np.sin(2 * np.pi * (np.arange(COUNT) / 8.3 + random.random())) + 0.5 * _white(random)


def _row(
    signal: Callable[[Generator], Array], denoise: float | None, random: Generator
) -> list[str]:
    drawn = [with_gaps(uniform(signal(random)), MISSING, random) for _ in range(report.draws(200))]
    scores = [method.analyse(series, DIMENSION, denoise=denoise).score for series in drawn]
    p_values = [method.shuffle_test(one, DIMENSION, SHUFFLES, denoise=denoise) for one in drawn]
    judged = [method.judge(series)["status"] == "periodic" for series in drawn if not denoise]
    shares = (np.mean(np.array(p_values) <= 0.05), np.mean(judged) if judged else None)
    return [report.spread(scores), *("" if share is None else f"{share:.1%}" for share in shares)]


def run() -> None:
    """Prints the scores that noise reaches, and how often each test says "periodic"."""
    random = np.random.default_rng(1)
    noises = [uniform(random.normal(size=count)) for count in COUNTS]
    repeats = report.draws(200)
    levels = np.array(
        [[np.quantile(method.shuffled_scores(x, m + 1, repeats), 0.95) for x in noises] for m in MS]
    )
    report.table(
        ["M", *(f"n = {count}" for count in COUNTS)],
        ([m, *(f"{level:.2f}" for level in row)] for m, row in zip(MS, levels, strict=True)),
    )
    cases = {
        "Sine in noise": (_sine, None),
        "White noise": (_white, None),
        "White noise, denoised at 4": (_white, 4.0),
        "Red noise": (_red, None),
        "Red noise, denoised at 4": (_red, 4.0),
    }
    report.table(
        ["Series", "Score", "Shuffles give p ≤ 0.05", "`score` says periodic"],
        ([name, *_row(*case, random)] for name, case in cases.items()),
    )
