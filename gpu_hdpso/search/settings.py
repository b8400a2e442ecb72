"""Everything that shapes a search, checked once. Backend, threads and device are not here, because
they never change a tour."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, get_args

import numpy as np

from gpu_hdpso.checks import finite_number, one_of, switch, whole_number
from gpu_hdpso.errors import InputError, refusal_of, shown, suggestions
from gpu_hdpso.kernel_constants import EDGE
from gpu_hdpso.keywords import KEYWORDS, Algorithm, Effort, Motion
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.mutation import Mutation, names_mutation
from gpu_hdpso.search.registry import METHODS

ALGORITHMS: tuple[str, ...] = get_args(Algorithm)
BASELINES = ALGORITHMS[1:]  # which may be named as a strategy too
STRATEGIES = tuple(name for name in METHODS if name not in ALGORITHMS)
MOTIONS: tuple[str, ...] = get_args(Motion)
EFFORTS: tuple[str, ...] = get_args(Effort)
MAX_ITERATIONS = 2**32 - 2
MAX_PARTICLES = 2**30
MAX_NEIGHBOURS = EDGE.MAX_NEIGHBOURS - 1  # an open route's dummy city is one more
MAX_SEED = 2**63 - 1
INFINITE = (float("inf"), float("-inf"))

# Rows in order, or with rules the stops of each vehicle in turn.
FirstTour = tuple[int, ...] | tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Settings:
    """How to search. None means "let the method choose". docs/usage.md describes each field.

    Results and their files also record here what was asked, in `open`, `start`, `end` and
    `constraints`, which all else reads through `problem`. They record the run's `initial_tour` too,
    but no search finds it here.
    """

    algorithm: str = "hdpso"
    strategy: str | Mutation = "nearest"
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
    initial_tour: FirstTour | None = None
    effort: str = "normal"
    restarts: tuple[int, ...] | None = None
    parameters: tuple[tuple[str, Any], ...] = ()  # the method's own, as names and values
    constraints: Constraints | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        one_of("algorithm", self.algorithm, ALGORITHMS)
        one_of("motion", self.motion, MOTIONS)
        one_of("effort", self.effort, EFFORTS)
        checked: dict[str, Any] = {"strategy": checked_strategy(self.strategy)}
        if self.strategy in BASELINES:
            if self.algorithm not in ("hdpso", self.strategy):
                raise InputError(f"strategy names {self.strategy}, and algorithm {self.algorithm}")
            checked = {"algorithm": self.strategy, "strategy": Settings.strategy}
        if self.parameters != ():
            checked["parameters"] = named_values(self.parameters)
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
            ("evaluations", 1, MAX_SEED),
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

    def problem(self, instance: Instance) -> Problem:
        ends = Ends(self.open, self.start, self.end)
        return Problem.from_stored(instance, ends, self.constraints)

    def asking(self, problem: Problem) -> "Settings":
        """Give the same search for what another problem asks."""
        return self.with_checked(**problem.ends._asdict(), constraints=problem.constraints)

    def starting_from(self, tour: FirstTour | None) -> "Settings":
        """Give the settings that one run reports, which include its initial tour."""
        return self if tour is None else self.with_checked(initial_tour=tour)

    def with_checked(self, **values: Any) -> "Settings":
        """Replace fields without checking all of them again, which would slow a small solve."""
        changed = object.__new__(Settings)
        vars(changed).update(vars(self), **values)
        return changed

    def nodes(self, cities: int) -> int:
        """Count an open route's dummy city too, where there is no instance to ask a problem."""
        return cities + self.open

    @property
    def has_limit(self) -> bool:
        """Whether a limit ends a run, and not its own effort."""
        return self.iterations is not None or self.time_limit is not None

    @property
    def method(self) -> str:
        """The name of a swarm's strategy, or else of the baseline."""
        if self.algorithm != "hdpso":
            return self.algorithm
        return self.strategy if isinstance(self.strategy, str) else self.strategy.name

    @property
    def mutation(self) -> Mutation | None:
        """The user's own mutation, if the swarm runs one."""
        if isinstance(self.strategy, str) or self.algorithm != "hdpso":
            return None
        return self.strategy


SETTING_NAMES = tuple(field.name for field in fields(Settings))
# Those that only some methods use.
OPTIONAL_SETTINGS = (
    "strategy",
    "effort",
    "restarts",
    "neighbours",
    "motion",
    "current_best",
    "own_best",
    "global_best",
    "diversity_threshold",
    "q0",
    "q1",
)
OPTIONAL_DEFAULTS = {name: getattr(Settings, name) for name in OPTIONAL_SETTINGS}


def checked_strategy(given: Any) -> str | Mutation:
    """Give the name of one of our strategies or a Mutation, which it reads if given a path."""
    if names_mutation(given):
        return Mutation.read(given)
    if isinstance(given, Mutation) or (isinstance(given, str) and given in METHODS):
        return given
    raise InputError(
        f"strategy must be one of {', '.join(METHODS)}, or the .cuh file of a mutation, not "
        f"{shown(given)}"
    )


def named_values(given: Any) -> tuple[tuple[str, Any], ...]:
    """Give a dict of parameters as pairs whose values a results file can hold."""
    try:
        pairs = dict(given).items()
    except (TypeError, ValueError):
        raise InputError('parameters must be a dict such as {"longest": 3}') from None
    checked = []
    for name, value in pairs:
        if value is None:  # as with every keyword, that asks for the default
            continue
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(name, str):
            raise InputError(f"a parameter's name must be text, not {shown(name)}")
        if not isinstance(value, str | int | float) or value != value or value in INFINITE:
            raise InputError(
                f"the parameter {name} must be a finite number or text, not {shown(value)}"
            )
        checked.append((name, value))
    return tuple(checked)


def check_parameter_names(given: Iterable[str], declared: Collection[str], owner: str) -> None:
    for name in given:
        if name not in declared:
            known = f" There are only: {', '.join(declared)}." if declared else ""
            raise InputError(f"{shown(name)} is not a parameter of {owner}.{known}")


def check_names(
    given: Iterable[str], known: Sequence[str] = SETTING_NAMES, elsewhere: Sequence[str] = ()
) -> None:
    """`elsewhere` are the keywords of the solving functions, where these are not all of them."""
    for name in given:
        if name in known:
            continue
        if refusal := refusal_of(name):
            raise InputError(f"{name}: {refusal}")
        if name in elsewhere:
            raise InputError(f"{name} says how to search, so give it to shortest_route or solve")
        hint = suggestions(name, (*known, *KEYWORDS))
        raise InputError(f"there is no setting called {shown(name)}.{hint}")
