"""Size the swarms of edge: the first from an estimate, and later ones from the measured pace."""

import math
from typing import NamedTuple

import numpy as np

from gpu_hdpso.search.rounds import History, RoundSizes

FEWEST_PARTICLES = 4  # with time for fewer, kicks alone do better
PILOTED_FROM = 35  # with time for so many particles, a pilot swarm measures the pace
# With time for so many, the pilot is larger, and takes about a twentieth of it.
AMPLE_PARTICLES = 300
PILOT_SHARE = 15
PLANNED_SHARE = 0.85  # of the time that is left, since a swarm that is cut short is of little use
MAX_UNTIMED_RESTARTS = 4


class EffortLevel(NamedTuple):
    factor: float  # on the size of a quick swarm
    fewest: int  # particles
    seconds: float  # on one core, beyond which a large instance gets a smaller swarm
    confirmed_cities: int  # up to this size, a run restarts until that finds nothing shorter


EFFORT_LEVELS = {
    "quick": EffortLevel(factor=1, fewest=0, seconds=24, confirmed_cities=0),
    "normal": EffortLevel(factor=3.8, fewest=0, seconds=56, confirmed_cities=0),
    "thorough": EffortLevel(factor=9, fewest=150, seconds=480, confirmed_cities=2000),
}


def first_swarm_size(fitting: float, small: int, quick: int, most: float) -> int:
    """Size the first swarm, when there seems to be time for `fitting` particles.

    A pilot has from `small` to `quick` particles, and the memory holds `most`.
    """
    if fitting >= PILOTED_FROM:
        pilot = fitting / PILOT_SHARE if fitting >= AMPLE_PARTICLES else small
        return int(min(pilot, quick))
    # A swarm cut short is far worse than a smaller one that converges. Kicks use what is left.
    affordable = max(min(1.25 * fitting, 20), fitting)
    is_worthwhile = affordable >= FEWEST_PARTICLES + 1  # its pace is not known yet
    return int(min(affordable, most)) if is_worthwhile else 1


def swarm_time_exponent(cities: int) -> float:
    """A swarm's time grows as this power of its size. On a large instance a larger swarm also takes
    more iterations, and on a small one it takes fewer."""
    return min(max(1.03 + 0.07 * math.log2(cities / 1000), 0.97), 1.2)


class Restarts(RoundSizes):
    """The size of a round is that of its swarm. A swarm of one only kicks the best tour."""

    def __init__(self) -> None:
        self.pace = math.inf  # the seconds for swarms of size 1, in effect

    def timed(self, history: History, seconds_taken: float, seconds_left: float) -> np.ndarray:
        """Give the largest swarms that will converge in time, if they are worthwhile."""
        exponent = swarm_time_exponent(history.plan.cities)
        last = history.sizes[-1].max()
        if last > 1:
            self.pace = max(seconds_taken, 1e-6) / last**exponent
        elif self.pace == math.inf:  # a lone particle takes about as long as a few in a swarm
            self.pace = seconds_taken / FEWEST_PARTICLES
        fitting = (PLANNED_SHARE * max(seconds_left, 0) / self.pace) ** (1 / exponent)

        # Kicks do more than a swarm like the last, until they find nothing.
        kicks_failed = last == 1 and history.fruitless_rounds.all()
        worthwhile = FEWEST_PARTICLES if kicks_failed else 1.5 * np.max(history.sizes)
        worthwhile = min(worthwhile, history.capacity.max())
        size = fitting if fitting >= max(FEWEST_PARTICLES, worthwhile) else 1
        return np.minimum(size, history.capacity).astype(int)

    def untimed(self, history: History) -> np.ndarray:
        doubled = np.minimum(2 * history.sizes[-1], history.capacity)
        settings = history.plan.settings
        if settings.iterations is not None:
            return doubled
        if len(history.sizes) > MAX_UNTIMED_RESTARTS:
            return np.zeros_like(doubled)
        is_small = history.cities <= EFFORT_LEVELS[settings.effort].confirmed_cities
        is_unconfirmed = is_small & (history.fruitless_rounds == 0)
        return np.where(history.is_infeasible | is_unconfirmed, doubled, 0)
