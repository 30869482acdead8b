"""LINEAR 11375941: as published, shuffled, and as Loopwatch scores it."""

import harness
import method
import numpy as np
import pandas as pd
import report
from method import Series

OBJECT = 11375941


def _readings(star: Series) -> dict[str, Series]:
    """The paper's times are "rescaled to integers", which can be read in several ways."""
    readings = {"Rank": Series(np.arange(len(star.times), dtype=np.float64), star.values)}
    for step in (0.01, 1):
        cells, first = np.unique(np.round(star.times / step), return_index=True)
        readings[f"Multiples of {step} d"] = Series(cells, star.values[first])
    return readings


def _as_published(star: Series) -> None:
    rows, count = [], report.draws(199)
    for name, series in _readings(star).items():
        for m in (2, 3):
            analysis = method.analyse(series, m + 1, spacing=1)
            shuffled = report.spread(method.shuffled_scores(series, m + 1, count, spacing=1))
            p_value = method.shuffle_test(series, m + 1, count, spacing=1)
            score = f"{analysis.score:.2f}"
            rows.append([name, m, analysis.vectors, score, shuffled, f"{p_value:.2f}"])
    report.table(["Times", "M", "Vectors", "Score", "Shuffled", "p"], rows)


def run() -> None:
    """Prints the paper's score under each reading of its times, and then Loopwatch's verdict."""
    table = pd.read_csv(harness.survey_data("lightcurves/linear/observations.csv"))
    table = table[table.object_id == OBJECT].sort_values("time")
    times, values, errors = (table[column].to_numpy() for column in ("time", "value", "error"))
    star = Series(times, values)
    _as_published(star)

    random = np.random.default_rng(1)
    orders = [random.permutation(len(times)) for _ in range(report.draws(199))]
    verdict = method.judge(star, errors)
    nulls = [method.judge(Series(times, values[order]), errors[order]) for order in orders]
    print(
        f"Loopwatch: {verdict['status']}, period {24 * verdict['period_days']:.5f} h, false-alarm"
        f" probability {verdict['false_alarm_probability']:.0e}, score {verdict['score']:.2f} on"
        f" the {verdict['lattice']} lattice. Of {len(nulls)} shuffles,"
        f" {sum(null['status'] == 'periodic' for null in nulls)} are periodic, and they score"
        f" {report.spread([null['score'] or 0 for null in nulls])}.\n"
    )

    figure, grid = report.panels(1, 3, 2.6, width_ratios=[1, 1, 1.8])
    for axes, name, shown in ((grid[0], "real", values), (grid[1], "shuffled", values[orders[0]])):
        series = _readings(Series(times, shown))["Rank"]
        circle = method.principal_components(method.embed(series, 3))
        report.scatter(axes, circle, f"M = 2, {name}: score {method.analyse(series, 3).score:.2f}")
    phases = times / verdict["period_days"] % 1
    grid[2].errorbar(phases, values, errors, fmt=".", color=report.BLUE, ecolor="#cccccc")
    grid[2].set(title="folded at Loopwatch's period", xlabel="phase", ylabel="magnitude")
    grid[2].invert_yaxis()
    report.save(figure, "linear")
