"""Turns paths, tables and arrays into what the extension module reads."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, get_args

from . import _native, _settings
from ._columns import Column, NotOneDimensional, column_of, is_instance

Array: TypeAlias = Any
"""A list, a NumPy or masked array, a column of a table, a quantity or an astropy `Time`."""

Source: TypeAlias = Any
"""A path, a list of paths, or a table: pandas, astropy, polars, Arrow, NumPy or a dictionary."""

NativeColumns: TypeAlias = list[tuple[str, bytes | list[str | None]]]

Unit: TypeAlias = Literal["magnitude", "difference_flux", "unstated"]
TimeFrame: TypeAlias = Literal["topocentric", "corrected", "unknown"]


@dataclass(frozen=True)
class Input:
    data: list[str] | NativeColumns
    implied: dict[str, str] = field(default_factory=dict)
    """The settings that follow from the types of a table's columns."""

    def assignments(self, settings: Mapping[str, Any]) -> list[str]:
        return _settings.assignments({**settings, **self.implied})

    def with_settings(
        self, settings: Mapping[str, Any]
    ) -> tuple[list[str] | NativeColumns, _native.Settings]:
        return self.data, _native.Settings(self.assignments(settings))


def of_source(source: Source, settings: Mapping[str, Any]) -> Input:
    paths = [source] if isinstance(source, str | os.PathLike) else source
    is_path_list = isinstance(paths, list | tuple) and len(paths) > 0
    if is_path_list and all(isinstance(path, str | os.PathLike) for path in paths):
        return Input([os.path.expanduser(os.fsdecode(path)) for path in paths])

    columns: dict[str, Column] = {}
    arrays = _named_arrays(source)
    for title, values in arrays.items():
        if is_instance(values, "astropy.coordinates", "SkyCoord"):
            columns.setdefault("ra", column_of(values.icrs.ra, title))
            columns.setdefault("dec", column_of(values.icrs.dec, title))
            continue
        try:
            columns[title] = column_of(values, title)
        except NotOneDimensional:
            # It cannot be a time or a value. If it was meant as one, the reader misses that.
            continue
    columns = _of_one_length(columns)

    time = settings.get("format.fields.time") or _typed_time(arrays, columns)
    is_typed = time in columns and columns[time].is_in_days
    implied = {"format.fields.time": time, "format.time": "days"} if is_typed else {}
    if is_typed and columns[time].is_barycentric and "format.time_frame" not in settings:
        implied["format.time_frame"] = "corrected"
    return Input(to_native(_with_units_in_titles(columns)), implied)


def of_arrays(
    arrays: Mapping[str, Array | None], unit: Unit | None, time_frame: TimeFrame | None
) -> tuple[NativeColumns, bool]:
    """The columns, and whether the times are certainly in days."""
    columns = {
        name: column_of(values, name) for name, values in arrays.items() if values is not None
    }
    for name in ("time", "value"):
        if name not in columns:
            raise ValueError(f"{name} must not be None")
    if len(columns["time"]) != len(columns["value"]):
        raise _length_error(columns, "time", "value")
    if columns["time"].unit is not None:
        columns["time"] = replace(columns["time"].to("d", "time"), is_in_days=True)
    if columns["value"].has_unit_like("mag"):
        columns["value"], unit = columns["value"].to("mag", "value"), unit or "magnitude"
    elif unit == "difference_flux":
        columns["value"] = columns["value"].to("nJy", "value")
    for name, wanted in [("error", columns["value"].unit), ("ra", "deg"), ("dec", "deg")]:
        if name in columns:
            columns[name] = columns[name].to(wanted, name)
    if columns["time"].is_barycentric:
        time_frame = time_frame or "corrected"
    for name, word, words in [("unit", unit, Unit), ("time_frame", time_frame, TimeFrame)]:
        if word is not None:
            if word not in get_args(words):
                raise ValueError(f"{name} must be one of {', '.join(get_args(words))}")
            columns[name] = Column([word])
    # Julian dates in days are still told from MJD by their size.
    time = columns["time"]
    is_in_days = time.is_in_days and time.unit is None
    return to_native(_of_one_length(columns)), is_in_days


def to_native(columns: Mapping[str, Column]) -> NativeColumns:
    return [
        (title, column.cells if isinstance(column.cells, list) else column.cells.tobytes())
        for title, column in columns.items()
    ]


def _typed_time(arrays: Mapping[str, Array], columns: Mapping[str, Column]) -> str:
    """The column named `time`, or else the first astropy `Time`."""
    named = [title for title in columns if title.lower() == "time"]
    typed = [title for title in columns if is_instance(arrays.get(title), "astropy.time", "Time")]
    return next(iter(named + typed), "")


def _named_arrays(table: Any) -> dict[str, Array]:
    if is_instance(table, "polars", "LazyFrame"):
        table = table.collect()
    if is_instance(table, "pandas", "Series"):
        table = table.to_frame(table.name or "value")
    if is_instance(table, "pandas", "DataFrame"):
        arrays = {str(title): values for title, values in table.items()}
        for level, name in enumerate(table.index.names):
            values = table.index.get_level_values(level)
            if name is not None or values.dtype.kind in "mM":
                arrays.setdefault("time" if name is None else str(name), values)
        return arrays
    if isinstance(table, Mapping):
        return {str(title): values for title, values in table.items()}
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        titles = dict.fromkeys(title for row in table for title in row)
        return {str(title): [row.get(title) for row in table] for title in titles}
    names = getattr(getattr(table, "dtype", None), "names", None)
    for attribute in ("columns", "column_names", "colnames"):
        names = getattr(table, attribute, names)
    if names is None:
        raise TypeError(
            f"expected a path or a table with named columns, not {type(table).__name__}"
        )
    return {str(name): table[name] for name in getattr(names, "names", names)}


def _of_one_length(columns: Mapping[str, Column]) -> dict[str, Column]:
    """A column of one cell, such as a band or an id, holds for every row."""
    longer = [title for title, column in columns.items() if len(column) != 1]
    rows = len(columns[longer[0]]) if longer else 1
    for title in longer:
        if len(columns[title]) != rows:
            raise _length_error(columns, longer[0], title)
    return {
        title: column if len(column) == rows else column.repeated(rows)
        for title, column in columns.items()
    }


def _length_error(columns: Mapping[str, Column], one: str, other: str) -> ValueError:
    return ValueError(f"{one} has {len(columns[one])} items, but {other} has {len(columns[other])}")


def _with_units_in_titles(columns: Mapping[str, Column]) -> dict[str, Column]:
    """Says the units as a file would, and gives a value and its error the same one."""
    titled: dict[str, Column] = {}
    units: list[Any] = []
    for title, column in columns.items():
        if column.has_unit_like("d"):
            if column.unit != "d":
                title, column = f"{title} (s)", column.to("s", title)
        elif column.has_unit_like("mag"):
            title, column = f"{title} (mag)", column.to("mag", title)
        elif column.has_unit_like("deg"):
            column = column.to("deg", title)
        elif column.unit is not None:
            units.append(column.unit)
            column = column.to(next(filter(column.has_unit_like, units)), title)
        titled[title] = column
    return titled
