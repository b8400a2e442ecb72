"""What a method is told when the runs of a batch have converged, and what it answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gpu_hdpso.search.plan import Plan


@dataclass(frozen=True)
class History:
    """The rounds of a batch so far. Each array has an entry for each run."""

    plan: Plan  # the largest
    sizes: list[np.ndarray]  # of each round
    cities: np.ndarray
    capacity: np.ndarray
    iterations: np.ndarray
    fruitless_rounds: np.ndarray  # since the last that found a shorter tour
    is_infeasible: np.ndarray


class RoundSizes(ABC):
    """Sizes the next round of each run of one batch. A size of 0 ends the run."""

    @abstractmethod
    def timed(self, history: History, seconds_taken: float, seconds_left: float) -> np.ndarray:
        """Give the sizes under a time limit, from the time that the last round took."""

    @abstractmethod
    def untimed(self, history: History) -> np.ndarray: ...
