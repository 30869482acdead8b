"""The store on disk beside the store in memory, with one and with ten million objects.

Two instances hold the same objects, which begin with five points. They take turns at the same
updates of objects in random order, so that a change in the machine's speed affects both alike.
Before each turn the store's files are either read into the system's page cache or dropped from it.
The broker does not compact meanwhile, so that it leaves the cores to the service.

BENCH_BASELINE may name another release's binary, whose bytes an update are then shown too.
"""

import contextlib
import itertools
import json
import math
import os
import random
import signal
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cluster
from confluent_kafka.admin import AdminClient, NewTopic
from harness import QUICK, figure

SCALE = 50 if QUICK else 1
SIZES = (1_000_000 // SCALE, 10_000_000 // SCALE)
TURNS = 2 if QUICK else 10
BARE_UPDATES = 200_000 // SCALE
"""In a turn. Ten turns are enough for every partition to flush four times, and so to merge."""
ALERTS = 1_000 // min(SCALE, 10)
LOAD_SECONDS = 3600
PAGES = ("/objects", "/objects?status=periodic", "/objects/{id}", "/objects?q=123&sort=time")
SCORED = 'loopwatch_messages_total{stage="score"}'

Messages = list[tuple[str, bytes]]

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


def in_random_order(size: int) -> Iterator[str]:
    """Every object's id before any comes again, so that bare updates leave the objects short."""
    while True:
        yield from map(object_id, generator.sample(range(size), size))


def bare_updates(ids: Iterator[str], count: int = BARE_UPDATES) -> Messages:
    """One more point, for an object too short to analyse: the least work beside the store's."""
    return [
        (key, f'{{"time":{60_005 + 100 * generator.random()},"band":"g","value":1}}'.encode())
        for key in itertools.islice(ids, count)
    ]


def light_curve(times: Iterable[float], amplitude: float) -> bytes:
    """Noise, and a period of 5.3 days."""
    values = ((t, amplitude * math.sin(t / 5.3 * math.tau) + generator.gauss()) for t in times)
    return json.dumps(
        [{"time": t, "band": "g", "value": v, "error": 1} for t, v in values]
    ).encode()


def alerts(ids: Iterator[str]) -> Messages:
    """With 40 points of history, so that the object is analysed. A tenth are periodic."""
    messages = []
    for number in range(ALERTS):
        times = (60_005 + 100 * generator.random() for _ in range(40))
        messages.append((next(ids), light_curve(times, 10 * (number % 10 == 0))))
    return messages


def cost(address: str, prefix: str, service: cluster.Service, messages: Messages) -> float:
    """The processor time of one message, with the merges that follow."""
    scored, before = service.metric(SCORED), service.processor_seconds()
    cluster.send(address, prefix, messages)
    service.wait_for(int(scored) + len(messages))
    wait_until_idle(service)
    return (service.processor_seconds() - before) / len(messages)


def wait_until_idle(service: cluster.Service) -> None:
    """Until it has used almost no processor time for a second."""
    used = -1.0
    while (now := service.processor_seconds()) - used > 0.05:
        used = now
        time.sleep(1)


def merge_seconds(service: cluster.Service) -> float:
    """The processor time so far of the thread that merges the store's files."""
    for task in Path(f"/proc/{service.pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            if (task / "comm").read_text().strip() == "compaction":
                return int((task / "schedstat").read_text().split()[0]) / 1e9
    raise LookupError("the instance has no thread named compaction")


def peak_mib(service: cluster.Service) -> float:
    """The most resident memory so far."""
    status = Path(f"/proc/{service.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def files(folder: Path) -> Iterator[Path]:
    """All of a state directory's."""
    return (path for path in folder.rglob("*") if path.is_file())


def read_into_page_cache(path: Path) -> None:
    """As on a machine with more free memory than the store has files."""
    path.read_bytes()


def drop_from_page_cache(path: Path) -> None:
    """As on a machine with far less."""
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def add_objects(address: str, prefix: str, service: cluster.Service, numbers: range) -> None:
    """Returns once the instance has them all, and is idle."""
    cluster.send(address, prefix, new_objects(numbers))
    cluster.wait_until(lambda: service.metric("loopwatch_objects{") >= numbers.stop, LOAD_SECONDS)
    wait_until_idle(service)


def compare(address: str, folder: Path, memory: cluster.Service, numbers: range) -> None:
    """Adds objects to both stores, and measures them."""
    ids = in_random_order(numbers.stop)
    add_objects(address, "memory", memory, numbers)
    with cluster.service(address, "disk", "--state-dir", folder) as disk:
        add_objects(address, "disk", disk, numbers)
        disk_mib = sum(path.stat().st_size for path in files(folder)) / (1 << 20)
        figure(f"{numbers.stop:,} objects on disk", f"{disk_mib:.0f} MiB of files")

        def take_turns(
            label: str,
            make: Callable[[Iterator[str]], Messages],
            prepare: Callable[[Path], None],
            average: Callable[[Iterable[float]], float] = statistics.fmean,
        ) -> None:
            turns, merged = [], merge_seconds(disk)
            for _ in range(TURNS):
                messages = make(ids)
                for path in files(folder):
                    # A merge may have just deleted it.
                    with contextlib.suppress(FileNotFoundError):
                        prepare(path)
                on_disk = cost(address, "disk", disk, messages)
                turns.append((on_disk, cost(address, "memory", memory, messages)))
            on_disk, in_memory = map(average, zip(*turns, strict=True))
            times = f"{1e6 * on_disk:.1f} us on disk against {1e6 * in_memory:.1f} us in memory"
            figure(f"  {label}", f"{on_disk / in_memory:7.2f} x   ({times})")
            figure("    merges in these turns", f"{merge_seconds(disk) - merged:.1f} s")

        take_turns("a bare update, files in the page cache", bare_updates, read_into_page_cache)
        take_turns("a bare update, files dropped from it", bare_updates, drop_from_page_cache)
        # The alerts are too few to bear a merge of the bare updates, should one fall due now.
        take_turns(
            "an alert, dropped, median turn", alerts, drop_from_page_cache, statistics.median
        )
        for page in PAGES:
            start = time.monotonic()
            disk.get(page.format(id=object_id(7)))
            figure(f"  {page}", f"{time.monotonic() - start:.3f} s")
        peaks = f"{peak_mib(disk):.0f} MiB, against {peak_mib(memory):.0f} MiB in memory"
        figure("  peak resident memory", peaks)
        cluster.send(address, "disk", bare_updates(ids, BARE_UPDATES // 2))
        os.kill(disk.pid, signal.SIGKILL)
        killed = time.monotonic()
    for path in files(folder):
        drop_from_page_cache(path)
    with cluster.service(address, "disk", "--state-dir", folder) as disk:
        cluster.send(address, "disk", bare_updates(ids, 100))
        disk.wait_for(1)
        records = disk.metric("loopwatch_restored_records_total")
        seconds = time.monotonic() - killed
        figure("  from kill -9 to scoring", f"{seconds:.1f} s, with {records:,.0f} records read")
        wait_until_idle(disk)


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
        compacted = ("disk.state", "disk.scores", "memory.state", "memory.scores")
        topics = [NewTopic(name, 6, config=later) for name in compacted]
        topics += [NewTopic(name, 6) for name in ("disk", "memory", "ours", "baseline")]
        admin = AdminClient({"bootstrap.servers": address})
        for created in admin.create_topics(topics).values():
            created.result()
        ours = changelog_bytes(address, "ours")
        figure("changelog bytes an update, at 1,000 points", f"{ours:,.0f}")
        if baseline := os.environ.get("BENCH_BASELINE"):
            theirs = changelog_bytes(address, "baseline", Path(baseline))
            figure("  the baseline's", f"{theirs:,.0f}, or {theirs / ours:.1f} times as many")
        with cluster.service(address, "memory") as memory:
            for start, size in itertools.pairwise((0, *SIZES)):
                compare(address, Path(folder), memory, range(start, size))


if __name__ == "__main__":
    main()
