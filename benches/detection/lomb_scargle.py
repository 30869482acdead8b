"""Astropy's Lomb-Scargle periodogram as a detector that looks at a growing light curve."""

import hashlib
import json
import sys
from pathlib import Path
from typing import NamedTuple

import astropy
import nifty_ls  # noqa: F401 (registers astropy's method "fastnifty")
import numpy as np
from astropy.timeseries import LombScargle
from suites import Curve, Floats, read_curves

LOOKS = (20, 30, 45, 65, 100, 150, 250)
MAX_CYCLES_PER_DAY = 24.0
OVERSAMPLING = 5
SIDEREAL_CYCLES_PER_DAY = 1.0027379
LUNAR_MONTH_DAYS = 29.5306
# Half-widths of the mask round each whole number of cycles a day. Zero stands for no mask.
MASKS = (0.0, 0.01, 0.03, 0.1)


class Peak(NamedTuple):
    """The highest peak that one mask leaves at one look."""

    mask: float
    time: float
    period_days: float
    false_alarm_probability: float


Peaks = dict[str, list[Peak]]


def standardise(curve: Curve, count: int) -> tuple[Floats, Floats]:
    """The first values and errors, each band centred and scaled, outliers and weights tamed."""
    values, errors = curve.values[:count].copy(), curve.errors[:count].copy()
    for band in np.unique(curve.bands[:count]):
        chosen = curve.bands[:count] == band
        scale = max(float(np.std(values[chosen])), float(np.median(errors[chosen])), 1e-12)
        values[chosen] = (values[chosen] - np.mean(values[chosen])) / scale
        errors[chosen] /= scale
    return np.clip(values, -4, 4), np.maximum(errors, max(float(np.median(errors)), 1e-6))


def unmasked(frequencies: Floats, span: float, mask: float) -> Floats:
    """One away from the slowest frequencies, the lunar month and their daily aliases; else zero."""
    if mask == 0:
        return np.ones_like(frequencies)
    days = np.round(frequencies / SIDEREAL_CYCLES_PER_DAY)
    offsets = np.abs(frequencies - days * SIDEREAL_CYCLES_PER_DAY)
    lunar = np.abs(np.abs(frequencies - days) - 1 / LUNAR_MONTH_DAYS) < 1 / span
    return np.where((offsets < max(mask, 3 / span)) | lunar, 0.0, 1.0)


def look(curve: Curve, count: int) -> list[Peak]:
    """The peak under each mask, given the first `count` points."""
    times = curve.times[:count]
    span = float(times[-1] - times[0])
    step = 1 / (OVERSAMPLING * span)
    frequencies = step * np.arange(1, int(MAX_CYCLES_PER_DAY / step) + 1, dtype=np.float64)
    periodogram = LombScargle(times, *standardise(curve, count))
    # This back end gives the powers of astropy's own to 1e-8, ten times sooner.
    power = periodogram.power(
        frequencies, method="fastnifty", method_kwds={"nthreads": 1}, assume_regular_frequency=True
    )
    # Where the fit is singular, the power can leave the range of a share.
    power = np.where((power > 0) & (power < 1), power, 0.0)
    peaks = []
    for mask in MASKS:
        best = int(np.argmax(power * unmasked(frequencies, span, mask)))
        probability = periodogram.false_alarm_probability(
            power[best], minimum_frequency=step, maximum_frequency=MAX_CYCLES_PER_DAY
        )
        peaks.append(Peak(mask, float(times[-1]), 1 / frequencies[best], float(probability)))
    return peaks


def find_peaks(suite: Path, cache: Path) -> Peaks:
    """Every object's peaks at each look and at its last point. They take minutes, so are cached."""
    inputs = (suite / "observations.csv").read_bytes()
    recipe = repr((astropy.__version__, LOOKS, MASKS, MAX_CYCLES_PER_DAY, OVERSAMPLING))
    path = cache / f"{suite.name}-{hashlib.sha256(inputs + recipe.encode()).hexdigest()[:12]}.json"
    if not path.exists():
        print(f"Running astropy on {suite.name}; delete {path} to run it again", file=sys.stderr)
        peaks = {
            name: [
                peak
                for count in sorted({min(count, curve.times.size) for count in LOOKS})
                for peak in look(curve, count)
            ]
            for name, curve in read_curves(suite).items()
        }
        cache.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(peaks))
    stored = json.loads(path.read_text())
    return {name: [Peak(*peak) for peak in peaks] for name, peaks in stored.items()}


def records(peaks: Peaks, mask: float, threshold: float) -> str:
    """What `loopwatch replay --emit final` would print, were this its detector."""
    lines: list[dict[str, object]] = []
    for name, every in peaks.items():
        looks = [peak for peak in every if peak.mask == mask]
        alerts = [peak.time for peak in looks if peak.false_alarm_probability < threshold]
        lines += [
            {"type": "alert", "event": "became_periodic", "object_id": name, "time": time}
            for time in alerts[:1]
        ]
        lines.append({"type": "score", "object_id": name, "period_days": looks[-1].period_days})
    return "".join(json.dumps(line) + "\n" for line in lines)


def threshold_for(peaks: Peaks, mask: float, not_periodic: list[str], share: float) -> float:
    """The loosest threshold at which at most `share` of the non-periodic objects ever alert."""
    lowest = sorted(
        min(peak.false_alarm_probability for peak in peaks[name] if peak.mask == mask)
        for name in not_periodic
    )
    return lowest[int(share * len(lowest))]
