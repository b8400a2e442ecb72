"""Share ruin's time among its particles and its rounds."""

import numpy as np

from gpu_hdpso.methods.ruin import plan as ruin_plan
from gpu_hdpso.search.rounds import History, RoundSizes
from gpu_hdpso.search.settings import MAX_PARTICLES

MOVES_A_STOP = {"quick": 100, "normal": 1000, "thorough": 5000}  # of a particle, by effort
# With time for more moves than this for each stop, a second particle does more than a longer chain.
CHAIN_MOVES_A_STOP = 1000
MOST_CHAINS = 64
COOLING_SHARE = 0.94  # of the time that is left, since a round's pace is steady
# If the next round would be more than so many times as long, the pace is measured again first.
TRUSTED_GROWTH = 24


def chain_count(moves_a_core: float, cities: int, cores: int) -> int:
    """Give the number of particles, each of which is one chain of moves."""
    each = max(1, int(moves_a_core / (CHAIN_MOVES_A_STOP * cities)))
    return cores * min(each, max(1, MOST_CHAINS // cores))


class Reheats(RoundSizes):
    """The size of a round is the number of iterations over which it cools."""

    def timed(self, history: History, seconds_taken: float, seconds_left: float) -> np.ndarray:
        last = history.sizes[-1].max()
        fitting = COOLING_SHARE * last * seconds_left / max(seconds_taken, 1e-6)
        if fitting > TRUSTED_GROWTH * last:
            fitting = min(fitting / TRUSTED_GROWTH, TRUSTED_GROWTH**2 * last)
        if len(history.sizes) == 1:
            fitting = max(fitting, last)
        return np.clip(int(fitting), 1, _iterations_left(history))

    def untimed(self, history: History) -> np.ndarray:
        """One round follows the pilot. A run that has not kept the rules then gets one more."""
        settings = history.plan.settings
        if settings.iterations is not None:
            return _iterations_left(history)
        moves = MOVES_A_STOP[settings.effort] * np.maximum(history.cities, 30)
        most_rounds = np.where(history.is_infeasible, 3, 2)
        return np.where(len(history.sizes) < most_rounds, 1 + moves // ruin_plan.MOVES, 0)


def _iterations_left(history: History) -> np.ndarray:
    return np.clip(history.plan.last_iteration - history.iterations, 1, MAX_PARTICLES)
