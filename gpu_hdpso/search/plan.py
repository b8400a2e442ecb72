"""This module works a problem and settings out into the integers that backends start from."""

import math
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.route import Route
from gpu_hdpso.problem.weights import Weights
from gpu_hdpso.search.settings import MAX_ITERATIONS, Settings

NO_TARGET = -(2**63)

AnyPlan = TypeVar("AnyPlan", bound="Plan")


@dataclass(frozen=True)
class Plan:
    """This is all that a backend needs to start a search. Every array has an axis for the stack's
    members first, which `only` removes."""

    settings: Settings  # with the defaults filled in
    route: Route
    weights: Weights
    neighbours: np.ndarray
    first_tour: np.ndarray | None
    wheel: np.ndarray | None = None

    def only(self: AnyPlan, member: int) -> AnyPlan:
        arrays: dict[str, Any] = {
            field.name: value[member]
            for field in fields(self)
            if isinstance(value := getattr(self, field.name), np.ndarray)
        }
        return replace(self, weights=self.weights.only(member), **arrays)

    def tabulated(self: AnyPlan) -> AnyPlan:
        return replace(self, weights=self.weights.tabulated())

    @property
    def has_table(self) -> bool:
        """Says whether a backend looks its weights up."""
        return self.weights.table is not None

    @property
    def member_bytes(self) -> int:
        tables = (self.weights.table, self.wheel)
        held = sum(table.nbytes for table in tables if table is not None) // len(self.weights)
        return held + 200 * self.cities

    @cached_property
    def cities(self) -> int:
        return self.weights.cities

    @property
    def particles(self) -> int:
        assert self.settings.particles is not None
        return self.settings.particles

    @cached_property
    def capacity(self) -> int:
        """Gives the most particles that a run may ever have."""
        return self.particles

    @cached_property
    def first_size(self) -> int:
        """This is the size of the first round, of which later ones are the restarts."""
        return self.particles

    @property
    def last_iteration(self) -> int:
        cap = self.settings.iterations
        return MAX_ITERATIONS if cap is None else cap

    @cached_property
    def target(self) -> np.ndarray:
        if self.settings.target is None:
            return np.full(self.weights.lock.shape, NO_TARGET)
        return self.weights.units.largest_sum_within(self.settings.target)

    @property
    def kick_under(self) -> int:
        """Gives the diversity threshold as a count of disagreements. 0.2 means exactly one
        fifth."""
        return math.ceil(Fraction(str(self.settings.diversity_threshold)) * 3 * self.cities)

    @property
    def ant_odds(self) -> tuple[int, int]:
        return round(self.settings.q0 * 2**32), round(self.settings.q1 * 2**32)

    def cycles(self, searched: np.ndarray, members: np.ndarray) -> np.ndarray:
        """Converts a backend's tours to the route's numbering."""
        return searched

    def diversity(self, measures: np.ndarray) -> np.ndarray:
        """Converts a backend's integer diversity measures to shares from 0 to 1."""
        return measures / (3 * self.cities * self.particles)


def route_and_first_cycles(
    problem: Problem, settings: Settings, directed: bool | None = None
) -> tuple[Route, np.ndarray | None]:
    route, tour = problem.route(directed), settings.initial_tour
    return route, None if tour is None else problem.mended_cycles(tour, route)
