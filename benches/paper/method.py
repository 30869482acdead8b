"""Loopwatch's own code for the paper's method, reached through `bridge.rs`."""

import functools
import json
import subprocess
from dataclasses import dataclass
from typing import Any

import harness
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Series:
    """Values at ascending times."""

    times: Array
    values: Array

    def pairs(self) -> list[list[float]]:
        """The series as the bridge takes it."""
        return list(np.column_stack([self.times, self.values]).tolist())


@dataclass(frozen=True)
class Diagram:
    """Rows of birth and death. The component that never dies is left out."""

    h0: Array
    h1: Array


@dataclass(frozen=True)
class Analysis:
    """What `loopwatch sse` prints."""

    score: float
    vectors: int
    diagram: Diagram


@functools.cache
def _bridge() -> subprocess.Popen[str]:
    """It ends with its standard input, and so with this process."""
    command = [harness.build("--bench", "peer_method")]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _ask(question: str, arguments: object) -> Any:
    bridge = _bridge()
    assert bridge.stdin and bridge.stdout
    print(json.dumps({question: arguments}), file=bridge.stdin, flush=True)
    answer = bridge.stdout.readline()
    if not answer:
        raise RuntimeError(f"the bridge ended without answering `{question}`")
    return json.loads(answer)


def _job(series: Series, dimension: int, settings: dict[str, Any]) -> dict[str, Any]:
    return {"series": series.pairs(), "dimension": dimension, **settings}


def _diagram(answer: dict[str, Any]) -> Diagram:
    return Diagram(*(np.reshape(bars, (-1, 2)) for bars in (answer["h0"][:-1], answer["h1"])))


def analyse(series: Series, dimension: int, **settings: Any) -> Analysis:
    """The settings are `spacing`, `tolerance`, `denoise` and `normalise`, here and below."""
    answer = _ask("analyse", _job(series, dimension, settings))
    return Analysis(answer["score"], answer["vectors"], _diagram(answer["diagram"]))


def embed(series: Series, dimension: int, **settings: Any) -> Array:
    """The stacked delay vectors."""
    return np.reshape(_ask("embed", _job(series, dimension, settings)), (-1, dimension))


def denoise(series: Series, threshold: float) -> Array:
    """The values that the Fourier denoiser leaves."""
    return np.array(_ask("denoise", _job(series, 1, {"denoise": threshold})))


def shuffled_scores(series: Series, dimension: int, count: int, **settings: Any) -> Array:
    """Scores of the values shuffled among the times."""
    return np.array(_ask("shuffled_scores", [_job(series, dimension, settings), count]))


def shuffle_test(series: Series, dimension: int, count: int, **settings: Any) -> float:
    """The p-value of `loopwatch sse --shuffles`."""
    score = analyse(series, dimension, **settings).score
    as_high = np.sum(shuffled_scores(series, dimension, count, **settings) >= score)
    return float((1 + as_high) / (1 + count))


def diagram(points: Array) -> Diagram:
    """The exact Vietoris-Rips diagram."""
    return _diagram(_ask("diagram", points.tolist()))


def bottleneck(a: Array, b: Array) -> float:
    """The bottleneck distance between two sets of finite bars."""
    return float(_ask("bottleneck", [a.tolist(), b.tolist()]))


def correlation_dimension(points: Array) -> float:
    """Not a number if there are too few points."""
    return float(_ask("correlation_dimension", points.tolist()) or np.nan)


def principal_components(points: Array) -> Array:
    """The first three."""
    return np.array(_ask("principal_components", points.tolist()))


def judge(series: Series, errors: Array | None = None) -> dict[str, Any]:
    """The record that `loopwatch score` prints, with default settings."""
    return dict(_ask("judge", [series.pairs(), None if errors is None else errors.tolist()]))
