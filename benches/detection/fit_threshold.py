"""Fit the weights of `src/engine/threshold.rs` on the tuning part of the sky suites.

    benches/python benches/detection/fit_threshold.py [--every N]

Loopwatch replays the curves with a threshold so high that it hardly alerts, and each score record
gives an evidence and a loop. The weights are those at which the most stars would alert, and early,
with each false alert counted as several stars. A step is smoothed, so that near misses count too.
The optimum is broad, and the source has round numbers near it.
"""

import argparse
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sky_data import SkySet, grader, read_sets
from suites import Floats

# What one object is worth if it alerts.
FALSE, FALSE_IF_UNVETTED, FOUND, FOUND_EARLY = -5.0, -2.5, 1.0, 0.4
TAIL = 0.02
"""The false alarm probability is about this over the Bayes factor."""


def looks_of(sky_set: SkySet) -> dict[str, list[tuple[float, float, int]]]:
    """Each labelled object's promising looks: evidence, the loop's shortfall, and nights."""
    ids = [i for i, label in sky_set.labels.items() if label["periodic"] in ("0", "1")]
    looks, nights = defaultdict(list), defaultdict(set)
    for record in sky_set.replay("all", ["analysis.false_alert_share=1e-12"], ids) if ids else []:
        i, chance = record["object_id"], record["false_alarm_probability"]
        nights[i].add(int(record["time"] + 0.2))
        if record["type"] == "score" and record["lattice"] == "phase" and chance < TAIL / 7:
            shortfall = 0.45 - min(max(record["score"], 0.12), 0.58)
            looks[i].append((math.log(TAIL / max(chance, 1e-300)), shortfall, len(nights[i])))
    return looks


def main() -> None:
    """Prints the three weights."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take one object in so many")
    groups: list[tuple[float, Floats]] = []
    for sky_set in read_sets("tuning", parser.parse_args().every):
        for i, rows in looks_of(sky_set).items():
            looks = np.array(rows)
            if sky_set.labels[i]["periodic"] == "1":
                groups += [(FOUND, looks), (FOUND_EARLY, looks[looks[:, 2] <= 45])]
            else:
                groups.append(
                    (FALSE_IF_UNVETTED if sky_set.name in grader().UNVETTED else FALSE, looks)
                )
    worth, each = zip(*(group for group in groups if len(group[1])), strict=True)
    starts = np.cumsum([0, *map(len, each[:-1])])
    evidence, shortfall, nights = np.concatenate(each).T
    late = np.maximum(shortfall, 0) * np.maximum(np.log(nights / 32), 0)
    terms = np.array([np.ones_like(late), shortfall, late])

    def loss(weights: Floats) -> float:
        margins = np.maximum.reduceat(evidence - weights @ terms, starts)
        return float(0.004 * weights[1:] @ weights[1:] - expit(margins / 0.8) @ np.array(worth))

    base, early, growth = minimize(loss, [4.0, 8.0, 10.0], method="Powell").x
    print(f"evidence needed: {base:.1f} + {early:.1f} d + {growth:.1f} max(d, 0) ln(n/32)")


if __name__ == "__main__":
    main()
