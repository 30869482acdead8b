"""Print every figure of the sky suites, beside masked Lomb-Scargle's and P4J's.

    benches/python benches/detection/sky_figures.py [--part PART] [--every N] [--out FOLDER]

Loopwatch runs with its defaults, and again without the loop's part in its decisions. The peers are
slow, so they run on samples, and Loopwatch's figures on the same objects stand beside theirs.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import lomb_scargle
import numpy as np
import P4J
from sky_data import PARTS, Record, SkySet, grader, read_sets, saved_records
from suites import Curve

# The mask and the threshold that are best on the `ztf` suite, by `compare.py`.
MASK, THRESHOLD = 0.03, 2e-11
FORCED = ("ztf_agn_forced", "atlas_forced_sne")

Detector = Callable[[SkySet, list[str]], Iterator[Record]]


class Figures:
    """The hits and the objects of each figure, and the final scores of labelled objects."""

    def __init__(self) -> None:
        self.hits: dict[str, list[bool]] = defaultdict(list)
        self.scores: dict[str, list[float]] = defaultdict(list)

    def add(self, sky_set: SkySet, ids: list[str], records: list[Record]) -> None:
        """Grades some objects of a set."""
        alerts: dict[str, list[Record]] = defaultdict(list)
        finals = {record["object_id"]: record for record in records if record["type"] == "score"}
        for record in records:
            if record["type"] == "alert":
                alerts[record["object_id"]].append(record)
        for i in ids:
            label, final = sky_set.labels[i], finals.get(i, {})
            judged = grader().judge(sky_set.name, label, sky_set.points[i], alerts[i], final)
            for figure, hit in judged:
                self.hits[figure].append(bool(hit))
                if figure == "false_alerts" and sky_set.name in FORCED:
                    self.hits["false_alerts_forced"].append(bool(hit))
            if sky_set.name not in grader().UNVETTED:
                self.scores[label["periodic"]].append(final.get("score") or 0.0)

    def cell(self, figure: str) -> str:
        """The count and the share, with Wilson's 95% interval."""
        hits, count, z = sum(self.hits[figure]), len(self.hits[figure]), 1.96
        if count == 0:
            return ""
        centre = (hits + z * z / 2) / (count + z * z)
        half = z * math.sqrt(hits * (count - hits) / count + z * z / 4) / (count + z * z)
        low, high = max(centre - half, 0.0), centre + half
        return f"{hits} of {count}, {hits / count:.2%} ({low:.2%} to {high:.2%})"

    def area_under_roc(self) -> str:
        """The chance that a periodic object outscores one that is not."""
        quiet, periodic = np.sort(self.scores["0"]), self.scores["1"]
        ranks = np.searchsorted(quiet, periodic) + np.searchsorted(quiet, periodic, "right")
        return f"{np.mean(ranks) / 2 / len(quiet):.3f}" if periodic and len(quiet) else ""


def replay_with(*settings: str) -> Detector:
    """Loopwatch with some settings."""

    def detect(sky_set: SkySet, ids: list[str]) -> Iterator[Record]:
        yield from sky_set.replay("final", settings, ids)

    return detect


def masked_lomb_scargle(sky_set: SkySet, ids: list[str]) -> Iterator[Record]:
    """It looks whenever the curve has grown by half, and alerts once."""
    for i in ids:
        curve = sky_set.curve(i)
        counts = {min(round(20 * 1.5**step), curve.times.size) for step in range(16)}
        counts = {n for n in counts if n >= 12 and curve.times[n - 1] - curve.times[0] > 1}
        looks = (lomb_scargle.look(curve, count) for count in sorted(counts))
        peaks = [peak for look in looks for peak in look if peak.mask == MASK]
        for peak in [peak for peak in peaks if peak.false_alarm_probability < THRESHOLD][:1]:
            alert = {"type": "alert", "event": "became_periodic", "onset_time": None}
            yield alert | {"object_id": i, "time": peak.time, "period_days": peak.period_days}
        for peak in peaks[-1:]:
            score = -math.log10(max(peak.false_alarm_probability, 1e-300))
            yield {"type": "score", "object_id": i, "period_days": peak.period_days, "score": score}


def mhaov_period(curve: Curve) -> float:
    """P4J's multi-band analysis of variance, to 24 cycles a day, in bands of ten points or more."""
    names, bands, counts = np.unique(curve.bands, return_inverse=True, return_counts=True)
    kept = counts[bands] >= min(10, counts.max())
    step = 1 / (4 * (curve.times[-1] - curve.times[0]))
    periodogram = P4J.MultiBandPeriodogram(method="MHAOV")
    times = curve.times[kept] - curve.times[0]
    periodogram.set_data(times, curve.values[kept], curve.errors[kept], names[bands[kept]])
    periodogram.frequency_grid_evaluation(fmin=12 * step, fmax=24.0, fresolution=step)
    periodogram.finetune_best_frequencies(fresolution=step / 10, n_local_optima=10)
    return 1 / float(periodogram.get_best_frequencies()[0][0])


def mhaov(sky_set: SkySet, ids: list[str]) -> Iterator[Record]:
    """Only final periods."""
    for i in ids:
        yield {"type": "score", "object_id": i, "period_days": mhaov_period(sky_set.curve(i))}


def periods_right(sky_set: SkySet, ids: list[str], records: list[Record]) -> int:
    """How many final periods are within a cycle of the catalogue's, whether they alerted or not."""
    periods = {r["object_id"]: r["period_days"] for r in records if r["type"] == "score"}
    right = grader().is_right
    return sum(right(periods[i], sky_set.labels[i], sky_set.points[i], 1) for i in ids)


def print_table(columns: dict[str, Figures]) -> None:
    """A row for each figure."""
    print(f"\n| Figure | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for figure in sorted({figure for figures in columns.values() for figure in figures.hits}):
        print(f"| {figure} | {' | '.join(each.cell(figure) for each in columns.values())} |")
    print(f"| area under ROC | {' | '.join(each.area_under_roc() for each in columns.values())} |")


def main() -> None:
    """Prints a line for each set, and then the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, default=PARTS[0])
    parser.add_argument("--every", type=int, default=1, help="take one object in so many")
    parser.add_argument("--lomb-scargle-every", type=int, default=15, help="of those; 0 for none")
    parser.add_argument("--p4j-every", type=int, default=12, help="of the stars; 0 for none")
    parser.add_argument("--no-ablation", action="store_true", help="run only the defaults")
    parser.add_argument("--out", type=Path, help="keep the records there, and use those it has")
    arguments = parser.parse_args()

    def run(name: str, detector: Detector, sky_set: SkySet, ids: list[str]) -> list[Record]:
        path = arguments.out and arguments.out / name / f"{sky_set.name}.jsonl"
        return saved_records(path, detector(sky_set, ids))

    full: dict[str, Figures] = defaultdict(Figures)
    sample: dict[str, Figures] = defaultdict(Figures)
    stars = ours = theirs = 0
    for sky_set in read_sets(arguments.part, arguments.every):
        ids, own = list(sky_set.labels), Figures()
        records = run("loopwatch", replay_with(), sky_set, ids)
        for figures in (own, full["Loopwatch"]):
            figures.add(sky_set, ids, records)
        counts = (f"{figure} {sum(hits)}/{len(hits)}" for figure, hits in own.hits.items())
        print(sky_set.name, *counts, sep="  ", flush=True)
        if not arguments.no_ablation:
            no_loop = run("no-loop", replay_with("analysis.use_loop_score=false"), sky_set, ids)
            full["Without the loop"].add(sky_set, ids, no_loop)
        if every := arguments.lomb_scargle_every:
            some = ids[::every]
            sample["Loopwatch"].add(sky_set, some, records)
            peer = run("lomb-scargle", masked_lomb_scargle, sky_set, some)
            sample["Masked Lomb-Scargle"].add(sky_set, some, peer)
        if (every := arguments.p4j_every) and sky_set.name not in grader().DOUBTFUL_PERIODS:
            labels = sky_set.labels.items()
            some = [i for i, it in labels if it["periodic"] == "1" and it["period_days"]][::every]
            stars += len(some)
            ours += periods_right(sky_set, some, records)
            theirs += periods_right(sky_set, some, run("p4j", mhaov, sky_set, some))
    print_table(full)
    if sample:
        print_table(sample)
    if stars:
        print(f"\nFinal periods right, of {stars} stars: Loopwatch {ours}, P4J's MHAOV {theirs}")


if __name__ == "__main__":
    main()
