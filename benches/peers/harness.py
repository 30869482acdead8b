"""What the comparisons share: the binary, Rust kernels, timing, and the lines of the report."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parents[2]

QUICK = os.environ.get("BENCH_QUICK") == "1"
"""Small sizes, which show that a comparison runs and nothing about speed."""

NOT_RUN = 77
"""The exit status of a comparison that lacks something it needs."""


@functools.cache
def build(*target: str) -> Path:
    """The executable of a Cargo target, such as `--bench NAME`."""
    profile = os.environ.get("BENCH_PROFILE", "release")
    command = ["cargo", "build", "--profile", profile, "--message-format=json-render-diagnostics"]
    built = subprocess.run([*command, *target], cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    artifacts = [json.loads(line) for line in built.stdout.splitlines()]
    return next(
        Path(artifact["executable"])
        for artifact in artifacts
        if artifact.get("executable") and artifact["target"]["name"] == target[-1]
    )


def loopwatch() -> Path:
    """The binary: the one named in BENCH_BINARY, or a release build."""
    named = os.environ.get("BENCH_BINARY")
    return Path(named) if named else build("--bin", "loopwatch")


def kernel(name: str, *arguments: object, request: object = None) -> Any:
    """Runs the Rust side of a comparison, the bench target `peer_NAME`.

    It gets `request` as JSON on standard input, times itself, and answers in JSON.
    """
    command = [str(build("--bench", f"peer_{name}")), *map(str, arguments)]
    answer = subprocess.run(
        command, input=json.dumps(request).encode(), stdout=subprocess.PIPE, check=True
    )
    return json.loads(answer.stdout)


def survey_data(path: str) -> Path:
    """A path in the folder of real survey data. Without it the comparison ends, as not run."""
    folder = os.environ.get("LOOPWATCH_SURVEY_DATA")
    if not folder or not (Path(folder) / path).exists():
        print(f"not run: it needs {path} in the folder named by LOOPWATCH_SURVEY_DATA")
        sys.exit(NOT_RUN)
    return Path(folder) / path


def best_seconds(work: Callable[[], object], budget_seconds: float = 1.0) -> float:
    """The least processor time of one call, over at least three calls and about the budget."""
    deadline = time.process_time() + (0.0 if QUICK else budget_seconds)
    timings: list[float] = []
    while len(timings) < 3 or time.process_time() < deadline:
        start = time.process_time()
        work()
        timings.append(time.process_time() - start)
    return min(timings)


@dataclass(frozen=True)
class Usage:
    """What a process took."""

    wall_seconds: float
    processor_seconds: float
    peak_bytes: int


def measure(*arguments: object, output: Path | None = None) -> Usage:
    """Runs `loopwatch ARGUMENTS` to its end, with its standard output in `output`."""
    command = [str(loopwatch()), "--quiet", *map(str, arguments)]
    with (output or Path(os.devnull)).open("wb") as sink, tempfile.NamedTemporaryFile() as report:
        # A child's peak memory starts from its parent's, so the small `time` stands in between.
        timed = ["time", "--format=%U %S %M", f"--output={report.name}", *command]
        start = time.perf_counter()
        subprocess.run(timed, stdout=sink, check=True)
        wall_seconds = time.perf_counter() - start
        user, system, kibibytes = map(float, report.read().split())
    return Usage(wall_seconds, user + system, int(kibibytes) * 1024)


def figure(label: str, text: str) -> None:
    """Prints one line of the report."""
    print(f"  {label:<52} {text}", flush=True)


def ratio(label: str, peer_seconds: float, our_seconds: float) -> None:
    """Prints how many times faster Loopwatch did the same work as the peer."""
    times = f"{_duration(our_seconds)} against {_duration(peer_seconds)}"
    figure(label, f"{peer_seconds / our_seconds:7.2f} x   ({times})")


def _duration(seconds: float) -> str:
    for scale, unit in ((1e-6, "us"), (1e-3, "ms")):
        if seconds < 1000 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds:.3g} s"
