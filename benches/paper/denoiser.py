"""The denoiser's bottleneck distance against its bound (Proposition 4.1)."""

import method
import numpy as np
import report
from method import Array, Series
from numpy.random import Generator
from signals import observed

COUNTS = (50, 100, 500, 1000, 5000)
NOISES = (0.0, 0.25, 0.5, 2.0)
MISSING = 0.25
DIMENSION = 4
VARIANCE = 2.5


def _draw(count: int, noise: float, random: Generator, cycles: float = 3) -> tuple[Series, Series]:
    """Two tones with gaps, clean and noisy. The paper gives no formula for its own signal."""
    times = np.flatnonzero(observed(count, MISSING, random)).astype(np.float64)
    angles = 2 * np.pi * cycles * times / count
    clean = 2 * np.sin(angles) + np.cos(3 * angles)
    return Series(times, clean), Series(times, clean + random.normal(0, noise, len(times)))


def _threshold(count: int, noise: float) -> float:
    """About the highest power that the noise and the gaps give to an empty frequency."""
    return float((noise**2 + MISSING * VARIANCE) * np.log(count))


def _distances(clean: Series, noisy: Series, threshold: float) -> tuple[float, float, float]:
    """From the clean diagram to the denoised one and to the noisy one; and the bound."""
    exact, denoised, raw = (
        method.embed(series, DIMENSION, spacing=1, normalise=False, denoise=denoise)
        for series, denoise in ((clean, None), (noisy, threshold), (noisy, None))
    )
    truth = method.diagram(exact)

    def moved(vectors: Array) -> float:
        found = method.diagram(vectors)
        return max(method.bottleneck(truth.h0, found.h0), method.bottleneck(truth.h1, found.h1))

    return moved(denoised), moved(raw), 2 * np.linalg.norm(raw - exact, axis=1).max(initial=0)


def _printed_inverse(noisy: Series, count: int, threshold: float) -> tuple[Array, float]:
    """The denoiser as the paper prints it, and the condition number of its transform."""
    kept = len(noisy.times)
    transform = np.exp(-2j * np.pi * np.outer(np.arange(kept), noisy.times / count))
    spectrum = transform @ noisy.values
    spectrum[np.abs(spectrum) ** 2 / kept < threshold] = 0
    return (np.linalg.pinv(transform) @ spectrum).real, float(np.linalg.cond(transform))


def _compare_with_printed(random: Generator) -> None:
    results, threshold = [], _threshold(500, 0.5)
    for _ in range(report.draws(9)):
        clean, noisy = _draw(500, 0.5, random)
        printed, condition = _printed_inverse(noisy, 500, threshold)
        outputs = (printed, method.denoise(noisy, threshold))
        results.append([condition, *(np.sqrt(np.mean((x - clean.values) ** 2)) for x in outputs)])
    condition, printed_error, our_error = np.median(results, axis=0)
    print(
        f"At n = 500 and noise 0.5, the printed transform has a condition number of {condition:.0e}"
        f" and an r.m.s. error of {printed_error:.0e}. Loopwatch's error is {our_error:.2f}."
    )
    moved, _, bound = _distances(*_draw(500, 0, random, cycles=3.5), _threshold(500, 0))
    print(f"With 3.5 cycles and no noise the distance is {moved:.2f}, and the bound {bound:.0f}.\n")


def run() -> None:
    """Prints the mean distance with and without the denoiser, and the mean bound."""
    random = np.random.default_rng(1)

    def cell(count: int, noise: float) -> list[tuple[float, float, float]]:
        repeats = range(report.draws(30 if count < COUNTS[-1] else 5))
        return [_distances(*_draw(count, noise, random), _threshold(count, noise)) for _ in repeats]

    cells = [[np.array(cell(count, noise)) for noise in NOISES] for count in COUNTS]
    means = np.array([[draws.mean(axis=0) for draws in row] for row in cells])
    report.table(
        ["n", *(f"Noise {noise:g}" for noise in NOISES)],
        (
            [count, *(" / ".join(f"{x:.2f}" for x in mean) for mean in row)]
            for count, row in zip(COUNTS, means, strict=True)
        ),
    )
    every = np.concatenate([draws for row in cells for draws in row])
    broken = np.sum(every[:, 0] > every[:, 2] + 1e-6)
    print(f"The distance exceeds the bound in {broken} of {len(every)} draws.")
    _compare_with_printed(random)

    figure, (example, curves) = report.panels(1, 2, 2.8)
    clean, noisy = _draw(500, 0.5, random)
    denoised = method.denoise(noisy, _threshold(500, 0.5))
    example.plot(noisy.times, noisy.values, ".", color=report.GREY, markersize=2, label="observed")
    example.plot(clean.times, clean.values, color="black", label="signal")
    example.plot(noisy.times, denoised, color=report.ORANGE, label="denoised")
    example.set(title="n = 500, noise 0.5, 25% missing", xlabel="time", ylim=(-4.5, 5.5))
    example.legend(ncols=3, loc="upper center")
    for count, row, colour in zip(COUNTS, means, report.COLOURS, strict=True):
        curves.plot(NOISES[1:], row[1:, 0], "o-", color=colour, label=f"n = {count}")
        curves.plot(NOISES[1:], row[1:, 2], "^--", color=colour)
    curves.set(title="bottleneck distance (solid) and its bound (dashed)", xlabel="noise")
    curves.set(xscale="log", yscale="log")
    curves.set_xticks(NOISES[1:], [f"{noise:g}" for noise in NOISES[1:]])
    curves.minorticks_off()
    curves.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    report.save(figure, "denoiser")
