"""The service through a real broker, with transactions, against `replay` on the same messages.

The broker, the sender and the reader of the scores share the machine with it. Rubin's load is made
of real packets of 139 to 300 kB, given new ids and new times: each object comes ten times, first
with up to 400 points of history that are all new, then with one more each time.
"""

import contextlib
import io
import json
import os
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


def rubin_packets(numbers: range, *, whole: bool = True) -> Iterator[tuple[str, bytes]]:
    """Each with its object's id. Unless `whole`, only its first bytes."""
    lines = survey_data("packets/expected.jsonl").read_text().splitlines()
    real = [
        (record, survey_data(f"packets/{record['file']}").read_bytes())
        for record in map(json.loads, lines)
        if record["framing"] == "confluent" and record["total_mag"] and record["object_id"]
    ]
    # A hundred objects at a time take turns, so that old and new ones mix.
    for number in numbers:
        batch, place = divmod(number, 100 * VISITS)
        visit, member = divmod(place, 100)
        record, packet = real[member % len(real)]
        old_id, old_time = int(record["object_id"]), record["time"]
        new_id, new_time = old_id + 100 * batch + member, old_time + 2.93 * visit
        head = packet[:1000].replace(_long(old_id), _long(new_id))
        head = head.replace(struct.pack("d", old_time), struct.pack("d", new_time))
        yield str(new_id), b"".join((head, memoryview(packet)[1000:])) if whole else head


@contextlib.contextmanager
def _site(prefix: str, *options: object) -> Iterator[tuple[cluster.Broker, cluster.Service]]:
    """A broker of its own, so that no run fills the disk."""
    with cluster.broker() as broker:
        admin = AdminClient({"bootstrap.servers": broker.address})
        admin.create_topics([NewTopic(prefix, 6)])[prefix].result()
        with cluster.service(broker.address, prefix, *options) as service:
            yield broker, service


def _compare(label: str, service_seconds: float, replay_seconds: float) -> None:
    times = f"{1e6 * service_seconds:.0f} us against {1e6 * replay_seconds:.0f} us"
    figure(
        f"{label}, processor time over replay's",
        f"{service_seconds / replay_seconds:7.2f} x   ({times})",
    )


def _arrivals(consumer: Consumer, count: int) -> dict[str, list[float]]:
    """When each object's scores reach a reader that sees only what is committed."""
    arrivals: dict[str, list[float]] = {}
    deadline = time.monotonic() + cluster.PATIENCE_SECONDS
    while count > 0 and time.monotonic() < deadline:
        for message in consumer.consume(1000, 0.02):
            arrivals.setdefault(message.key().decode(), []).append(time.time())
            count -= 1
    return arrivals


def _delays(
    broker: cluster.Broker, consumer: Consumer, numbers: range, rate: int
) -> tuple[list[float], float]:
    """Of each packet, from when it was due until its score was read; and the seconds for all."""
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(_arrivals, consumer, len(numbers))
        # Keyed, an object's packets stay in order, so each adds a point and gets a score.
        due = cluster.send(broker.address, "rubin", rubin_packets(numbers), rate)
        arrivals = reading.result()
    seconds = max(times[-1] for times in arrivals.values()) - due[0]
    keys = (key for key, _ in rubin_packets(numbers, whole=False))
    return [arrivals[key].pop(0) - sent for key, sent in zip(keys, due, strict=True)], seconds


def _replay_seconds(schemas: str) -> float:
    """For one packet."""
    with tempfile.TemporaryDirectory() as folder:
        sample = 4000 // SCALE
        for number, (_, packet) in enumerate(rubin_packets(range(sample))):
            (Path(folder) / f"{number:06}.bin").write_bytes(packet)
        usage = measure("replay", "--emit", "all", "--threads", 1, "--set", schemas, folder)
    return usage.processor_seconds / sample


def rubin_at_each_rate(schemas: str) -> None:
    """The peak follows the mean, as in a night. So it meets a broker that Java has compiled."""
    replayed, numbers = _replay_seconds(schemas), range(0)
    with _site("rubin", "--set", schemas) as (broker, service):
        settings = {"group.id": "bench", "auto.offset.reset": "earliest", "fetch.wait.max.ms": 20}
        consumer = Consumer({"bootstrap.servers": broker.address, **settings})
        consumer.subscribe(["rubin.scores"])
        processes = (service.pid, broker.pid, os.getpid())
        for name, rate in RUBIN_RATES.items():
            count = rate * SECONDS_AT_A_RATE // SCALE
            numbers = range(numbers.stop, numbers.stop + count)
            before = np.array([cluster.processor_seconds(pid) for pid in processes])
            delays, seconds = _delays(broker, consumer, numbers, rate)
            after = np.array([cluster.processor_seconds(pid) for pid in processes])
            ours, brokers, clients = (after - before) / count
            memory = service.metric("process_resident_memory_bytes") / (1 << 20)
            median, tail = np.quantile(delays, [0.5, 0.99])
            _compare(f"Rubin's {name}, {rate} a second", ours, replayed)
            figure(
                "  the broker's time, and the sender's and reader's",
                f"{1e6 * brokers:.0f} us and {1e6 * clients:.0f} us",
            )
            figure(
                "  alerts a second, to the last score",
                f"{count / seconds:,.0f}, in {memory:.0f} MiB",
            )
            figure(
                "  delay from sending to reading the score",
                f"{median:.2f} s median, {tail:.2f} s at 99%",
            )
        consumer.close()


def rubin_backlog(schemas: str) -> None:
    """As fast as it goes, with nothing being sent."""
    with cluster.broker() as broker:
        count = BACKLOG // SCALE
        cluster.send(broker.address, "rubin", rubin_packets(range(count)))
        with cluster.service(broker.address, "rubin", "--set", schemas) as service:
            start = time.monotonic()
            done = service.metric('loopwatch_messages_total{stage="score"}')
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
    with _site("ztf") as (broker, service):
        before = service.processor_seconds()
        cluster.send(
            broker.address,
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
    schema_setting = f"format.schemas.folder={survey_data('packets/rubin/schemas')}"
    rubin_at_each_rate(schema_setting)
    rubin_backlog(schema_setting)
