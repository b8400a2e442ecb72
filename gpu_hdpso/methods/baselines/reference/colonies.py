"""Run the Ant Colony System and the MAX-MIN Ant System. All ants of all runs step together."""

import numpy as np

from gpu_hdpso.backends.base import BEST_LENGTH
from gpu_hdpso.kernel_constants import BASELINES
from gpu_hdpso.methods.baselines.plan import BaselinePlan
from gpu_hdpso.methods.baselines.reference.search import NumpyBaseline
from gpu_hdpso.methods.baselines.reference.series import power
from gpu_hdpso.methods.common.lockstep import BATCH_PLACES, Offers
from gpu_hdpso.methods.common.philox import Purpose, below, lcg_step
from gpu_hdpso.methods.common.tours import gather, inverse
from gpu_hdpso.problem.stack import followers
from gpu_hdpso.search.plan import Plan


class NumpyColony(NumpyBaseline):
    @staticmethod
    def useful_runs(plan: Plan) -> int:
        return BATCH_PLACES // (max(plan.particles, plan.cities) * (plan.cities + 8))

    def __init__(self, plan: BaselinePlan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        self.is_system = plan.settings.algorithm == "acs"
        self.runs = np.arange(len(seeds))
        self.first_trail = 1.0 / plan.cities
        if not self.is_system:
            self.first_trail = BASELINES.FIRST_TRAIL / plan.values["evaporation"]
        self.pheromone = np.full((len(seeds), plan.cities, plan.cities), self.first_trail)

    def iterate(self) -> Offers:
        if self.iteration > 1 and self.is_system:
            self._reinforce_best()
        elif self.iteration > 1:
            self._update_within_limits()
        self._walk()
        self.lengths = self.search_locally(self.tours)
        return self.tours, self.lengths, self._edges_that_the_leader_lacks()

    def _deposits(self, lengths: np.ndarray) -> np.ndarray:
        return self.plan.usual_length / np.maximum(lengths - self.plan.locked_sum, 1)

    def _blend(
        self, a: np.ndarray, b: np.ndarray, share: float, amounts: np.ndarray | float
    ) -> None:
        """Move the trail of one edge of each run some of the way to an amount."""
        blended = (1 - share) * self.pheromone[self.runs, a, b] + share * amounts
        self.pheromone[self.runs, a, b] = blended
        if not self.plan.form.directed:
            self.pheromone[self.runs, b, a] = blended

    def _reinforce_best(self) -> None:
        deposits = self._deposits(self.status[:, BEST_LENGTH])
        for a, b in zip(self.best.T, followers(self.best).T, strict=True):
            self._blend(a, b, self.plan.values["evaporation"], deposits)

    def _update_within_limits(self) -> None:
        plan = self.plan
        evaporation = plan.values["evaporation"]
        leaders = self.leaders(self.lengths)
        is_used = np.zeros(self.pheromone.shape, bool)
        is_used[self.runs[:, None], self.tours[leaders], followers(self.tours[leaders])] = True
        if not plan.form.directed:
            is_used = is_used | is_used.swapaxes(1, 2)
        deposits = self._deposits(self.lengths[leaders])[:, None, None]
        most = (self._deposits(self.status[:, BEST_LENGTH]) / evaporation)[:, None, None]
        amounts = (1 - evaporation) * self.pheromone + is_used * deposits
        self.pheromone = np.clip(amounts, most * plan.least_trail_share, most)

    def _walk(self) -> None:
        plan = self.plan
        ants = np.arange(len(self.tours))
        first_words, words = self.rng(self.iteration).draw(Purpose.BASELINE)[:2]
        is_free = np.ones(self.tours.shape, bool)
        self.tours[:, 0] = below(first_words, plan.cities)
        for place in range(1, plan.cities):
            here = self.tours[:, place - 1]
            is_free[ants, here] = False
            exploits = lcg_step(words) < plan.chance("q0")
            words = lcg_step(lcg_step(words))
            self.tours[:, place] = self._next_cities(here, is_free, exploits, words)
            self._wear_off(here, self.tours[:, place])
        self._wear_off(self.tours[:, -1], self.tours[:, 0])

    def _next_cities(
        self, here: np.ndarray, is_free: np.ndarray, exploits: np.ndarray, words: np.ndarray
    ) -> np.ndarray:
        plan = self.plan
        assert plan.visibilities is not None
        trails = power(self.pheromone[self.run_of, here], plan.values["alpha"])
        attractions = trails * plan.visibilities[here] * is_free
        near = plan.neighbours[here]
        of_candidates = gather(attractions, near)
        sums = of_candidates.cumsum(axis=1)
        marks = sums[:, -1:] * (words[:, None] / 2**32)
        ranks = np.where(exploits, of_candidates.argmax(axis=1), (sums > marks).argmax(axis=1))
        candidates = gather(near, ranks[:, None])[:, 0]
        return np.where(sums[:, -1] > 0, candidates, attractions.argmax(axis=1))

    def _wear_off(self, a: np.ndarray, b: np.ndarray) -> None:
        share = self.plan.values["local_evaporation"]
        for ant in range(self.plan.particles if self.is_system else 0):
            own = self.particle_of == ant
            self._blend(a[own], b[own], share, self.first_trail)

    def _edges_that_the_leader_lacks(self) -> np.ndarray:
        leaders_places = inverse(self.tours[self.leaders(self.lengths)])[self.run_of]
        places = gather(leaders_places, self.tours).astype(np.int64)
        steps = (followers(places) - places) % self.plan.cities
        is_shared = (steps == 1 % self.plan.cities) | (steps == self.plan.cities - 1)
        return 3 * (~is_shared).sum(axis=1)
