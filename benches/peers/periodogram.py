"""The periodogram against nifty-ls and light-curve on one grid, and each against the direct sum.

light-curve's fast method takes only grids of 2^k + 1 frequencies from zero, so all get those. It
has no weights and no floating mean, which is less work. Each peer runs in both precisions, on one
thread, and the faster time counts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import harness
import light_curve
import nifty_ls
import numpy as np
from astropy.timeseries import LombScargle
from numpy.typing import NDArray

Array = NDArray[np.floating]

HIGHEST_FREQUENCY = 24.0
OVERSAMPLING = 5

# Points and frequencies: light curves of 4.5 months, 1.5 years and 6 years.
SIZES = ((30, 1 << 11),) if harness.QUICK else ((30, 1 << 14), (100, 1 << 16), (500, 1 << 18))


@dataclass(frozen=True)
class Case:
    """A light curve, and the frequencies `step` to `count` times `step`."""

    times: Array
    values: Array
    errors: Array
    count: int

    @property
    def step(self) -> float:
        """In cycles a day."""
        return HIGHEST_FREQUENCY / self.count

    def direct_sum(self, *, classical: bool) -> Array:
        """Astropy's exact powers. The classical periodogram has no weights and a fixed mean."""
        errors = None if classical else self.errors
        exact = LombScargle(self.times, self.values, errors, fit_mean=not classical)
        return np.asarray(exact.power(self.step * np.arange(1, self.count + 1), method="cython"))


def nightly_case(points: int, count: int, random: np.random.Generator) -> Case:
    """A noisy pulsator, seen on random nights within three hours of midnight."""
    nights = int(count / HIGHEST_FREQUENCY / OVERSAMPLING)
    times = np.sort(random.integers(0, nights, points) + random.uniform(0, 0.25, points))
    errors = random.uniform(0.1, 0.3, points)
    return Case(times, np.sin(2 * np.pi * times / 0.6145) + random.normal(0, errors), errors, count)


def _nifty_ls(case: Case, precision: type[np.floating]) -> Callable[[], Array]:
    columns = [column.astype(precision) for column in (case.times, case.values, case.errors)]
    grid = {"fmin": case.step, "fmax": HIGHEST_FREQUENCY, "Nf": case.count}
    compute = partial(nifty_ls.lombscargle, *columns, **grid, backend="finufft", nthreads=1)
    if precision is np.float32:
        # finufft refuses a tolerance that single precision cannot reach on so long a grid.
        compute = partial(compute, finufft_kwargs={"eps": max(1e-5, 1e-7 * case.count)})
    return lambda: compute().power


def _light_curve(case: Case, precision: type[np.floating]) -> Callable[[], Array]:
    grid = np.linspace(0, 2 * np.pi * HIGHEST_FREQUENCY, case.count + 1)
    periodogram = light_curve.Periodogram(freqs=grid, fast=True, normalization="standard")
    times, values = case.times.astype(precision), case.values.astype(precision)
    return lambda: periodogram.power(times, values)[1:]


def _error(powers: Array, exact: Array) -> str:
    """Periods longer than the light curve are left out: there the fit itself is singular."""
    errors = np.abs(powers - exact)[OVERSAMPLING:]
    return f"{errors.max():.1e} at most, {np.median(errors):.1e} median"


def compare(case: Case) -> None:
    """Prints the ratios and the errors of one case, in a power that runs from 0 to 1."""
    size = f"{len(case.times)} x {case.count}"
    columns = {"times": case.times, "values": case.values, "weights": case.errors**-2}
    request: dict[str, Any] = {name: column.tolist() for name, column in columns.items()}
    request |= {"step": case.step, "count": case.count}
    ours = harness.kernel("method", request={"time_periodogram": [request, 1.0]})
    exact = case.direct_sum(classical=False)
    errors = {"Loopwatch": _error(np.array(ours["powers"]), exact)}
    peers = {
        "nifty-ls": (_nifty_ls, exact),
        "light-curve": (_light_curve, case.direct_sum(classical=True)),
    }
    for name, (prepare, reference) in peers.items():
        works = {kind.__name__: prepare(case, kind) for kind in (np.float32, np.float64)}
        seconds, precision = min((harness.best_seconds(work), key) for key, work in works.items())
        harness.ratio(f"periodogram, {size}, against {name}", seconds, ours["seconds"])
        errors[f"{name} ({precision})"] = _error(works[precision](), reference)
    for name, error in errors.items():
        harness.figure(f"  error of {name}", error)


def main() -> None:
    """Compares at each size."""
    random = np.random.default_rng(1)
    for points, count in SIZES:
        compare(nightly_case(points, count, random))


if __name__ == "__main__":
    main()
