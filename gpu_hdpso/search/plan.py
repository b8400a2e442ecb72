"""A problem and its settings, worked out into the integers that a search starts from."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gpu_hdpso.problem.encoding.cycle_form import CycleForm
from gpu_hdpso.problem.encoding.weights import Weights
from gpu_hdpso.search.settings import MAX_ITERATIONS, Settings

NO_TARGET = -(2**63)
BYTES_A_CITY = 200  # of a plan's arrays other than its tables, roughly

AnyPlan = TypeVar("AnyPlan", bound="Plan")


class Budget(NamedTuple):
    """The time that a plan is made for."""

    deadline: float  # by `perf_counter`
    runs: float  # of this size, that share one core's time


UNLIMITED = Budget(deadline=math.inf, runs=1)


@dataclass(frozen=True)
class Plan:
    """All that a search needs to start. Every array has an axis for the stack's members first,
    which `only` removes."""

    settings: Settings  # with the defaults filled in
    form: CycleForm
    weights: Weights
    first_tour: np.ndarray | None

    def only(self: AnyPlan, member: int) -> AnyPlan:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: value[member] for name, value in values.items() if isinstance(value, np.ndarray)
        }
        return replace(self, weights=self.weights.only(member), **arrays)

    def tabulated(self: AnyPlan) -> AnyPlan:
        return replace(self, weights=self.weights.tabulated())

    @property
    def has_table(self) -> bool:
        """Whether a backend looks its weights up."""
        return self.weights.table is not None

    @property
    def member_bytes(self) -> int:
        table = self.weights.table
        table_bytes = 0 if table is None else table.nbytes // len(self.weights)
        return table_bytes + BYTES_A_CITY * self.cities

    @cached_property
    def cities(self) -> int:
        return self.weights.cities

    @property
    def size(self) -> int:
        """The number of cities by which its effort is measured."""
        return self.cities

    @property
    def particles(self) -> int:
        assert self.settings.particles is not None
        return self.settings.particles

    @cached_property
    def capacity(self) -> int:
        """The most particles that a run may ever have."""
        return self.particles

    @cached_property
    def first_size(self) -> int:
        """The size of the first round. Those of later ones are the restarts."""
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
