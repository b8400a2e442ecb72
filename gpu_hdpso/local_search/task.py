"""What one call of the local search is given, and the numbers that follow from its sizes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gpu_hdpso.kernel_constants import IMPROVE
from gpu_hdpso.methods.edge.plan import DEEP_WIDTH
from gpu_hdpso.problem.distances.symmetry import TOUR_ERROR
from gpu_hdpso.problem.encoding.weights import EDGE_BITS, TOUR_BITS

MOVES = {
    "2-opt": IMPROVE.TWO_OPT_MOVES,
    "or-opt": IMPROVE.OR_OPT_MOVES,
    "lin-kernighan": IMPROVE.LIN_KERNIGHAN_MOVES,
}


class Arrays(NamedTuple):
    """The caller's arrays, in the memory of the backend. Each has three axes."""

    costs: Any  # points or matrices
    tours: Any
    neighbours: Any | None


@dataclass(frozen=True)
class Task:
    instances: int
    samples: int  # the tours of each instance
    cities: int
    axes: int  # of the points, or 0 for matrices
    given_width: int  # of the caller's candidate lists, or 0
    moves: int
    kicks: int
    seed: int

    @property
    def is_plain(self) -> bool:
        return self.moves != IMPROVE.LIN_KERNIGHAN_MOVES

    @property
    def nodes(self) -> int:
        """The room for a tour. Lin-Kernighan moves split each city of a directed matrix in two."""
        return self.cities if self.axes or self.is_plain else 2 * self.cities

    @property
    def width(self) -> int:
        own = max(1, min(IMPROVE.LIN_KERNIGHAN_WIDTH, self.cities - 1))
        return self.given_width or (IMPROVE.PLAIN_WIDTH if self.is_plain else own)

    @property
    def deep_width(self) -> int:
        return min(self.width, DEEP_WIDTH)

    @property
    def weight_bits(self) -> int:
        return min(EDGE_BITS, TOUR_BITS - self.cities.bit_length())

    @property
    def symmetry_tolerance(self) -> float:
        """Plain moves price each direction exactly. The others are far stronger on symmetric costs,
        so they pass over the differences that rounding leaves, as in torch's cdist."""
        return 0.0 if self.is_plain else TOUR_ERROR
