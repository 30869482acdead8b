"""Turns keyword arguments into the `KEY=VALUE` of the command's `--set`."""

import json
import operator
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_SECTIONS = ("analysis", "window", "format", "known")

# The keywords that stand for the command's flags of the same names.
_FLAGS = {
    "id_column": "format.fields.object_id",
    "time_column": "format.fields.time",
    "value_column": "format.fields.value",
    "error_column": "format.fields.error",
    "band_column": "format.fields.band",
    "object_id": "format.object_id",
    "time_format": "format.time",
    "time_frame": "format.time_frame",
    "decimal_mark": "format.decimal_mark",
    "schemas": "format.schemas.folder",
    "known": "known.files",
}

_UNITS = {"_days": "d", "_seconds": "s", "_arcsec": "arcsec"}


def by_key(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under their dotted keys. Any other keyword is a key of `analysis`."""
    settings: dict[str, Any] = {}
    for name, value in keywords.items():
        if name in _SECTIONS and isinstance(value, Mapping):
            settings.update(_flatten(name, value))
        elif name == "known" and isinstance(value, str | os.PathLike):
            settings[_FLAGS[name]] = [value]
        elif name in _FLAGS:
            if value is not None:
                settings[_FLAGS[name]] = value
        else:
            settings[name if name in _SECTIONS else f"analysis.{name}"] = value
    return settings


def assignments(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key}={_text(key, value)}" for key, value in settings.items()]


def whole_number(name: str, value: int, least: int, most: int = 2**31 - 1) -> int:
    number = operator.index(value)
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most}")
    return number


def thread_count(threads: int | None) -> int | None:
    return None if threads is None else whole_number("threads", threads, 1, 1024)


def _flatten(prefix: str, section: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        if isinstance(value, Mapping):
            yield from _flatten(f"{prefix}.{name}", value)
        else:
            yield f"{prefix}.{name}", value


def _text(key: str, value: Any) -> str:
    if value is None:
        return "null"
    if hasattr(value, "to_value"):
        unit = next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), "")
        return repr(float(value.to_value(unit)))
    if isinstance(value, list | tuple | np.ndarray):
        return json.dumps([_text(key, item) for item in value], ensure_ascii=False)
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
