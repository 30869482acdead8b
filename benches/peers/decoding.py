"""Real packets, from their bytes in memory, against fastavro.

fastavro gives every field as a Python object. Loopwatch skips the fields that it does not need, and
its time includes turning the rest into observations.
"""

import io
import json
from functools import partial
from pathlib import Path
from typing import Any

import fastavro
from harness import QUICK, best_seconds, kernel, ratio, survey_data

FRAMING_BYTES = 5


def _containers(packets: list[bytes]) -> None:
    for packet in packets:
        list(fastavro.reader(io.BytesIO(packet)))


def _datums(datums: list[tuple[bytes, Any]]) -> None:
    for datum, schema in datums:
        fastavro.schemaless_reader(io.BytesIO(datum), schema)


def _unwrap(packet: bytes) -> tuple[bytes, Any]:
    """A container's one datum, and its schema."""
    block = next(fastavro.block_reader(io.BytesIO(packet)))
    return block.bytes_.getvalue(), fastavro.parse_schema(block.writer_schema)


def _ours(files: list[Path], schemas: Path) -> float:
    request = {"time_decoding": [list(map(str, files)), str(schemas), 2.0]}
    return float(kernel("method", request=request)) / len(files)


def main() -> None:
    """Prints a ratio for each survey."""
    schemas = survey_data("packets/rubin/schemas")
    files = sorted(survey_data("packets/ztf").glob("*/*.avro"))[:: 40 if QUICK else 1]
    packets, ours = [file.read_bytes() for file in files], _ours(files, schemas)
    seconds = best_seconds(partial(_containers, packets))
    ratio(f"{len(files)} ZTF packets, against fastavro's reader", seconds / len(files), ours)
    seconds = best_seconds(partial(_datums, list(map(_unwrap, packets))))
    ratio("  with its schemas parsed beforehand", seconds / len(files), ours)

    rubin = survey_data("packets/rubin")
    files = sorted([*rubin.glob("rewrapped_from_fink/*.bin"), *rubin.glob("boom/*.avro")])
    datums = []
    for packet in map(Path.read_bytes, files):
        text = (schemas / f"{int.from_bytes(packet[:FRAMING_BYTES])}.avsc").read_text()
        datums.append((packet[FRAMING_BYTES:], fastavro.parse_schema(json.loads(text))))
    seconds = best_seconds(partial(_datums, datums))
    label = f"{len(files)} Rubin packets, schemas parsed beforehand"
    ratio(label, seconds / len(files), _ours(files, schemas))


if __name__ == "__main__":
    main()
