"""Run simulated annealing by reversals, under the Metropolis rule. An iteration is one
temperature, and after the last the schedule begins again."""

import numpy as np

from gpu_hdpso.methods.baselines.plan import BaselinePlan
from gpu_hdpso.methods.baselines.reference.search import NumpyBaseline
from gpu_hdpso.methods.baselines.reference.series import logarithm
from gpu_hdpso.methods.common.lockstep import Offers
from gpu_hdpso.methods.common.philox import Purpose, below
from gpu_hdpso.methods.common.tours import reverse

PLACES_BETWEEN_PAUSES = 1 << 20


class NumpyAnnealing(NumpyBaseline):
    watches_clock = True

    def __init__(self, plan: BaselinePlan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.trials = plan.trials
        self.temperature = plan.first_temperature
        self.tried = 0
        self.shortest_tours = self.tours.copy()
        self.shortest = self.lengths.copy()

    def iterate(self) -> Offers | None:
        weights = self.plan.weights
        cities = self.plan.cities
        count = min(self.trials - self.tried, max(1, PLACES_BETWEEN_PAUSES // self.tours.size), 500)
        blocks = self.tried + np.arange(count)[:, None]
        words = self.rng(self.iteration).draw(Purpose.BASELINE, blocks)
        one_ends = below(words[0], cities)
        other_ends = (one_ends + 1 + below(words[1], cities - 1)) % cities
        allowances = -self.temperature * logarithm((words[2] + 0.5) / 2**32)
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
        self.temperature = self.temperature * self.plan.values["cooling"]
        if self.iteration % self.plan.values["temperatures"] == 0:
            self.temperature = self.plan.first_temperature
        self.shortest = self.search_locally(self.shortest_tours)
        return self.shortest_tours, self.shortest, self.distance_from_best()
