"""A swarm of one's own from the paper's operators: particles on a ring follow the better of their
two neighbours' bests, in place of the swarm's. With CuPy arrays the same calls run on a GPU."""

import numpy as np

import gpu_hdpso
from gpu_hdpso import operators as op

PARTICLES = 100
ITERATIONS = 150


def ring_swarm(instance: gpu_hdpso.Instance, seed: int) -> np.ndarray:
    cities = instance.cities
    ring = np.arange(PARTICLES)
    random = np.random.default_rng(seed)
    tours = random.permuted(np.tile(np.arange(cities), (PARTICLES, 1)), axis=1)
    bests = tours.copy()
    best_lengths = op.lengths(tours, instance)
    for _ in range(ITERATIONS):
        left = np.roll(ring, 1)
        right = np.roll(ring, -1)
        guides = bests[np.where(best_lengths[left] < best_lengths[right], left, right)]
        for guide in (bests, guides):
            starts, spans = random.integers(cities, size=(2, PARTICLES))
            tours = op.apply(tours, op.window(op.subtract(guide, tours), starts, spans))
        tours = op.reverse(tours, *random.integers(cities, size=(2, PARTICLES)))
        tours = op.nearest_move(tours, instance)
        lengths = op.lengths(tours, instance)
        better = lengths < best_lengths
        bests[better] = tours[better]
        best_lengths[better] = lengths[better]
    return bests[best_lengths.argmin()]


if __name__ == "__main__":
    eil51 = gpu_hdpso.load("eil51")
    print(f"Best length: {eil51.tour_length(ring_swarm(eil51, seed=0)):.0f}")
