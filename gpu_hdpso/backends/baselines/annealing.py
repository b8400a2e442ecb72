"""This module runs simulated annealing with the paper's schedule, from 1000 down to 1 by a factor
of 0.9.

The paper names no move and no chain length. These are the usual ones: a 2-opt reversal, the
Metropolis rule, and as many trials at each temperature as there are reversals, up to 100 a city.
An iteration is one temperature; after the last, the schedule begins again.
"""

import numpy as np

from gpu_hdpso.backends.reference.lockstep import LockstepSearch, Offers
from gpu_hdpso.backends.reference.operators import reverse
from gpu_hdpso.backends.reference.philox import Purpose, below
from gpu_hdpso.search.plan import Plan
from gpu_hdpso.search.strategies import METHODS, paper

FIRST_TEMPERATURE, COOLING = 1000.0, 0.9
TEMPERATURES = METHODS["sa"].usual.iterations or 0
PLACES_BETWEEN_PAUSES = 1 << 20


class Annealing(LockstepSearch):
    watches_clock = True

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.trials = paper.Annealing.trials(plan.cities)
        self.tried = 0
        self.shortest_tours, self.shortest = self.tours.copy(), self.lengths.copy()

    def iterate(self) -> Offers | None:
        weights, cities = self.plan.weights, self.plan.cities
        temperature = FIRST_TEMPERATURE * COOLING ** ((self.iteration - 1) % TEMPERATURES)
        count = min(self.trials - self.tried, max(1, PLACES_BETWEEN_PAUSES // self.tours.size), 500)
        words = self.rng(self.iteration).draw(
            Purpose.BASELINE, self.tried + np.arange(count)[:, None]
        )
        one_ends = below(words[0], cities)
        other_ends = (one_ends + 1 + below(words[1], cities - 1)) % cities
        allowances = -temperature * weights.units.scale * np.log((words[2] + 0.5) / 2**32)
        for one_end, other_end, allowance in zip(one_ends, other_ends, allowances, strict=True):
            tours = reverse(self.tours, one_end, other_end)
            lengths = weights.tour_sums(tours)
            accepted = lengths - self.lengths <= allowance
            np.copyto(self.tours, tours, where=accepted[:, None])
            np.copyto(self.lengths, lengths, where=accepted)
            if (improved := self.lengths < self.shortest).any():
                self.shortest_tours[improved] = self.tours[improved]
                self.shortest[improved] = self.lengths[improved]
        self.tried = (self.tried + count) % self.trials
        return (
            None if self.tried else (self.shortest_tours, self.shortest, self.distance_from_best())
        )
