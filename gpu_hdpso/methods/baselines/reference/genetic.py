"""Run a genetic algorithm: tournaments of two, order crossover (OX), inversion, and the best
chromosome carried over."""

import numpy as np

from gpu_hdpso.methods.baselines.reference.search import NumpyBaseline
from gpu_hdpso.methods.common.lockstep import Offers
from gpu_hdpso.methods.common.philox import Purpose, below
from gpu_hdpso.methods.common.tours import inverse, reverse


class NumpyGenetic(NumpyBaseline):
    def iterate(self) -> Offers:
        size = self.plan.particles
        words = self.rng(self.iteration).words(Purpose.BASELINE, 12).reshape(3, 4, -1)
        rivals = below(words[0], size) + self.run_of * size
        places = below(words[1], self.plan.cities)
        coins = words[2]
        first = rivals[:2]
        second = rivals[2:]
        mothers, fathers = np.where(self.lengths[first] <= self.lengths[second], first, second)

        children = self.tours[mothers]
        crossed = np.flatnonzero(coins[0] < self.plan.chance("crossover"))
        ends = np.sort(places[:2, crossed], axis=0)
        children[crossed] = order_crossover(children[crossed], self.tours[fathers[crossed]], *ends)
        mutated = np.flatnonzero(coins[1] < self.plan.chance("mutation"))
        children[mutated] = reverse(children[mutated], *places[2:, mutated])
        children[self.particle_of == 0] = self.tours[self.leaders(self.lengths)]

        self.tours = children
        self.lengths = self.search_locally(children)
        return self.tours, self.lengths, self.distance_from_best()


def order_crossover(
    mothers: np.ndarray, fathers: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Places `low` to `high` are the mother's; the rest follow in the father's order."""
    rows = np.arange(len(mothers))[:, None]
    cities = mothers.shape[1]
    low = low[:, None]
    high = high[:, None]
    places = (high + 1 + np.arange(cities)) % cities
    offered = fathers[rows, places]
    place_in_mother = inverse(mothers)[rows, offered]
    inherited = (place_in_mother >= low) & (place_in_mother <= high)
    filling = offered[rows, np.argsort(inherited, axis=1, kind="stable")]
    children = np.empty_like(mothers)
    children[rows, places] = np.where(
        (places >= low) & (places <= high), mothers[rows, places], filling
    )
    return children
