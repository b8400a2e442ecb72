"""What a search hands back, during and after."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.distances.strokes import drawn_order
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.schedule import Schedule, Violation
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.search.method import FIRST_REVISION, method_of, revision_of
from gpu_hdpso.search.settings import OPTIONAL_DEFAULTS, SETTING_NAMES, Settings
from gpu_hdpso.warning import WarningText, announce, coded

AS_READ = "for the input as it was read"
ATTACHED = ("_source", "_problem")


@dataclass(frozen=True, eq=False)
class Result:
    """The result of one run.

    Attributes:
        tour: The 0-based row numbers of the input, each once. Several `routes` follow each other,
            and the `unserved` rows are left out.
        length: Measured on the instance itself, over all routes. It is infinite if there are
            `forbidden_arcs`.
        seconds: The wall time of the run's batch, set-up included, over the runs in that batch.
        stopped: "iterations", "time", "target", "converged" or "interrupted".
        history: The best `value` after each iteration.
        diversity: The swarm's diversity after each iteration.
        walk: With `revisit`, every row passed, and with `stops` every node, as the network names
            it. A closed walk ends where it began. Several routes have `walks`.
        started: How many particles had a tour, if the time ended before all had.
        rules_revision: A seed keeps its tour for as long as this number of its method stays.
        restarts: The size of each swarm of edge, or each round of ruin, after the first.
        lower_bound: If certified, no route is shorter than this. It is infinite if none exists.
        optimal: Whether the tour is proved shortest.
        from_certifying: Whether certifying found this tour, which is shorter than the search's.
        reading: The call's keywords that say how to read the input, such as metric and no_arc.
        warnings: Every reason for caution about this answer, each a sentence with a `code`.
        reading_in_doubt: Whether one of them concerns how the input was read. The length and any
            proof then hold for the input as it was read.
        schedules: With rules, each route's length and load, and each stop's arrival and wait.
        violations: The rules that could not be kept.
        unserved: The rows of the stops that are left out.
        route_names: With `by`, the value that each route is for.
    """

    tour: list[int] = field(repr=False)
    length: float
    seed: int
    iterations: int
    seconds: float
    backend: str
    stopped: str
    history: np.ndarray = field(repr=False)
    diversity: np.ndarray = field(repr=False)
    settings: Settings = field(repr=False)
    forbidden_arcs: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    # The default is also what a Result pickled without this field reads.
    rules_revision: int = field(default=FIRST_REVISION, repr=False)
    walk: list[int] | None = field(default=None, repr=False)
    started: int | None = field(default=None, repr=False)
    reading: tuple[tuple[str, Any], ...] = field(default=(), repr=False)
    restarts: tuple[int, ...] = field(default=(), repr=False)
    lower_bound: float | None = None
    optimal: bool = False
    from_certifying: bool = field(default=False, repr=False)
    warnings: tuple[WarningText, ...] = field(default=(), repr=False)
    reading_in_doubt: bool = field(default=False, repr=False)
    elapsed: np.ndarray | None = field(default=None, repr=False)  # by iteration, in a sweep
    schedules: tuple[Schedule, ...] = field(default=(), repr=False)
    violations: tuple[Violation, ...] = field(default=(), repr=False)
    route_names: tuple[str, ...] = field(default=(), repr=False)
    unserved: list[int] = field(default_factory=list, repr=False)
    objective_value: float | None = field(default=None, repr=False)  # see `value`

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the instance, which may be thousands of times its size."""
        return {name: value for name, value in vars(self).items() if name not in ATTACHED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"unserved": []} | state, warnings=coded(state.get("warnings", ())))

    def attach(
        self,
        instances: Sequence[Instance],
        index: int,
        reading: tuple,
        problem: Problem | None = None,
    ) -> None:
        """Record what this is the result of, and how that was read."""
        vars(self).update(_source=(instances, index), _problem=problem, reading=reading)

    @property
    def problem(self) -> Problem:
        """The problem that it solves."""
        return vars(self).get("_problem") or self.settings.problem(self.instance)

    @property
    def solution(self) -> Solution:
        """Its routes as the problem judges them, without how they were found."""
        return Solution(
            routes=self.routes,
            value=self.value,
            length=self.length,
            route_lengths=self.route_lengths,
            schedules=self.schedules,
            violations=self.violations,
            forbidden_arcs=self.forbidden_arcs,
            vehicles=self.vehicles,
            unserved=self.unserved,
        )

    @property
    def instance(self) -> Instance:
        if "_source" not in vars(self):
            raise InputError(
                "a pickled or copied Result has lost its instance; give instance= to save or plot, "
                "or use the instance's label(row)"
            )
        instances, index = vars(self)["_source"]
        return instances[index]

    @property
    def stops(self) -> list[str]:
        """Give the tour by name, or else by id or by row counted from 1."""
        return list(map(self.instance.label, self.tour))

    @property
    def routes(self) -> list[list[int]]:
        """The row numbers of each route that is used, beginning at the start."""
        if self.schedules or self.unserved:
            return [schedule.stops for schedule in self.schedules]
        return [self.tour]

    @property
    def vehicles(self) -> list[int]:
        """The number of each route's vehicle, from 0 in the order given."""
        if self.schedules and self.schedules[0].vehicle is not None:
            return [schedule.vehicle or 0 for schedule in self.schedules]
        return list(range(len(self.routes)))

    @property
    def departures(self) -> list[float | None]:
        """When each route leaves its start, if there are rules."""
        return [schedule.departure for schedule in self.schedules]

    @property
    def unserved_reasons(self) -> dict[int, str]:
        """Why each of the `unserved` rows is left out."""
        return self.problem.unserved_reasons(self.solution)

    @property
    def walks(self) -> list[list[Any] | None]:
        """The walks of all routes."""
        return list(map(self.problem.walk, self.routes, self.vehicles))

    @property
    def strokes(self) -> list[int]:
        """The numbers of a plotter's strokes, in the order in which to draw them."""
        return self._drawn_order()[0]

    @property
    def reversed(self) -> list[bool]:
        """Say of each of those strokes whether it is drawn backwards."""
        return self._drawn_order()[1]

    def _drawn_order(self) -> tuple[list[int], list[bool]]:
        if not (kind := self.instance.network.strokes):
            raise AttributeError("only a result of Instance.from_strokes has strokes")
        return drawn_order(self.tour, kind == "reversible")

    @property
    def route_lengths(self) -> list[float]:
        if self.schedules or self.unserved:
            return [schedule.length for schedule in self.schedules]
        return [self.length]

    @property
    def feasible(self) -> bool:
        """Say whether all rules are kept, with no forbidden arc."""
        return not (self.violations or self.forbidden_arcs)

    @property
    def value(self) -> float:
        """What the search lowers: the objective, with the prizes that are lost. It is infinite
        unless the result is `feasible`."""
        if self.objective_value is not None:
            return self.objective_value
        is_balanced = self.settings.constraints and self.settings.constraints.is_balanced
        best = max(self.route_lengths) if is_balanced else self.length
        return math.inf if self.violations else best

    @property
    def evaluations_by_iteration(self) -> np.ndarray:
        """Count the tours evaluated so far: at the start, and then after each iteration."""
        settings = self.settings
        cities = len(self.tour)
        counts = method_of(settings).evaluations(settings, cities, self.diversity, self.restarts)
        return np.array([self.started]) if self.started else counts.cumsum()

    @property
    def evaluations(self) -> int:
        """The number of tours that the run evaluated. docs/sweeps.md defines them."""
        return int(self.evaluations_by_iteration[-1])

    @property
    def max_gap_percent(self) -> float | None:
        """Say by how much the tour is at most longer than the shortest, if there is a positive
        bound."""
        if self.optimal or self.lower_bound is None:
            return 0.0 if self.optimal else None
        is_known = self.lower_bound > 0 and math.isfinite(self.length)
        return 100 * (self.length / self.lower_bound - 1) if is_known else None

    @property
    def replay(self) -> dict[str, Any]:
        """Give the keywords with which `solve` gives this tour again on any backend, with no
        clock."""
        today = revision_of(self.settings.method)
        if self.rules_revision != today:
            text = (
                f"This run followed revision {self.rules_revision} of the rules of "
                f"{self.settings.method} and this release has revision {today}, so its replay "
                "gives another tour."
            )
            announce(WarningText(text, "stored-runs"))
        if self.route_names:  # each route had a search of its own, so only the call can be repeated
            method = {"algorithm": self.settings.algorithm, "strategy": self.settings.strategy}
            return dict(self.reading) | method | {"seed": self.seed}
        keywords = {name: getattr(self.settings, name) for name in SETTING_NAMES}
        if rules := keywords.pop("constraints"):
            keywords |= rules.keywords(len(self.tour) + len(self.unserved))
            if rules.vehicles:
                keywords |= {"open": None, "start": None, "end": None}
        keywords["particles"] = self.started or self.settings.particles
        keywords["restarts"] = self.restarts or None
        keywords["parameters"] = dict(self.settings.parameters) or None
        keywords |= dict(self.reading) | ({"revisit": True} if self.walk else {})
        if self.from_certifying:  # no search found it, so the tour itself is the only recipe
            keywords |= OPTIONAL_DEFAULTS
            keywords |= {"algorithm": "hdpso", "strategy": "none", "particles": 1}
            keywords |= {"parameters": None, "evaluations": None}
            return keywords | {"initial_tour": self.tour, "iterations": 0, "time_limit": None}
        return keywords | {"seed": self.seed, "iterations": self.iterations, "time_limit": None}


def best_of(results: Sequence[Result]) -> Result:
    return min(results, key=_badness)


def _badness(result: Result) -> tuple[float, ...]:
    excess = sum(1 if one.rule == "order" else one.amount for one in result.violations)
    rules = result.settings.constraints
    dropped = rules.dropped(result.unserved) if rules else (0, 0)
    return len(result.forbidden_arcs), excess, *dropped, result.value, result.length


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. `results` holds the best tour of each run that had begun, in
    order, and `indices` the place of each among the seeds or the instances."""

    def __init__(self, results: Sequence[Result] = (), indices: Sequence[int] = ()) -> None:
        super().__init__()
        self.results = list(results)
        self.indices = list(indices or range(len(results)))


@dataclass(frozen=True)
class Progress:
    """Passed to a progress callback several times a second.

    iteration: of the batch now running. fraction: of the whole call, or None if unknown.
    """

    iteration: int
    best_length: float
    runs_done: int
    runs: int
    seconds: float
    fraction: float | None


ProgressCallback = Callable[[Progress], object]
