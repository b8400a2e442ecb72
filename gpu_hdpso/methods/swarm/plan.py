"""The plan of the paper's swarm: the weights, and the tables that its mutations draw on."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gpu_hdpso.search.plan import Plan


@dataclass(frozen=True)
class SwarmPlan(Plan):
    neighbours: np.ndarray  # [member][city][rank]
    wheel: np.ndarray | None = None  # the ant's roulette

    @property
    def member_bytes(self) -> int:
        wheel_bytes = 0 if self.wheel is None else self.wheel.nbytes // len(self.weights)
        return super().member_bytes + wheel_bytes

    @property
    def kick_under(self) -> int:
        """The diversity threshold as a count of disagreements. 0.2 means exactly one fifth."""
        return math.ceil(Fraction(str(self.settings.diversity_threshold)) * 3 * self.cities)

    @property
    def ant_odds(self) -> tuple[int, int]:
        return round(self.settings.q0 * 2**32), round(self.settings.q1 * 2**32)
