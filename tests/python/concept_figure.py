"""Draws the figure of docs/concepts.md, with the package's own embedding and diagram."""

import loopwatch
import numpy as np
from matplotlib.figure import Figure

DIMENSION = 8
PERIOD = 8.4
COLOURS = ["#3b7dd8", "#e0821a", "#12a07a", "#d45d9c", "#8c6fe0", "#8f9a27"]


def draw(path):
    """Returns the results for the periodic signal and for the red noise."""
    random = np.random.default_rng(3)
    gaps = [*range(27, 33), 37, 38, *range(66, 75), 79, 83, 84]
    time = np.delete(np.arange(115), gaps)
    signal = np.sin(2 * np.pi * time / PERIOD) + random.normal(0, 0.12, len(time))
    noise = np.cumsum(random.normal(0, 0.3, 115))[time] + random.normal(0, 0.12, len(time))

    figure = Figure(figsize=(13, 5.6), layout="constrained")
    rows = figure.subplots(2, 4, width_ratios=[1.5, 1.5, 1, 1])
    results = [
        draw_row(rows[0], time, signal, "A periodic signal"),
        draw_row(rows[1], time, noise, "Red noise"),
    ]
    titles = ["1. The curve", "2. Its subsequences", "3. The embedding", "4. The diagram (H1)"]
    for axes, title in zip(rows[0], titles, strict=True):
        axes.set_title(title, loc="left", fontweight="bold")
    figure.savefig(path, dpi=100)
    return results


def draw_row(row, time, value, name):
    curve, subsequences, embedding, diagram = row
    result = loopwatch.sse(time, value, dimension=DIMENSION, spacing=1)
    curve.plot(time, value, ".", color="#1b2433")
    curve.set_ylabel(name, fontweight="bold", fontsize=12)

    runs = np.split(np.arange(len(time)), np.flatnonzero(np.diff(time) > 1) + 1)
    runs = [run for run in runs if len(run) >= DIMENSION]
    assert sum(len(run) - DIMENSION + 1 for run in runs) == result.vectors
    subsequences.plot(time, value, ".", color="#b8bfcc")
    centred = result.embedding - result.embedding.mean(axis=0)
    flat = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    for run, colour in zip(runs, COLOURS, strict=False):
        subsequences.plot(time[run], value[run], ".-", color=colour, linewidth=0.8)
    embedding.plot(*flat.T, "o", color="#1b2433", markersize=4)
    embedding.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal", xticks=[], yticks=[])
    for axes in (curve, subsequences):
        axes.set(xlabel="time", yticks=[])

    diagram.plot([0, 2], [0, 2], "--", color="#8a94a6", linewidth=1)
    diagram.plot(*result.h1.T, "o", color=COLOURS[1], markersize=5)
    diagram.plot([result.birth] * 2, [result.birth, result.death], color=COLOURS[1])
    diagram.text(1.95, 0.08, f"score {result.score:.2f}", ha="right", fontweight="bold")
    diagram.set(xlim=(0, 2), ylim=(0, 2), aspect="equal", xlabel="birth", ylabel="death")
    diagram.set(xticks=[0, 1, 2], yticks=[0, 1, 2])
    return result
