"""Everything that shapes a search, checked once. Backend, threads and device are not here,
because they never change a tour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

import numpy as np

from gpu_hdpso.checks import finite_number, one_of, switch, whole_number
from gpu_hdpso.errors import InputError, shown, suggestions
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.keywords import KEYWORDS, Algorithm, Effort, Motion, StrategyName
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack

ALGORITHMS: tuple[str, ...] = get_args(Algorithm)
STRATEGIES: tuple[str, ...] = get_args(StrategyName)  # as numbered in swarm/state.cuh
MOTIONS: tuple[str, ...] = get_args(Motion)
EFFORTS: tuple[str, ...] = get_args(Effort)
MAX_ITERATIONS = 2**32 - 2
MAX_PARTICLES = 2**30
MAX_NEIGHBOURS = EDGE.MAX_NEIGHBOURS - 1  # an open route's dummy city is one more
MAX_SEED = 2**63 - 1


@dataclass(frozen=True)
class Settings:
    """None means "let the strategy choose". docs/usage.md describes each field.

    `open`, `start` and `end` say what is asked and not how to search. They are here because
    results and their files carry them, and everything else reads them through `problem`.
    """

    algorithm: str = "hdpso"
    strategy: str = "nearest"
    particles: int | None = None
    iterations: int | None = None
    time_limit: float | None = None
    target: float | None = None
    motion: str = "staged"
    current_best: bool = True
    own_best: bool = True
    global_best: bool = True
    diversity_threshold: float = 0.2
    q0: float = 0.25
    q1: float = 0.5
    neighbours: int | None = None
    uncross: bool = False
    open: bool = False
    start: int | None = None
    end: int | None = None
    initial_tour: tuple[int, ...] | None = None
    effort: str = "normal"
    restarts: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        one_of("algorithm", self.algorithm, ALGORITHMS)
        one_of("strategy", self.strategy, STRATEGIES)
        one_of("motion", self.motion, MOTIONS)
        one_of("effort", self.effort, EFFORTS)
        checked: dict[str, Any] = {}
        if self.restarts is not None:
            if not isinstance(self.restarts, list | tuple | np.ndarray):
                raise InputError(
                    f"restarts must be a list of swarm sizes, not {shown(self.restarts)}"
                )
            checked["restarts"] = tuple(
                whole_number("a size in restarts", size, 1, MAX_PARTICLES) for size in self.restarts
            )
        for name, least, most in (
            ("particles", 1, MAX_PARTICLES),
            ("iterations", 0, MAX_ITERATIONS),
            ("neighbours", 1, MAX_NEIGHBOURS),
        ):
            if getattr(self, name) is not None:
                checked[name] = whole_number(name, getattr(self, name), least, most)
        for name in ("time_limit", "target"):
            if getattr(self, name) is not None:
                checked[name] = finite_number(name, getattr(self, name))
        if checked.get("time_limit", 1) <= 0:
            raise InputError(f"time_limit must be more than 0 seconds, not {self.time_limit}")
        for name in ("diversity_threshold", "q0", "q1"):
            checked[name] = finite_number(name, getattr(self, name))
            if not 0 <= checked[name] <= 1:
                raise InputError(f"{name} must be from 0 to 1, not {checked[name]}")
        for name in ("current_best", "own_best", "global_best", "uncross", "open"):
            checked[name] = switch(name, getattr(self, name))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def problem(self, instances: Instance | Stack) -> Problem:
        return Problem(instances, self.open, self.start, self.end)

    def asking(self, problem: Problem) -> "Settings":
        """Returns the same search for what another problem asks."""
        return replace(self, open=problem.open, start=problem.start, end=problem.end)

    @property
    def method(self) -> str:
        """The strategy of a swarm, or else the baseline."""
        return self.strategy if self.algorithm == "hdpso" else self.algorithm


SETTING_NAMES = tuple(field.name for field in fields(Settings))


def check_names(given: Mapping[str, Any], known: Sequence[str] = SETTING_NAMES) -> None:
    for name in given:
        if name not in known:
            hint = suggestions(name, (*known, *KEYWORDS))
            raise InputError(f"there is no setting called {shown(name)}.{hint}")
