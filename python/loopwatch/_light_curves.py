"""Whole light curves: the commands `score`, `replay`, `decode` and `simulate`."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _inputs, _native, _settings
from ._inputs import Array, Input, NativeColumns, Source, TimeFrame, Unit
from ._records import Record, Result, parse

# The first columns of a table of observations. Any others follow in alphabetical order.
_FIRST_COLUMNS = ("object_id", "time", "band", "value", "error", "magnitude", "unit", "ra", "dec")


def score(
    time: Array | Source,
    value: Array | None = None,
    error: Array | None = None,
    band: Array | None = None,
    *,
    unit: Unit | None = None,
    ra: float | None = None,
    dec: float | None = None,
    time_frame: TimeFrame | None = None,
    **settings: Any,
) -> Result:
    """Says whether one light curve is periodic, as `loopwatch score` does.

    Parameters
    ----------
    time
        MJD or other days, Julian dates, datetimes, a quantity or an astropy `Time`. Or, with no
        `value`, a table or a path that holds one object.
    value
        Magnitudes, fluxes or any other measurements. Masked and NaN rows are left out.
    error, band
        The standard errors and the filters: one for each row, or one for all.
    unit
        What the values are. A quantity in magnitudes needs none. `difference_flux` is in nJy.
    ra, dec
        The position, in degrees or as angles.
    time_frame
        With a position, times that look like MJD or JD are taken as `topocentric`, and the analysis
        corrects them to the barycentre. Give `corrected` if they are HJD or BJD already.
    **settings
        Any key of the config's `analysis` section, such as `min_period_days=0.01`; a section as a
        dictionary, such as `window={"max_bands": 8}`; or an input flag of the command, such as
        `time_column="hjd"`, `time_format="btjd"` or `object_id="RR Lyr"`.

    Returns
    -------
    The score record. Look at its `status` before its `period_days`.
    """
    keys = _settings.by_key({**settings, "time_frame": time_frame})
    if value is not None:
        arrays = {"time": time, "value": value, "error": error, "band": band, "ra": ra, "dec": dec}
        columns, is_in_days = _inputs.of_arrays(arrays, unit, time_frame)
        given = Input(columns, {"format.time": "days"} if is_in_days else {})
    elif all(argument is None for argument in (error, band, unit, ra, dec)):
        given = _inputs.of_source(time, keys)
    else:
        raise ValueError("error, band, unit, ra and dec go with arrays, not a table")
    results = _score(given, keys, threads=1, only_one=True)
    if not results:
        raise ValueError("the input holds no observations: every row is missing, masked or flagged")
    return results[0]


def score_all(source: Source, *, threads: int | None = None, **settings: Any) -> list[Result]:
    """Scores every object of a table or of some files, in the order in which they appear.

    `threads` is one for each core by default. `settings` are as for `score`.
    """
    keys = _settings.by_key(settings)
    return _score(_inputs.of_source(source, keys), keys, _settings.thread_count(threads), False)


def replay(
    source: Source,
    *,
    emit: Literal["alerts", "all", "final"] = "alerts",
    order: Literal["time", "given"] = "time",
    muted: Source | None = None,
    threads: int | None = None,
    **settings: Any,
) -> list[Record]:
    """Feeds observations to the engine one by one, as `loopwatch replay` does.

    Parameters
    ----------
    source
        A pandas, astropy, polars, Arrow or NumPy table, a dictionary of columns, a path, or a list
        of paths. Columns are found by their usual names, as in a file.
    emit
        `alerts` returns only alerts. `all` adds a score for each message, and `final` adds each
        object's last score.
    order
        Whether the messages are sorted by time, or taken as given.
    muted
        An archive to load first. It raises no alerts.
    threads
        One for each core by default. The records are the same with any number.
    **settings
        As for `score`. `known="vsx.csv"` marks the alerts of the variables in that list.
    """
    keys = _settings.by_key(settings)
    live = _inputs.of_source(source, keys).with_settings(keys)
    archive = None if muted is None else _inputs.of_source(muted, keys).with_settings(keys)
    records = _native.replay(live, archive, emit, order, _settings.thread_count(threads))
    return [parse(record) for record in records]


def read(source: Source, **settings: Any) -> NDArray[np.void]:
    """Returns the observations that Loopwatch reads from files, as `loopwatch decode` prints them.

    The result is a NumPy structured array with a row for each observation, in which a missing
    number is NaN. `pandas.DataFrame(table)` and `astropy.table.Table(table)` both take it, and so
    do `score` and `replay`. `settings` are as for `score`.
    """
    keys = _settings.by_key(settings)
    return _table(_native.read(*_inputs.of_source(source, keys).with_settings(keys)))


def simulate(objects: int = 11, nights: int = 200, seed: int = 4) -> NDArray[np.void]:
    """Returns the sample light curves of `loopwatch simulate`, as a table like `read`'s.

    An object's id says what it is. Those named `agn`, `supernova` and `constant` are not periodic.
    """
    objects = _settings.whole_number("objects", objects, 1, 1_000_000)
    nights = _settings.whole_number("nights", nights, 1, 36_500)
    seed = _settings.whole_number("seed", seed, 0, 2**64 - 1)
    return _table(_native.simulate(objects, nights, seed))


def _score(given: Input, keys: dict[str, Any], threads: int | None, only_one: bool) -> list[Result]:
    assignments = given.assignments(keys)
    scored = _native.score(given.data, _native.Settings(assignments), threads, only_one)
    return [Result(text, stored, assignments) for text, stored in scored]


def _table(columns: NativeColumns) -> NDArray[np.void]:
    arrays: dict[str, NDArray[Any]] = {title: np.empty(0) for title in _FIRST_COLUMNS}
    for title, cells in sorted(columns, key=lambda column: column[0]):
        if isinstance(cells, list):
            arrays[title] = np.array([cell or "" for cell in cells], dtype=str)
        else:
            arrays[title] = np.frombuffer(cells).astype(np.uint32 if title == "field" else float)
    table = np.empty(len(arrays["time"]), [(title, array.dtype) for title, array in arrays.items()])
    for title, array in arrays.items():
        table[title] = array
    return table
