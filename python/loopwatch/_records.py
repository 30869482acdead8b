"""What the functions return."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native


class Record(dict[str, Any]):
    """A score or an alert: the dictionary that the command prints as JSON.

    Each field is also an attribute, so `record.period_days` is `record["period_days"]`.
    `pandas.DataFrame(records)` makes a table of a list of them. docs/records.md has the fields.
    """

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"this record has no field {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def parse(text: str) -> Record:
    record: Record = json.loads(text, object_hook=Record)
    return record


class _RecordWithFigure(Record):
    _svg: str | None = None

    def _draw(self) -> str:
        raise NotImplementedError

    def svg(self) -> str:
        """The panels, as an SVG document."""
        if self._svg is None:
            self._svg = self._draw()
        return self._svg

    def save_plot(self, path: str | os.PathLike[str]) -> None:
        """Writes the panels to a file, whose name must end in `.svg`."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError(f"the panels are SVG, so {os.fspath(path)} must end in .svg")
        Path(path).write_text(self.svg(), encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg()


class Result(_RecordWithFigure):
    """One object's score record. A notebook shows it as the six panels of `score --plot`."""

    object_id: str
    status: str
    """`periodic`, `not_periodic` or `insufficient_data`."""
    period_days: float | None
    """The best period, significant or not: look at `status` first."""
    score: float | None
    """How clearly the embedded curve forms a loop, from 0 to 1."""
    false_alarm_probability: float | None
    """The chance that red noise at the same times fits some period as well."""

    def __init__(self, text: str, stored: bytes, assignments: list[str]) -> None:
        super().__init__(parse(text))
        self._stored, self._assignments = stored, assignments

    def _draw(self) -> str:
        return _native.figure(self.object_id, self._stored, _native.Settings(self._assignments))


class SseResult(_RecordWithFigure):
    """What `loopwatch sse` prints. A notebook shows the series, its embedding and the diagram."""

    score: float
    """The length of the longest H1 bar over √3, from 0 to 1."""
    p_value: float | None
    """Only with `shuffles`."""
    h0: NDArray[np.float64]
    h1: NDArray[np.float64]
    embedding: NDArray[np.float64]
    """One row for each vector."""

    def __init__(self, text: str, arrays: dict[str, NDArray[np.float64]], figure: str) -> None:
        super().__init__(parse(text), **arrays)
        self._figure = figure

    def _draw(self) -> str:
        return self._figure
