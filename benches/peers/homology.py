"""H1 against ripser.py and RedZeD: from the same points to the same diagram, on one thread."""

import sys
from collections.abc import Callable
from functools import partial

import harness
import numpy as np
import redzed_tda
from numpy.typing import NDArray
from ripser import ripser
from scipy.spatial.distance import pdist, squareform

Array = NDArray[np.float64]

# The points of a cloud, and how many clouds are timed together, so that no branch is learnt.
SIZES = ((32, 2),) if harness.QUICK else ((128, 16), (512, 2))

# The signal's amplitude and the noise's deviation.
KINDS = {"clean loop": (1.0, 0.0), "noisy loop": (1.0, 0.2), "noise": (0.0, 1.0)}

DIMENSION = 8

PEERS: dict[str, Callable[[Array], Array]] = {
    "ripser.py": lambda points: ripser(squareform(pdist(points)), distance_matrix=True)["dgms"][1],
    "RedZeD": lambda points: redzed_tda.rips(pdist(points))[1],
}


def cloud(count: int, amplitude: float, noise: float, random: np.random.Generator) -> Array:
    """Centred and scaled vectors that each span one cycle of a sine, from random phases."""
    phases = random.random((count, 1)) + np.arange(DIMENSION) / DIMENSION
    vectors = amplitude * np.sin(2 * np.pi * phases) + random.normal(0, noise, phases.shape)
    vectors -= vectors.mean(axis=1, keepdims=True)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _each(peer: Callable[[Array], Array], clouds: list[Array]) -> list[Array]:
    return [peer(points) for points in clouds]


def _same(ours: Array, theirs: Array) -> bool:
    """Ripser works in single precision, in which the shortest bars vanish."""
    a, b = (np.sort(bars[bars[:, 1] - bars[:, 0] > 1e-5], axis=0) for bars in (ours, theirs))
    return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-6)


def main() -> None:
    """Prints a ratio for each kind of cloud, size and peer."""
    random = np.random.default_rng(1)
    for kind, (amplitude, noise) in KINDS.items():
        for count, repeats in SIZES:
            clouds = [cloud(count, amplitude, noise, random) for _ in range(repeats)]
            request = {"time_diagrams": [[points.tolist() for points in clouds], 1.0]}
            ours = harness.kernel("method", request=request)
            loops = np.reshape(ours["diagrams"][0]["h1"], (-1, 2))
            for name, peer in PEERS.items():
                if not _same(loops, peer(clouds[0])):
                    sys.exit(f"error: {name} finds other loops in the {kind} of {count} points")
                seconds = harness.best_seconds(partial(_each, peer, clouds))
                label = f"H1, {kind} of {count} points, against {name}"
                harness.ratio(label, seconds / repeats, ours["seconds"] / repeats)


if __name__ == "__main__":
    main()
