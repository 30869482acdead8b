"""Turns any one-dimensional array into numbers or text.

astropy, pandas, polars and pyarrow are never imported here. Their objects can exist only if the
caller has imported them.
"""

import datetime
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Column:
    cells: NDArray[np.float64] | list[str | None]
    """A missing or masked cell is NaN or None. Integers are text, so that long ids stay exact."""
    unit: Any = None
    """An astropy unit."""
    is_in_days: bool = False
    """Whether these were typed times, which are now MJD or days from some origin."""
    is_barycentric: bool = False

    def __len__(self) -> int:
        return len(self.cells)

    def numbers(self, name: str) -> NDArray[np.float64]:
        try:
            return np.asarray(self.cells, dtype=np.float64)
        except ValueError as error:
            raise ValueError(f"{name} must be numbers: {error}") from None

    def to(self, unit: Any, name: str) -> "Column":
        """In another unit. An error in magnitudes needs no zero point."""
        if self.unit is None or unit is None or self.unit == unit:
            return self
        try:
            return replace(self, cells=self.unit.to(unit, self.numbers(name)), unit=unit)
        except ValueError as error:
            raise ValueError(f"{name} is in the wrong unit: {error}") from None

    def has_unit_like(self, unit: Any) -> bool:
        return self.unit is not None and bool(self.unit.is_equivalent(unit))

    def repeated(self, rows: int) -> "Column":
        cells = self.cells
        return replace(self, cells=cells * rows if isinstance(cells, list) else cells.repeat(rows))


class NotOneDimensional(ValueError):
    pass


def is_instance(value: Any, module: str, *names: str) -> bool:
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, n) for n in names))


def column_of(values: Any, name: str) -> Column:
    """A scalar gives a column of one cell."""
    if isinstance(values, list | tuple) and values:
        if is_instance(values[0], "astropy.time", "Time", "TimeDelta"):
            values = type(values[0])(values)
        elif is_instance(values[0], "astropy.units", "Quantity"):
            values = sys.modules["astropy.units"].Quantity(values)
        else:
            return _of_objects(list(values), name)

    if is_instance(values, "astropy.time", "TimeDelta"):
        return replace(_of_array(values.jd, name), is_in_days=True)
    if is_instance(values, "astropy.time", "Time"):
        # Barycentric times stay on their own scale.
        is_barycentric = values.scale in ("tdb", "tcb")
        time = values if is_barycentric or values.scale == "local" else values.utc
        return replace(_of_array(time.mjd, name), is_in_days=True, is_barycentric=is_barycentric)
    if is_instance(values, "pandas", "Series", "Index"):
        if values.dtype.kind == "f":
            return Column(values.to_numpy(dtype=np.float64, na_value=np.nan))
        cells = zip(values.tolist(), values.isna().tolist(), strict=True)
        return _of_objects([None if is_missing else cell for cell, is_missing in cells], name)
    # NumPy would turn their integers into floats if one were missing.
    if is_instance(values, "polars", "Series") and not values.dtype.is_float():
        return _of_objects(values.to_list(), name)
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        if not sys.modules["pyarrow"].types.is_floating(values.type):
            return _of_objects(values.to_pylist(), name)
        values = values.to_numpy(zero_copy_only=False)
    return replace(_of_array(values, name), unit=_unit_of(values))


def _unit_of(values: Any) -> Any:
    unit: Any = getattr(values, "unit", None)
    if is_instance(unit, "astropy.units", "MagUnit"):
        return unit.function_unit
    is_known = not is_instance(unit, "astropy.units", "UnrecognizedUnit")
    return unit if is_known and is_instance(unit, "astropy.units", "UnitBase") else None


def _of_array(values: Any, name: str) -> Column:
    array = np.atleast_1d(np.asarray(getattr(values, "unmasked", values)))
    if array.ndim != 1 or array.dtype.names:
        raise NotOneDimensional(f"{name} must be one-dimensional, but has the shape {array.shape}")
    mask = np.broadcast_to(getattr(values, "mask", False), array.shape)
    if array.dtype.kind in "fm":
        is_duration = array.dtype.kind == "m"
        numbers = array / _DAY if is_duration else array.astype(np.float64)
        return Column(np.where(mask, np.nan, numbers), is_in_days=is_duration)
    cells = (np.datetime_as_string(array) if array.dtype.kind == "M" else array).tolist()
    masked = zip(cells, mask.tolist(), strict=True)
    return _of_objects([None if is_masked else cell for cell, is_masked in masked], name)


def _of_objects(cells: list[Any], name: str) -> Column:
    cells = [None if cell is np.ma.masked else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if any(issubclass(kind, list | tuple | dict | np.ndarray) for kind in kinds):
        raise NotOneDimensional(f"{name} must be one-dimensional")
    if kinds and all(issubclass(kind, float | np.floating) for kind in kinds):
        return Column(np.array(cells, dtype=np.float64))
    if kinds and all(issubclass(kind, datetime.timedelta) for kind in kinds):
        days = [None if cell is None else cell / datetime.timedelta(days=1) for cell in cells]
        return Column(np.array(days, dtype=np.float64), is_in_days=True)
    return Column([_text(cell) for cell in cells])


def _text(cell: Any) -> str | None:
    if cell is None or (isinstance(cell, float) and np.isnan(cell)):
        return None
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
