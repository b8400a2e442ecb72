"""Annealing's defaults, which are the paper's."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.methods.common.method import TourMethod
from gpu_hdpso.search.settings import Settings

TEMPERATURES = 66  # they take 1000 down to 1 by a factor of 0.9


def trials(cities: int) -> int:
    """At each temperature it tries as many reversals as there are, up to 100 a city."""
    return max(1, min(cities * (cities - 1) // 2, 100 * cities))


class Annealing(TourMethod):
    usual = Settings(algorithm="sa", particles=1, iterations=TEMPERATURES)
    searches = {"numpy": "gpu_hdpso.methods.annealing.reference:NumpyAnnealing"}
    uses = ()

    def evaluations(
        self, settings: Settings, cities: int, diversity: np.ndarray, restarts: Sequence[int]
    ) -> np.ndarray:
        counts = super().evaluations(settings, cities, diversity, restarts)
        counts[1:] *= trials(settings.nodes(cities))
        return counts


METHOD = Annealing()
