"""Runs the manual's examples, and checks what its text says of them.

The last digits of the output may differ from those on the page. docs/regenerate sets
REGENERATE_MANUAL, and the new output and pictures are then written into the manual.
"""

import csv
import json
import os
import re
import shutil
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import concept_figure
import loopwatch
import manual
import pytest
from confluent_kafka import Consumer, Producer
from PIL import Image

CHECKOUT = Path(__file__).parents[2]
REGENERATE = "REGENERATE_MANUAL" in os.environ
PERIODIC = {
    "pulsator-0001",
    "binary-0004",
    "new-pulsator-0005",
    "pulsator-0008",
    "new-variable-0011",
}
NOVELTY = dict.fromkeys(PERIODIC, "unknown") | {
    "new-pulsator-0005": "onset",
    "new-variable-0011": "new_variable",
}


def read(page):
    return (CHECKOUT / page).read_text(encoding="utf-8")


def keep_page(page, text):
    if REGENERATE:
        (CHECKOUT / page).write_text(text, encoding="utf-8")


def keep_picture(path, name):
    assert path.stat().st_size > 10_000
    if REGENERATE:
        shutil.copy(path, CHECKOUT / "docs/images" / name)


def wait_for(look):
    deadline = time.monotonic() + manual.TIMEOUT_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def get(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
            return answer.read().decode()
    except OSError:
        return ""


def screenshot(url, folder, name, height):
    flags = ["--headless", "--disable-gpu", "--hide-scrollbars", "--no-first-run"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    flags += [f"--user-data-dir={folder / 'chromium'}", f"--window-size=1200,{height + 150}"]
    flags += [f"--screenshot={folder / name}", "--virtual-time-budget=1500"]
    subprocess.run(["chromium", *flags, url], check=True, capture_output=True, timeout=300)
    # Chromium leaves the foot of its window unpainted.
    Image.open(folder / name).crop((0, 0, 1200, height)).save(folder / name, optimize=True)
    keep_picture(folder / name, name)


def rejected_record(brokers):
    producer = Producer({"bootstrap.servers": brokers})
    producer.produce("survey", '{"time": 60200.3, "mag": "bright"}', key="star", partition=0)
    producer.flush()
    settings = {"bootstrap.servers": brokers, "group.id": "manual", "auto.offset.reset": "earliest"}
    consumer = Consumer(settings)
    consumer.subscribe(["loopwatch.rejected"])
    record = json.loads(consumer.poll(manual.TIMEOUT_SECONDS).value())
    consumer.close()
    return record


def field_names(record):
    return {
        name: field_names(value) if "lattice" in name and isinstance(value, dict) else None
        for name, value in record.items()
    }


@pytest.fixture
def terminal(command, monkeypatch):
    """A shell in what looks like a clone, with a free port in place of 9464."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    (command.folder / "tests").symlink_to(CHECKOUT / "tests")
    environment = command.environment | {
        "PATH": f"{command.binary.parent}:{os.environ['PATH']}",
        "LOOPWATCH_LISTEN": address,
        "BROKER_DIR": str(command.folder / "broker"),
    }
    monkeypatch.chdir(command.folder)
    terminal = manual.Terminal(command.folder, environment)
    terminal.url = f"http://{address}"
    yield terminal
    terminal.close()


def test_the_tutorial_and_the_example_records(terminal, command, monkeypatch):
    folder, records, shown = command.folder / "tutorial", {}, {}

    def run_command(line):
        if line.startswith("kill"):
            look_at_the_service()
        output = terminal.run(line)
        monkeypatch.chdir(terminal.run("pwd").strip())
        monkeypatch.setenv("BROKERS", terminal.run("echo $BROKERS").strip())
        if line.startswith("loopwatch publish"):
            rows = len(loopwatch.read("sample.csv"))
            wait_for(lambda: f'"observations":{rows}' in get(f"{terminal.url}/api/v1/status"))
            wait_for(lambda: get(terminal.url).count("<img") > len(PERIODIC))
        return output

    def look_at_the_service():
        shown["page"] = re.findall(r'class="id" href="objects/([\w-]+)"', get(terminal.url))
        shown["alerts"] = json.loads(get(f"{terminal.url}/api/v1/alerts"))["alerts"]
        shown["targets"] = get(f"{terminal.url}/api/v1/targets.csv").splitlines()
        screenshot(terminal.url, folder, "alerts.png", 680)
        screenshot(f"{terminal.url}/objects/new-pulsator-0005", folder, "object.png", 990)
        records["rejected"] = rejected_record(os.environ["BROKERS"])

    page, outputs = manual.run_page(read("docs/tutorial.md"), run_command)
    keep_page("docs/tutorial.md", page)
    keep_picture(folder / "pictures/new-pulsator-0005.svg", "panels.svg")

    def output_of(part):
        return next(output for example, output in outputs.items() if part in example)

    records["alert"] = json.loads(output_of("json.tool"))
    scores = command.records("score", folder / "sample.csv")
    records["score"] = next(score for score in scores if score["object_id"] == "binary-0004")
    for name in ("README.md", "docs/records.md"):
        keep_page(name, manual.fill_examples(read(name), records))
        examples = manual.examples_in(read(name))
        assert "alert" in examples
        for kind, example in examples.items():
            assert field_names(example) == field_names(records[kind]), "run docs/regenerate"

    verdicts = [row.split() for row in output_of("loopwatch score").splitlines()[1:]]
    assert len(verdicts) == 11
    assert {row[0] for row in verdicts if row[3] == "periodic"} == PERIODIC
    assert "the shaded ones" in (folder / "pictures/new-pulsator-0005.svg").read_text()
    assert (folder / "pictures/agn-0002.svg").exists()

    replayed = [row.split()[0] for row in outputs["loopwatch replay sample.csv"].splitlines()[1:]]
    assert sorted(replayed) == sorted(PERIODIC)
    assert records["alert"]["novelty"] == "onset"
    assert records["alert"]["onset_time"] < records["alert"]["time"]

    assert output_of("loopwatch.replay").startswith("periodic ")
    for lines in (
        output_of("loopwatch.replay").splitlines()[1:],
        output_of("Consumer").splitlines(),
    ):
        assert [(line.split()[0], line.split()[-1]) for line in lines] == [
            (name, NOVELTY[name]) for name in replayed
        ]

    from_replay = loopwatch.replay(loopwatch.simulate())
    assert sorted(shown["alerts"], key=lambda alert: alert["time"]) == from_replay
    assert {NOVELTY[name] for name in shown["page"][:2]} == {"onset", "new_variable"}
    targets = list(csv.DictReader(shown["targets"]))
    assert {target["object_id"] for target in targets} == PERIODIC
    assert all(target["ra"] and target["next_maximum_1"] for target in targets)
    assert all(f"`{title}`" in read("docs/api.md") for title in targets[0])


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/commands.md"])
def test_the_examples_of_a_page_find_a_period(terminal, page):
    text, outputs = manual.run_page(read(page), terminal.run)
    keep_page(page, text)
    assert "became_periodic" in "".join(outputs.values()).lower()


def test_the_figure_shows_a_far_longer_loop_for_the_signal_than_for_the_noise(tmp_path):
    signal, noise = concept_figure.draw(tmp_path / "concepts.png")
    keep_picture(tmp_path / "concepts.png", "concepts.png")
    assert signal.score > 0.6 and signal.score > 2 * noise.score


def test_every_link_between_pages_leads_somewhere():
    links = [
        (page, *link)
        for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]
        for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page))
    ]
    assert len(links) > 50
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target).lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in anchors, f"{page.name} links to {path}#{anchor}"
