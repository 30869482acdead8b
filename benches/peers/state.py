"""The store on disk beside the store in memory, with one and with ten million objects.

Objects begin with five points. Updates go to objects chosen at random, after the store's files have
been dropped from the system's page cache. The broker does not compact meanwhile, so that it leaves
the cores to the service.

BENCH_BASELINE may name another release's binary, whose bytes an update are then shown too.
"""

import json
import math
import os
import random
import signal
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import cluster
from confluent_kafka.admin import AdminClient, NewTopic
from harness import QUICK, figure

SCALE = 50 if QUICK else 1
SIZES = (1_000_000 // SCALE, 10_000_000 // SCALE)
BARE_UPDATES = 1_000_000 // SCALE
"""Enough for every partition to flush several times, and to merge about once."""
ALERTS = 10_000 // SCALE
LOAD_SECONDS = 3600
PAGES = ("/objects", "/objects?status=periodic", "/objects/{id}", "/objects?q=123&sort=time")
SCORED = 'loopwatch_messages_total{stage="score"}'

generator = random.Random(1)


def object_id(number: int) -> str:
    """Shaped like Rubin's, and in no order."""
    return str(10**17 + number * 61_803_398_874_989_487 % 10**17)


def new_objects(numbers: range) -> Iterator[tuple[None, bytes]]:
    """Many to a message, which is quicker to send."""
    rows = ",".join(
        f'{{"object_id":"ID","time":{60_000 + day},"band":"g","value":{day}}}' for day in range(5)
    )
    for start in range(0, len(numbers), 200):
        some = numbers[start : start + 200]
        objects = ",".join(rows.replace("ID", object_id(number)) for number in some)
        yield None, f"[{objects}]".encode()


def bare_updates(size: int, count: int) -> Iterator[tuple[str, bytes]]:
    """One more point, for an object too short to analyse: the least work beside the store's."""
    for _ in range(count):
        point = f'{{"time":{60_005 + 100 * generator.random()},"band":"g","value":1}}'
        yield object_id(generator.randrange(size)), point.encode()


def light_curve(times: Iterable[float], amplitude: float) -> bytes:
    """Noise, and a period of 5.3 days."""
    values = ((t, amplitude * math.sin(t / 5.3 * math.tau) + generator.gauss()) for t in times)
    return json.dumps(
        [{"time": t, "band": "g", "value": v, "error": 1} for t, v in values]
    ).encode()


def alerts(size: int) -> Iterator[tuple[str, bytes]]:
    """With 40 points of history, so that the object is analysed. A tenth are periodic."""
    for number in range(ALERTS):
        times = (60_005 + 100 * generator.random() for _ in range(40))
        yield object_id(generator.randrange(size)), light_curve(times, 10 * (number % 10 == 0))


def cost(address: str, service: cluster.Service, messages: Iterable[tuple[str, bytes]]) -> float:
    """The processor time of one message, with the merges that follow."""
    scored, before = service.metric(SCORED), service.processor_seconds()
    count = len(cluster.send(address, "state", messages))
    service.wait_for(int(scored) + count)
    wait_until_idle(service)
    return (service.processor_seconds() - before) / count


def costs(address: str, service: cluster.Service, size: int) -> tuple[float, float]:
    """Of a bare update, and of an alert."""
    bare = cost(address, service, bare_updates(size, BARE_UPDATES))
    return bare, cost(address, service, alerts(size))


def wait_until_idle(service: cluster.Service) -> None:
    """Until it has used almost no processor time for a second."""
    used = -1.0
    while (now := service.processor_seconds()) - used > 0.05:
        used = now
        time.sleep(1)


def peak_mib(service: cluster.Service) -> float:
    """The most resident memory so far."""
    status = Path(f"/proc/{service.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def drop_from_page_cache(folder: Path) -> int:
    """Returns the size of the files."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    for path in files:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return sum(path.stat().st_size for path in files)


def compare(address: str, folder: Path, numbers: range) -> None:
    """Adds objects, and then measures both stores."""
    size = numbers.stop
    with cluster.service(address, "state", "--state-dir", folder) as service:
        cluster.send(address, "state", new_objects(numbers))
        cluster.wait_until(lambda: service.metric("loopwatch_objects{") >= size, LOAD_SECONDS)
        wait_until_idle(service)
        disk_mib = drop_from_page_cache(folder) / (1 << 20)
        on_disk = costs(address, service, size)
        figure(f"{size:,} objects on disk", f"{disk_mib:.0f} MiB of files")
        for page in PAGES:
            start = time.monotonic()
            service.get(page.format(id=object_id(7)))
            figure(f"  {page}", f"{time.monotonic() - start:.3f} s")
        figure("  peak resident memory", f"{peak_mib(service):.0f} MiB")
        cluster.send(address, "state", bare_updates(size, BARE_UPDATES // 10))
        os.kill(service.pid, signal.SIGKILL)
        killed = time.monotonic()
    with cluster.service(address, "state", "--state-dir", folder) as service:
        cluster.send(address, "state", bare_updates(size, 100))
        service.wait_for(1)
        records = service.metric("loopwatch_restored_records_total")
        seconds = time.monotonic() - killed
        figure("  from kill -9 to scoring", f"{seconds:.1f} s, with {records:,.0f} records read")
        wait_until_idle(service)
    with cluster.service(address, "state") as service:
        seconds = service.metric("loopwatch_restore_duration_seconds_sum")
        wait_until_idle(service)
        in_memory = costs(address, service, size)
        figure("  in memory instead", f"{peak_mib(service):.0f} MiB, restored in {seconds:.1f} s")
    for label, disk, memory in zip(("a bare update", "an alert"), on_disk, in_memory, strict=True):
        times = f"{1e6 * disk:.1f} us against {1e6 * memory:.1f} us"
        figure(f"  {label}, on disk over in memory", f"{disk / memory:7.2f} x   ({times})")


def changelog_bytes(address: str, prefix: str, binary: Path | None = None) -> float:
    """Of one more point for an object of 1,000, each in a transaction of its own."""
    objects, rounds = 200 // min(SCALE, 10), 10
    curves = [
        sorted(60_000 + 1000 * generator.random() for _ in range(1000)) for _ in range(objects)
    ]
    batches = [curves] + [
        [[61_001.0 + night + generator.random()] for _ in curves] for night in range(rounds)
    ]
    written: list[float] = []
    with cluster.service(address, prefix, binary=binary) as service:
        for batch in batches:
            messages = ((object_id(n), light_curve(times, n % 2)) for n, times in enumerate(batch))
            cluster.send(address, prefix, messages)
            service.wait_for(objects * (len(written) + 1))
            written.append(service.metric("loopwatch_state_written_bytes_total"))
    return (written[-1] - written[0]) / (objects * rounds)


def main() -> None:
    """Everything, on one broker."""
    with cluster.broker() as broker, tempfile.TemporaryDirectory() as folder:
        address = broker.address
        later = {"cleanup.policy": "compact", "min.compaction.lag.ms": "86400000"}
        topics = [NewTopic(f"state.{name}", 6, config=later) for name in ("state", "scores")]
        topics += [NewTopic(name, 6) for name in ("state", "ours", "baseline")]
        admin = AdminClient({"bootstrap.servers": address})
        for created in admin.create_topics(topics).values():
            created.result()
        ours = changelog_bytes(address, "ours")
        figure("changelog bytes an update, at 1,000 points", f"{ours:,.0f}")
        if baseline := os.environ.get("BENCH_BASELINE"):
            theirs = changelog_bytes(address, "baseline", Path(baseline))
            figure("  the baseline's", f"{theirs:,.0f}, or {theirs / ours:.1f} times as many")
        for start, size in zip((0, *SIZES), SIZES, strict=False):
            compare(address, Path(folder), range(start, size))


if __name__ == "__main__":
    main()
