"""Run the paper's swarm in NumPy, with all particles of all seeds in one matrix."""

import numpy as np

from gpu_hdpso.methods.common.lockstep import LockstepSearch, Offers
from gpu_hdpso.methods.common.philox import Purpose, RandomStream, below
from gpu_hdpso.methods.swarm.plan import SwarmPlan
from gpu_hdpso.methods.swarm.reference import operators as op


class NumpySwarm(LockstepSearch):
    plan: SwarmPlan

    def __init__(self, plan: SwarmPlan, seeds: np.ndarray) -> None:
        super().__init__(plan, seeds)
        slots = below(self.rng(0).words(Purpose.VELOCITY, plan.cities), plan.cities)
        self.velocities = np.ascontiguousarray(slots.T, self.tours.dtype)
        self.own_bests = self.tours.copy()
        self.own_lengths = self.lengths.copy()

    def iterate(self) -> Offers:
        rng = self.rng(self.iteration)
        global_bests = self.best[self.run_of]
        tours = self._fly(rng, global_bests)
        diversities = op.disagreements(tours, self.own_bests, global_bests)
        self._kick(rng, tours, np.flatnonzero(diversities < self.plan.kick_under))
        self.tours = self._mutate(rng, tours)
        self.lengths = op.lengths(self.tours, self.plan.weights)
        improved = self.lengths < self.own_lengths
        self.own_bests[improved] = self.tours[improved]
        self.own_lengths[improved] = self.lengths[improved]
        return self.tours, self.lengths, diversities

    def _fly(self, rng: RandomStream, global_bests: np.ndarray) -> np.ndarray:
        """Move the particles by staged motion (eq. 9) or merged motion (eq. 7 and 8)."""
        settings = self.plan.settings
        cities = self.plan.cities
        tours = self.tours
        staged = settings.motion == "staged"
        starts = below(rng.draw(Purpose.WINDOWS, 0), cities)
        lengths = 1 + below(rng.draw(Purpose.WINDOWS, 1), cities - 1)
        attractions = (
            (staged and settings.current_best, tours[self.leaders(self.lengths)][self.run_of]),
            (settings.own_best, self.own_bests),
            (settings.global_best, global_bests),
        )
        velocities = op.window(self.velocities, starts[0], lengths[0])
        if staged:
            tours = op.apply(tours, velocities)
        for stage, (attracted, guides) in enumerate(attractions):
            if attracted:
                pull = op.window(op.subtract(guides, tours), starts[stage + 1], lengths[stage + 1])
                velocities = op.merge(velocities, pull, _coins(rng, stage, cities))
                if staged:
                    tours = op.apply(tours, pull)
        self.velocities = velocities
        return tours if staged else op.apply(tours, op.window(velocities, starts[1], lengths[1]))

    def _kick(self, rng: RandomStream, tours: np.ndarray, rows: np.ndarray) -> None:
        """Swap two cities in each particle whose diversity is under the threshold."""
        if len(rows):
            place, city = below(rng.where(rows).draw(Purpose.KICK)[:2], self.plan.cities)
            source = (tours[rows] == city[:, None]).argmax(axis=1)
            tours[rows, source] = tours[rows, place]
            tours[rows, place] = city

    def _mutate(self, rng: RandomStream, tours: np.ndarray) -> np.ndarray:
        plan = self.plan
        strategy = self.plan.settings.strategy
        if strategy == "none":
            return tours
        if strategy == "nearest":
            return op.nearest_move(tours, plan.weights, plan.neighbours)
        words = rng.draw(Purpose.MUTATION)
        if strategy == "reversion":
            return op.reverse(tours, *below(words[:2], plan.cities))
        assert plan.wheel is not None
        return op.ant_move(tours, plan.weights, plan.wheel, plan.neighbours, plan.ant_odds, words)


def _coins(rng: RandomStream, stage: int, cities: int) -> np.ndarray:
    """Give one bit for each slot, 32 to a word."""
    words = np.ascontiguousarray(rng.words(Purpose.COINS + stage, -(-cities // 32)).T, "<u4")
    return np.unpackbits(words.view(np.uint8), axis=1, count=cities, bitorder="little").view(bool)
