"""Tables 1 and 2: scores of a periodic signal and of noise, with gaps."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import method
import numpy as np
import report
import rivals
from method import Array, Series
from numpy.random import Generator
from signals import with_gaps

COUNTS = (50, 100, 500, 1000)
MISSING = (0.0, 0.1, 0.2, 0.3, 0.4)

# For each count, the paper's M and score at each share missing.
TABLE_1 = (
    ((2, 0.74), (2, 0.74), (2, 0.70), (2, 0.67), (2, 0.44)),
    ((6, 0.53), (6, 0.53), (6, 0.53), (4, 0.49), (3, 0.43)),
    ((8, 0.93), (8, 0.85), (6, 0.71), (2, 0.63), (2, 0.60)),
    ((26, 0.90), (15, 0.74), (12, 0.69), (6, 0.44), (4, 0.43)),
)
# The paper prints M = 0 at n = 500 with 20% missing. Here it is 8, between its neighbours.
TABLE_2 = (
    ((3, 0.30), (3, 0.32), (3, 0.23), (3, 0.25), (3, 0.14)),
    ((3, 0.26), (3, 0.22), (3, 0.25), (3, 0.32), (3, 0.29)),
    ((11, 0.14), (9, 0.16), (8, 0.10), (7, 0.18), (3, 0.28)),
    ((3, 0.13), (3, 0.14), (3, 0.15), (3, 0.16), (3, 0.20)),
)

# Periods from 2 to 16. The paper does not say which it searched.
FREQUENCIES = np.arange(8, 65) / 128


@dataclass(frozen=True)
class Row:
    """One row of either table, over all draws."""

    count: int
    missing: float
    m: int
    published: float
    series: list[Series]
    scores: Array

    def holds(self) -> bool:
        """Whether the paper's score, as rounded, is among ours."""
        return bool(self.scores.min() - 0.005 <= self.published <= self.scores.max() + 0.005)


def periodic(count: int, random: Generator) -> Series:
    """The paper's signal, at a random phase. Its periods are 8 and 8/3, with equal amplitudes."""
    times = np.linspace(0, 12 * np.pi, count)
    envelope = np.cos(np.pi * times / 4 - random.random() * np.pi)
    return Series(times, 50 * envelope * np.sin(np.pi * times / 2) + 50)


def noise(count: int, random: Generator) -> Series:
    """The paper's non-periodic signal."""
    return Series(np.linspace(0, 12 * np.pi, count), random.normal(10, 2, count))


def _rows(
    published: tuple[tuple[tuple[int, float], ...], ...],
    signal: Callable[[int, Generator], Series],
) -> list[Row]:
    random, rows = np.random.default_rng(1), []
    for count, entries in zip(COUNTS, published, strict=True):
        for missing, (m, score) in zip(MISSING, entries, strict=True):
            drawn = [
                with_gaps(signal(count, random), missing, random) for _ in range(report.draws(40))
            ]
            scores = np.array([method.analyse(series, m + 1).score for series in drawn])
            rows.append(Row(count, missing, m, score, drawn, scores))
    return rows


def _verdicts(test: Callable[[Series, Array], tuple[float, float]], row: Row) -> str:
    """The share of draws with p < 0.01, and their commonest period if that is most of them."""
    results = [test(series, FREQUENCIES) for series in row.series]
    found = [round(period, 1) for probability, period in results if probability < 0.01]
    share = len(found) / len(results)
    return f"{share:.0%}" + (f" ({Counter(found).most_common(1)[0][0]})" if share > 0.5 else "")


def _cells(row: Row) -> dict[str, object]:
    windows, jtk = "", ""
    if row.missing == 0:
        windows = report.spread([rivals.sliding_windows(s.values, row.m + 1) for s in row.series])
        jtk = _verdicts(rivals.jtk_cycle, row)
    return {
        "n": row.count,
        "Missing": f"{row.missing:.0%}",
        "M": row.m,
        "Paper": f"{row.published:.2f}" if row.holds() else f"**{row.published:.2f}**",
        "SSE": report.spread(row.scores),
        "Sliding Windows": windows,
        "JTK_Cycle": jtk,
        "Lomb-Scargle": _verdicts(rivals.lomb_scargle, row),
    }


def _plot(tables: dict[str, list[Row]]) -> None:
    figure, grid = report.panels(1, len(COUNTS), 2.9, sharey=True)
    for axes, count in zip(grid, COUNTS, strict=True):
        for (name, rows), colour, shift in zip(
            tables.items(), report.COLOURS, (-1, 1), strict=False
        ):
            own = [row for row in rows if row.count == count]
            places = [100 * row.missing + 2 * shift for row in own]
            for place, row in zip(places, own, strict=True):
                label = f"{name}: our draws" if row is rows[0] else None
                across = np.full(len(row.scores), place)
                axes.plot(across, row.scores, "_", color=colour, alpha=0.6, label=label)
            label = "the paper" if count == COUNTS[0] and shift > 0 else None
            axes.plot(places, [row.published for row in own], "o", color="black", label=label)
        axes.set(title=f"n = {count}", xlabel="missing (%)", xticks=range(0, 41, 10))
    grid[0].set(ylabel="score", ylim=(-0.02, 1))
    figure.legend(loc="outside upper center", ncols=3)
    report.save(figure, "scores")


def run() -> None:
    """Prints both tables. A published score outside our range is bold."""
    first, second = _rows(TABLE_1, periodic), _rows(TABLE_2, noise)
    beside_noise = [
        _cells(row) | {"SSE of noise": report.spread(null.scores)}
        for row, null in zip(first, _rows(TABLE_1, noise), strict=True)
    ]
    for cells in (beside_noise, [_cells(row) for row in second]):
        report.table(list(cells[0]), [list(row.values()) for row in cells])
    _plot({"periodic": first, "noise": second})
