"""Runs the experiments of docs/paper.md: those named, or all. Start it with benches/paper/run."""

import sys

import agreement
import denoiser
import henon
import linear
import report
import scores
import shapes
import significance
import tolerance

EXPERIMENTS = {
    "agreement": agreement.run,
    "scores": scores.run,
    "henon": henon.run,
    "denoiser": denoiser.run,
    "waves": shapes.waves,
    "velocities": shapes.velocities,
    "tolerance": tolerance.run,
    "significance": significance.run,
    # It is last because it ends the run if there is no survey data.
    "linear": linear.run,
}


def main(names: list[str]) -> None:
    """Prints each experiment's tables under its name."""
    if not set(names) <= set(EXPERIMENTS):
        print(f"usage: benches/paper/run [{' | '.join(EXPERIMENTS)}]...", file=sys.stderr)
        sys.exit(2)
    print(f"Plots go to {report.PLOTS}\n")
    for name, experiment in EXPERIMENTS.items():
        if name in names or not names:
            print(f"## {name}\n", flush=True)
            experiment()


if __name__ == "__main__":
    main(sys.argv[1:])
