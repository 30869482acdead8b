"""A real broker and the service on it, for one benchmark."""

import contextlib
import json
import os
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from confluent_kafka import Producer
from harness import REPOSITORY, loopwatch

PATIENCE_SECONDS = 900

JAVA_OPTIONS = "-XX:TieredStopAtLevel=4 -Xms1g -Xmx1g"
"""The compiler and the heap that Kafka's own start script uses. The tests' broker has less."""


def processor_seconds(pid: int) -> float:
    """What a process has used so far. The service's metric counts only whole seconds."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@dataclass(frozen=True)
class Broker:
    """A running broker."""

    address: str
    pid: int


@contextlib.contextmanager
def broker() -> Iterator[Broker]:
    """A new one, with no topics."""
    with tempfile.TemporaryDirectory() as folder:
        script = REPOSITORY / "tests" / "kafka"
        environment = os.environ | {
            "BROKER_DIR": folder,
            "BROKER_OWNER": str(os.getpid()),
            "BROKER_JAVA_OPTIONS": JAVA_OPTIONS,
        }
        try:
            output = subprocess.check_output([script, "start"], env=environment, text=True)
            yield Broker(output.split()[-1], int((Path(folder) / "1" / "pid").read_text()))
        finally:
            subprocess.run([script, "stop"], env=environment, check=True)


def send(
    address: str,
    topic: str,
    messages: Iterable[tuple[str | None, bytes]],
    rate: float | None = None,
) -> list[float]:
    """Sends keys and values, so many a second, and returns the time at which each was due."""
    settings = {
        "message.max.bytes": 1 << 24,
        "sticky.partitioning.linger.ms": 0,
        "linger.ms": 50,
        "queue.buffering.max.kbytes": 1 << 16,
    }
    producer = Producer({"bootstrap.servers": address, **settings})
    start, times = time.time(), list[float]()
    for key, value in messages:
        times.append(start + len(times) / rate if rate else time.time())
        if (early := times[-1] - time.time()) > 0.002:
            time.sleep(early)
        while True:
            try:
                producer.produce(topic, value, key)
                break
            except BufferError:
                producer.poll(0.01)
    if producer.flush(PATIENCE_SECONDS):
        raise RuntimeError("the broker did not take every message")
    return times


def wait_until(holds: Callable[[], object], seconds: float = PATIENCE_SECONDS) -> None:
    """Looks five times a second."""
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError("the service did not get there")
        time.sleep(0.2)


@dataclass(frozen=True)
class Service:
    """A running instance."""

    url: str
    pid: int

    def processor_seconds(self) -> float:
        """So far."""
        return processor_seconds(self.pid)

    def get(self, path: str) -> str:
        """The body at a path."""
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            self.url + path
        ) as answer:
            return str(answer.read().decode())

    def metric(self, start: str) -> float:
        """The sum of the series whose lines begin so."""
        lines = self.get("/metrics").splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(start))

    def wait_for(self, messages: int) -> None:
        """Until so many have been scored."""
        wait_until(lambda: self.metric('loopwatch_messages_total{stage="score"}') >= messages)


@contextlib.contextmanager
def service(
    address: str, prefix: str, *options: object, binary: Path | None = None
) -> Iterator[Service]:
    """With default settings. It reads the topic named as the prefix is."""
    command = [
        str(binary or loopwatch()),
        "run",
        "--brokers",
        address,
        "--prefix",
        prefix,
        "--input-topic",
        prefix,
    ]
    command += ["--listen", "127.0.0.1:0", "--log-format", "json", *map(str, options)]
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen(command, stderr=log) as process:
        try:
            wait_until(lambda: "\n" in Path(log.name).read_text())
            running = Service(
                json.loads(Path(log.name).read_text().splitlines()[0])["url"], process.pid
            )
            wait_until(lambda: running.metric("loopwatch_ready"))
            yield running
        finally:
            process.terminate()
