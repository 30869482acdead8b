"""Compare Loopwatch with astropy's Lomb-Scargle, and with itself less one part at a time.

    benches/python benches/detection/compare.py [--loopwatch BINARY] [--only PART]

Prints a Markdown table. Every column but the last is a measure of the survey data's grade.py on the
`ztf` suite; the last is its recall on simulated signals whose phase drifts.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import lomb_scargle
from suites import write_drifting_suite

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "detection"
PLAIN_THRESHOLD = 1e-5
ALLOWED_FALSE_ALERTS = 0.004

COLUMNS = {
    "false_alerts": "False alerts",
    "recall": "Recall",
    "recall_by_45": "by 45 points",
    "recall_by_30": "by 30",
    "recall_alert_photometry": "on alert photometry",
    "period_right": "Period right",
    "alerts_per_found_object": "Alerts per found object",
    "drifting": "Recall, drifting phase",
}
ABLATIONS = {
    "**Loopwatch**": None,
    "without the red-noise test": "analysis.red_noise=false",
    "without the loop in the decision": "analysis.use_loop_score=false",
    "without the time lattice's alerts": "analysis.time_lattice_alerts=false",
    "the time lattice alone": "analysis.phase_lattice_alerts=false",
}

Measures = dict[str, float | None]


@dataclass(frozen=True)
class Grader:
    """The survey data's own grading script, and the two suites."""

    script: Path
    ztf: Path
    drifting: Path

    def grade(self, suite: Path, records: str) -> Measures:
        """The script's measures of these records."""
        path = WORK / "records.jsonl"
        path.write_text(records)
        measures: Measures = json.loads(output_of([sys.executable, self.script, suite, path]))
        return measures

    def row(self, ztf_records: str, drifting_records: str) -> Measures:
        """One detector's measures on both suites."""
        drifting = self.grade(self.drifting, drifting_records)["recall"]
        return self.grade(self.ztf, ztf_records) | {"drifting": drifting}


def output_of(command: list[str | Path]) -> str:
    """What a command prints; an error if it fails."""
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def astropy_rows(grader: Grader, cache: Path) -> Iterator[tuple[str, Measures]]:
    """The masked row is favoured: its mask and threshold are the best for the suite it is on."""
    ztf, drifting = (lomb_scargle.find_peaks(s, cache) for s in (grader.ztf, grader.drifting))
    with (grader.ztf / "labels.csv").open() as file:
        not_periodic = [row["object_id"] for row in csv.DictReader(file) if row["periodic"] == "0"]

    def row(mask: float, threshold: float) -> Measures:
        return grader.row(*(lomb_scargle.records(p, mask, threshold) for p in (ztf, drifting)))

    def masked_row(mask: float) -> tuple[str, Measures]:
        threshold = lomb_scargle.threshold_for(ztf, mask, not_periodic, ALLOWED_FALSE_ALERTS)
        name = f"Lomb-Scargle, aliases masked (±{mask:g} a day), probability < {threshold:.0e}"
        return name, row(mask, threshold)

    yield f"Lomb-Scargle, probability < {PLAIN_THRESHOLD:.0e}", row(0.0, PLAIN_THRESHOLD)
    yield max(map(masked_row, lomb_scargle.MASKS[1:]), key=lambda named: named[1]["recall"] or 0)


def loopwatch_rows(grader: Grader, binary: Path | None) -> Iterator[tuple[str, Measures]]:
    """The defaults, then each ablation."""
    cargo: list[str | Path] = ["cargo", "run", "--release", "--quiet", "--manifest-path"]
    program: list[str | Path] = [binary] if binary else [*cargo, ROOT / "Cargo.toml", "--"]
    for name, setting in ABLATIONS.items():
        replay = [*program, "replay", "--emit", "final", *(["--set", setting] if setting else [])]
        suites = (grader.ztf, grader.drifting)
        yield name, grader.row(*(output_of([*replay, s / "observations.csv"]) for s in suites))


def cell(key: str, value: float | None) -> str:
    """A measure as the table shows it."""
    if value is None:
        return "none"
    if key == "alerts_per_found_object":
        return f"{value:.2f}"
    return f"{value:.2%}" if key == "false_alerts" else f"{value:.1%}"


def print_rows(rows: Iterator[tuple[str, Measures]]) -> None:
    """Prints each row as soon as it is known."""
    for name, measures in rows:
        cells = " | ".join(cell(key, measures[key]) for key in COLUMNS)
        print(f"| {name} | {cells} |", flush=True)


def main() -> None:
    """Prints the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--loopwatch", type=Path, help="the binary; by default cargo builds it")
    parser.add_argument("--only", choices=["astropy", "loopwatch"], help="print only these rows")
    parser.add_argument("--cache", type=Path, default=WORK / "astropy", help="astropy's results")
    arguments = parser.parse_args()
    data = Path(os.environ.get("LOOPWATCH_SURVEY_DATA", ""))
    grader = Grader(data / "grade.py", data / "lightcurves" / "ztf", WORK / "drifting")
    if not (grader.script.is_file() and grader.ztf.is_dir()):
        parser.error("set LOOPWATCH_SURVEY_DATA to the folder with grade.py and lightcurves/ztf")

    write_drifting_suite(grader.drifting)
    print(f"| Detector | {' | '.join(COLUMNS.values())} |\n|---|{'--:|' * len(COLUMNS)}")
    if arguments.only != "loopwatch":
        print_rows(astropy_rows(grader, arguments.cache))
    if arguments.only != "astropy":
        print_rows(loopwatch_rows(grader, arguments.loopwatch))


if __name__ == "__main__":
    main()
