"""An instance and settings, worked out into the integers that every backend starts from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gpu_hdpso.geometry.neighbours import nearest_neighbours, roulette_wheel
from gpu_hdpso.limits import MAX_MATRIX_CITIES, check_matrix_size
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.route import Route
from gpu_hdpso.problem.weights import Weights, integer_weights
from gpu_hdpso.search.settings import MAX_ITERATIONS, Settings

NO_TARGET = -(2**63)
# Past this a table falls out of cache and takes longer to fill than it saves.
TABLE_CITIES = 1500


@dataclass(frozen=True)
class Plan:
    settings: Settings  # with the defaults filled in
    route: Route
    weights: Weights
    neighbours: np.ndarray
    first_tour: np.ndarray | None
    wheel: np.ndarray | None = None

    @property
    def cities(self) -> int:
        return self.weights.cities

    @property
    def particles(self) -> int:
        assert self.settings.particles is not None
        return self.settings.particles

    @property
    def last_iteration(self) -> int:
        cap = self.settings.iterations
        return MAX_ITERATIONS if cap is None else cap

    @property
    def target(self) -> int:
        length = self.settings.target
        return NO_TARGET if length is None else self.weights.units.largest_sum_within(length)

    @property
    def kick_under(self) -> int:
        """The diversity threshold as a count of disagreements. 0.2 means exactly one fifth."""
        return math.ceil(Fraction(str(self.settings.diversity_threshold)) * 3 * self.cities)

    @property
    def ant_odds(self) -> tuple[int, int]:
        return round(self.settings.q0 * 2**32), round(self.settings.q1 * 2**32)

    def cycle(self, searched: np.ndarray) -> np.ndarray:
        """A backend's tour in the route's numbering."""
        return searched

    def diversity(self, measures: np.ndarray) -> np.ndarray:
        """A backend's integer measures as shares from 0 to 1."""
        return measures / (3 * self.cities * self.particles)


def route_and_first_cycle(
    instance: Instance, settings: Settings
) -> tuple[Route, np.ndarray | None]:
    route = Route.of(instance, settings.open, settings.start, settings.end)
    if settings.initial_tour is None:
        return route, None
    tour = np.array(settings.initial_tour)
    return route, route.to_cycle(tour, instance.legs(tour))


def check_size(instance: Instance, settings: Settings) -> None:
    """Refuses at once what would need too large a matrix."""
    if instance.metric == "GEO":
        check_matrix_size(instance.cities, "the GEO metric (unlike haversine)")
    if settings.method == "ant":
        check_matrix_size(instance.cities, "the ant strategy")
    if settings.method == "edge" and not instance.symmetric:
        check_matrix_size(instance.cities, "edge on asymmetric costs", MAX_MATRIX_CITIES // 2)


def paper_plan(instance: Instance, settings: Settings) -> Plan:
    route, first_cycle = route_and_first_cycle(instance, settings)
    is_ant = settings.method == "ant"
    weights = integer_weights(instance, route)
    if is_ant or weights.cities <= TABLE_CITIES:
        weights = weights.tabulated()
    if settings.method == "nearest":
        # The gap city is everyone's nearest, so it does not use up one of the paper's two.
        neighbours = nearest_neighbours(weights, (settings.neighbours or 0) + route.open)
    elif is_ant:
        neighbours = nearest_neighbours(weights, 1)
    else:
        neighbours = np.zeros((weights.cities, 0), np.int32)
    wheel = roulette_wheel(weights) if is_ant else None
    return Plan(settings, route, weights, neighbours, first_cycle, wheel)
