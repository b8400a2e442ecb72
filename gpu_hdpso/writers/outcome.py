"""The runs of one solve, as the writers need them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import known_optimum
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.result import AS_READ, Result, best_of
from gpu_hdpso.writers.escaping import length_text


class Step(NamedTuple):
    city: int
    leg: float  # to the next step; 0 at the end of an open route
    is_stop: bool  # and not a place that the route only passes through


@dataclass(frozen=True)
class Outcome:
    instance: Instance
    results: Sequence[Result]

    @cached_property
    def best(self) -> Result:
        return best_of(self.results)

    @cached_property
    def problem(self) -> Problem:
        return self.best.settings.problem(self.instance)

    @property
    def seconds(self) -> float:
        return sum(result.seconds for result in self.results)

    @property
    def optimum(self) -> float | None:
        given = self.instance.provenance.optimum
        return given or known_optimum(self.instance.fingerprint, self.problem.open)

    def with_unit(self, length: float) -> str:
        unit = self.instance.unit if math.isfinite(length) else None
        return length_text(length) + (f" {unit}" if unit else "")

    @property
    def verdict(self) -> str:
        """What certifying showed, in words, or "" if there was none."""
        best = self.best
        if best.lower_bound is None or best.optimal:
            return "proved shortest" * best.optimal
        if best.lower_bound == math.inf:
            return "proved to have no route without a forbidden arc"
        if (gap := best.max_gap_percent) is None:
            return f"no route is shorter than {self.with_unit(best.lower_bound)}"
        # Rounded up, to two digits, so that it stays true.
        digits = max(0, 1 - math.floor(math.log10(max(gap, 1e-9))))
        most = math.ceil(gap * 10**digits) / 10**digits
        return f"at most {most:.{digits}f}% longer than the shortest"

    @property
    def headline(self) -> str:
        text = ", ".join(filter(None, (self.with_unit(self.best.length), self.verdict)))
        return f"{text} {AS_READ}" if self.best.reading_in_doubt else text

    @property
    def path(self) -> list[int]:
        """Every place passed, and on a closed tour the first again."""
        return self.best.walk or self.problem.path(self.best.tour)

    @cached_property
    def steps(self) -> list[Step]:
        """The path without its return to the start."""
        path, tour = self.path, self.best.tour
        legs = self.instance.distances(path, path[1:] + path[-1:]).tolist()
        steps, made = [], 0
        for city, leg in zip(path[: None if self.problem.open else -1], legs, strict=False):
            is_stop = made < len(tour) and city == tour[made]
            steps.append(Step(city, leg, is_stop))
            made += is_stop
        return steps


def json_length(length: float) -> float | None:
    """JSON has no infinity, and whole lengths read better without ".0"."""
    if not math.isfinite(length):
        return None
    return int(length) if length.is_integer() and abs(length) < 2**53 else length
