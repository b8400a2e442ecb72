"""Run simulated annealing with the paper's schedule, from 1000 down to 1 by a factor of 0.9.

The paper names no move and no chain length. These are the usual ones: a 2-opt reversal, the
Metropolis rule, and as many trials at each temperature as there are reversals, up to 100 a city.
An iteration is one temperature; after the last, the schedule begins again.
"""

import numpy as np

from gpu_hdpso.methods.annealing.method import TEMPERATURES, trials
from gpu_hdpso.methods.common.lockstep import LockstepSearch, Offers
from gpu_hdpso.methods.common.philox import Purpose, below
from gpu_hdpso.methods.common.tours import reverse
from gpu_hdpso.search.plan import Plan

FIRST_TEMPERATURE = 1000.0
COOLING = 0.9
PLACES_BETWEEN_PAUSES = 1 << 20


class NumpyAnnealing(LockstepSearch):
    watches_clock = True

    def __init__(self, plan: Plan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.trials = trials(plan.cities)
        self.tried = 0
        self.shortest_tours = self.tours.copy()
        self.shortest = self.lengths.copy()

    def iterate(self) -> Offers | None:
        weights = self.plan.weights
        cities = self.plan.cities
        temperature = FIRST_TEMPERATURE * COOLING ** ((self.iteration - 1) % TEMPERATURES)
        count = min(self.trials - self.tried, max(1, PLACES_BETWEEN_PAUSES // self.tours.size), 500)
        blocks = self.tried + np.arange(count)[:, None]
        words = self.rng(self.iteration).draw(Purpose.BASELINE, blocks)
        one_ends = below(words[0], cities)
        other_ends = (one_ends + 1 + below(words[1], cities - 1)) % cities
        allowances = -temperature * weights.units.scale * np.log((words[2] + 0.5) / 2**32)
        for one_end, other_end, allowance in zip(one_ends, other_ends, allowances, strict=True):
            tours = reverse(self.tours, one_end, other_end)
            lengths = weights.tour_sums(tours)
            accepted = lengths - self.lengths <= allowance
            np.copyto(self.tours, tours, where=accepted[:, None])
            np.copyto(self.lengths, lengths, where=accepted)
            improved = self.lengths < self.shortest
            if improved.any():
                self.shortest_tours[improved] = self.tours[improved]
                self.shortest[improved] = self.lengths[improved]
        self.tried = (self.tried + count) % self.trials
        if self.tried:
            return None
        return self.shortest_tours, self.shortest, self.distance_from_best()
