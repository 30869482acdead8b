"""The service through a real broker, with transactions, against `replay` on the same messages.

The broker, the sender and the reader of the scores share the machine with it. Rubin's load is made
of real packets of 139 to 300 kB, given new ids and new times: each object comes ten times, first
with up to 400 points of history that are all new, then with one more each time.
"""

import contextlib
import io
import json
import struct
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cluster
import fastavro
import numpy as np
import pandas as pd
from confluent_kafka import Consumer
from confluent_kafka.admin import AdminClient, NewTopic
from harness import QUICK, figure, measure, survey_data

SCALE = 20 if QUICK else 1
RUBIN_RATES = {"mean": 333, "peak": 1100}
SECONDS_AT_A_RATE = 60
BACKLOG = 10_000
"""One visit's alerts, by Rubin's design."""
VISITS = 10


def _long(number: int) -> bytes:
    encoded = io.BytesIO()
    fastavro.schemaless_writer(encoded, "long", number)
    return encoded.getvalue()


def rubin_packets(count: int) -> Iterator[tuple[str, bytes]]:
    """Each with its object's id."""
    lines = survey_data("packets/expected.jsonl").read_text().splitlines()
    real = [
        (record, survey_data(f"packets/{record['file']}").read_bytes())
        for record in map(json.loads, lines)
        if record["framing"] == "confluent" and record["total_mag"] and record["object_id"]
    ]
    # A hundred objects at a time take turns, so that old and new ones mix.
    for number in range(count):
        batch, place = divmod(number, 100 * VISITS)
        visit, member = divmod(place, 100)
        record, packet = real[member % len(real)]
        old_id, old_time = int(record["object_id"]), record["time"]
        new_id, new_time = old_id + 100 * batch + member, old_time + 2.93 * visit
        head = packet[:1000].replace(_long(old_id), _long(new_id))
        head = head.replace(struct.pack("d", old_time), struct.pack("d", new_time))
        yield str(new_id), b"".join((head, memoryview(packet)[1000:]))


@contextlib.contextmanager
def _site(prefix: str, *options: object) -> Iterator[tuple[str, cluster.Service]]:
    """A broker of its own, so that no run fills the disk."""
    with cluster.broker() as address:
        admin = AdminClient({"bootstrap.servers": address})
        admin.create_topics([NewTopic(prefix, 6)])[prefix].result()
        with cluster.service(address, prefix, *options) as service:
            yield address, service


def _compare(label: str, service_seconds: float, replay_seconds: float) -> None:
    times = f"{1e6 * service_seconds:.0f} us against {1e6 * replay_seconds:.0f} us"
    figure(
        f"{label}, processor time over replay's",
        f"{service_seconds / replay_seconds:7.2f} x   ({times})",
    )


def _arrivals(address: str, count: int) -> dict[str, list[float]]:
    """When each object's scores reach a reader that sees only what is committed."""
    settings = {"group.id": "bench", "auto.offset.reset": "earliest", "fetch.wait.max.ms": 20}
    consumer = Consumer({"bootstrap.servers": address, **settings})
    consumer.subscribe(["rubin.scores"])
    arrivals: dict[str, list[float]] = {}
    deadline = time.monotonic() + cluster.PATIENCE_SECONDS
    while count > 0 and time.monotonic() < deadline:
        for message in consumer.consume(1000, 0.02):
            arrivals.setdefault(message.key().decode(), []).append(time.time())
            count -= 1
    consumer.close()
    return arrivals


def rubin() -> None:
    """At each rate; and as fast as it goes, out of a backlog."""
    schemas = f"format.schemas.folder={survey_data('packets/rubin/schemas')}"
    with tempfile.TemporaryDirectory() as folder:
        sample = 4000 // SCALE
        for number, (_, packet) in enumerate(rubin_packets(sample)):
            (Path(folder) / f"{number:06}.bin").write_bytes(packet)
        usage = measure("replay", "--emit", "all", "--threads", 1, "--set", schemas, folder)
    replayed = usage.processor_seconds / sample

    for name, rate in RUBIN_RATES.items():
        count = rate * SECONDS_AT_A_RATE // SCALE
        with _site("rubin", "--set", schemas) as (address, service), ThreadPoolExecutor() as pool:
            reading, before = pool.submit(_arrivals, address, count), service.processor_seconds()
            # Keyed, an object's packets stay in order, so each adds a point and gets a score.
            due = cluster.send(address, "rubin", rubin_packets(count), rate)
            arrivals, used = reading.result(), service.processor_seconds() - before
            peak = service.metric("process_resident_memory_bytes") / (1 << 20)
        last = max(times[-1] for times in arrivals.values())
        delays = [
            arrivals[key].pop(0) - sent
            for (key, _), sent in zip(rubin_packets(count), due, strict=True)
        ]
        median, tail = np.quantile(delays, [0.5, 0.99])
        _compare(f"Rubin's {name}, {rate} a second", used / count, replayed)
        figure(
            "  alerts a second, to the last score",
            f"{count / (last - due[0]):,.0f}, in {peak:.0f} MiB",
        )
        figure(
            "  delay from sending to reading the score",
            f"{median:.2f} s median, {tail:.2f} s at 99%",
        )

    with cluster.broker() as address:
        count, start = RUBIN_RATES["peak"] * SECONDS_AT_A_RATE // SCALE, time.monotonic()
        cluster.send(address, "rubin", rubin_packets(count))
        alone = count / (time.monotonic() - start)
        figure("the sender and the broker alone, alerts a second", f"{alone:,.0f}")

    with cluster.broker() as address:
        count = BACKLOG // SCALE
        cluster.send(address, "rubin", rubin_packets(count))
        with cluster.service(address, "rubin", "--set", schemas) as service:
            start, done = (
                time.monotonic(),
                service.metric('loopwatch_messages_total{stage="score"}'),
            )
            service.wait_for(count)
            figure(
                "Rubin out of a backlog, alerts a second",
                f"{(count - done) / (time.monotonic() - start):,.0f}",
            )


def ztf_suite() -> None:
    """A row is a message, at Rubin's peak rate: the most state written for the least input."""
    rows = pd.read_csv(survey_data("lightcurves/ztf/observations.csv"))
    rows = rows[rows.object_id.isin(rows.object_id.unique()[:: 4 * SCALE])]
    lines = rows.to_json(orient="records", lines=True).splitlines()
    with tempfile.NamedTemporaryFile("w") as file:
        print(*lines, sep="\n", file=file, flush=True)
        replayed = measure("replay", "--emit", "all", "--threads", 1, file.name).processor_seconds
    with _site("ztf") as (address, service):
        before = service.processor_seconds()
        cluster.send(
            address,
            "ztf",
            zip(rows.object_id, map(str.encode, lines), strict=True),
            RUBIN_RATES["peak"],
        )
        service.wait_for(len(lines))
        _compare(
            "the ztf suite's rows",
            (service.processor_seconds() - before) / len(lines),
            replayed / len(lines),
        )


if __name__ == "__main__":
    ztf_suite()
    rubin()
