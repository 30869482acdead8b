"""The sky suites: their objects, the third that is held out, and their own grader."""

import hashlib
import importlib.util
import json
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from harness import loopwatch, survey_data
from suites import Curve

Record = dict[str, Any]
PARTS = ("held-out", "tuning", "all")


@cache
def grader() -> ModuleType:
    """The survey data's `sky.py`, which defines every figure."""
    specification = importlib.util.spec_from_file_location("sky", survey_data("sky.py"))
    if specification is None or specification.loader is None:
        raise ImportError("sky.py cannot be loaded")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def is_held_out(set_name: str, object_id: str) -> bool:
    """One object in three, by a hash of its id. The three rare objects were all used in tuning."""
    return set_name != "rare" and int(hashlib.sha256(object_id.encode()).hexdigest(), 16) % 3 == 0


@dataclass(frozen=True)
class SkySet:
    """Some objects of one set."""

    name: str
    labels: dict[str, dict[str, str]]
    points: dict[str, list[tuple[float, str, float]]]
    """Time, band and value, as the grader takes them."""
    rows: dict[str, list[str]]
    """The lines of the set's CSV file."""

    def replay(self, emit: str, settings: Sequence[str], ids: Sequence[str]) -> Iterator[Record]:
        """Loopwatch's records of some of the objects."""
        options = [word for setting in settings for word in ("--set", setting)]
        command = [str(loopwatch()), "--quiet", "replay", "--emit", emit, *options, "-"]
        rows = (row for object_id in ids for row in self.rows[object_id])
        table = "\n".join(["object_id,time,band,value,error", *rows, ""])
        done = subprocess.run(command, input=table, stdout=subprocess.PIPE, text=True, check=True)
        return map(json.loads, done.stdout.splitlines())

    def curve(self, object_id: str) -> Curve:
        """An object's observations, for a peer."""
        _, times, bands, values, errors = zip(
            *(row.split(",") for row in self.rows[object_id]), strict=True
        )
        return Curve(*(np.array(times, float), np.array(bands)), *np.array([values, errors], float))


def read_sets(part: str, every: int) -> Iterator[SkySet]:
    """Each set, with one in `every` of the objects of a part."""
    for path in sorted(survey_data("sky").glob("*/labels.csv")):
        name = path.parent.name
        labels, points, table = grader().read(path.parent, 1)
        wanted = [i for i in labels if part == "all" or is_held_out(name, i) == (part != "tuning")]
        rows: dict[str, list[str]] = {object_id: [] for object_id in wanted[::every]}
        for row in table.splitlines()[1:]:
            rows.get(row.split(",", 1)[0], []).append(row)
        if rows:
            yield SkySet(name, {i: labels[i] for i in rows}, points, rows)


def saved_records(path: Path | None, make: Iterator[Record]) -> list[Record]:
    """The records in `path` if it exists. Otherwise those of `make`, which are saved there."""
    if path and path.exists():
        return [json.loads(line) for line in path.read_text().splitlines()]
    records = list(make)
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return records
