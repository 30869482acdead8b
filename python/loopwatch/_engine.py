"""The streaming engine, for code that has its own source of messages."""

from typing import Any

from . import _inputs, _native, _settings
from ._inputs import Array, TimeFrame, Unit
from ._records import Record, Result, parse


class Engine:
    """Keeps each object's light curve in memory, and judges it again at every update.

    This is what the service does with each message. `settings` are as for `score` and `replay`.
    Threads may share an engine, but it does one update at a time.

    >>> engine = Engine()
    >>> score, alerts = engine.update("star", 60000.2, 15.44, 0.02, "g")
    >>> score.status, alerts
    ('insufficient_data', [])
    """

    def __init__(self, **settings: Any) -> None:
        self._assignments = _settings.assignments(_settings.by_key(settings))
        self._native = _native.Engine(_native.Settings(self._assignments))

    def update(
        self,
        object_id: str | int,
        time: Array,
        value: Array,
        error: Array | None = None,
        band: Array | None = None,
        *,
        unit: Unit | None = None,
        ra: float | None = None,
        dec: float | None = None,
        time_frame: TimeFrame | None = None,
        muted: bool = False,
    ) -> tuple[Record | None, list[Record]]:
        """Adds one observation, or arrays of them, as one message.

        The arguments are as for `score`. Observations that the object already has are ignored.
        A `muted` message changes the object's status but raises no alert.

        Returns the object's score and the alerts that this message raised. The score is None only
        while the object has no observation at all.
        """
        arrays = {"time": time, "value": value, "error": error, "band": band, "ra": ra, "dec": dec}
        columns, is_in_days = _inputs.of_arrays(arrays, unit, time_frame)
        score, alerts = self._native.update(str(object_id), columns, is_in_days, bool(muted))
        return None if score is None else parse(score), [parse(alert) for alert in alerts]

    def result(self, object_id: str | int) -> Result:
        """The object's last score, with its panels. An unknown id raises `KeyError`."""
        found = self._native.result(str(object_id))
        if found is None:
            raise KeyError(object_id)
        return Result(*found, self._assignments)

    def forget(self, object_id: str | int) -> None:
        """Drops an object, if there is one with this id, and frees its memory."""
        self._native.forget(str(object_id))

    def object_ids(self) -> list[str]:
        """The ids of all objects, sorted."""
        return sorted(self._native.object_ids())
