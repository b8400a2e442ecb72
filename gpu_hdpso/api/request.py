"""Turn a call's arguments into a checked request. Every entry point comes through here."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from time import perf_counter
from types import NoneType
from typing import Any, NamedTuple

from gpu_hdpso.api.draft import RULE_KEYWORDS
from gpu_hdpso.api.for_each import ForEach, check_counts, own_options, own_value
from gpu_hdpso.api.loading import Source, instance_of, logged_guesses
from gpu_hdpso.api.options import Options, checked_seeds
from gpu_hdpso.api.places import coordinate_in
from gpu_hdpso.api.stating import plain_problem, stated_problem
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.batching.groups import FirstTours, Group, groups_of, shape_keys
from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.constraints import vehicle_keywords
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.search.method import method_of, strongest_for
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.warning import WarningText, announce

Loader = Callable[[Any, Hints], Sequence[Source]]


class Unnamed(Enum):
    """What solves a problem if the call names no method."""

    PAPER = auto()  # the paper's swarm, if it can
    STRONGEST = auto()
    TOUR_SOLVER = auto()  # a user's own, which may not know of rules
    PROBLEM_SOLVER = auto()  # a user's own, which takes a Problem


@dataclass(frozen=True, eq=False)
class Request:
    """A checked call, in which every seed is to be run on every instance."""

    instances: Sequence[Instance]
    problems: Sequence[Problem]  # alike instances may share the first one's
    settings: Sequence[Settings]  # for each instance
    first_tours: FirstTours
    seeds: Sequence[int]
    execution: Execution
    reading: tuple[tuple[str, Any], ...]  # the keywords that a replay needs to read the input
    began: float  # when the time limit's clock started
    has_default_method: bool  # whether the paper's swarm runs wherever it can, unasked
    warnings: Mapping[int, Sequence[WarningText]]  # by instance, about what is asked of it
    was_given_problems: bool

    def groups(self, mixes_rules: bool = False) -> list[Group]:
        return groups_of(self.instances, self.seeds, self.settings, self.first_tours, mixes_rules)

    def own_problem(self, index: int) -> Problem | None:
        """Give an instance's problem, unless that is made only when it is asked for."""
        if isinstance(self.instances, Stack):
            return None
        problem = self.problems[index]
        return problem if problem.instance is self.instances[index] else None

    def is_default(self, result: Result) -> bool:
        """Say whether a result is of the paper's swarm only because no strategy was named."""
        return self.has_default_method and result.settings.strategy == Settings.strategy


class Task(NamedTuple):
    """One problem, and how to search it."""

    problem: Problem
    settings: Settings
    warnings: Sequence[WarningText]


def make_requests(
    source: Any,
    load: Loader,
    seeds: Iterable[int],
    combinations: Iterable[Mapping[str, Any]],
    unnamed: Unnamed = Unnamed.PAPER,
) -> list[Request]:
    """Give one request for each combination of options. All options are checked before any input
    is read, and the input is read once for each way of reading it."""
    began = perf_counter()
    seeds = checked_seeds(seeds)
    checked = [Options.checked(options) for options in combinations]
    loaded: dict[Hints, Sequence[Source]] = {}
    requests = []
    for options in checked:
        if options.hints not in loaded:
            loaded[options.hints] = load(source, options.hints)
        sources = loaded[options.hints]
        requests.append(request_for(sources, seeds, options, unnamed, began))
        _announce(requests[-1], sources)
    return requests


def request_for(
    sources: Sequence[Source],
    seeds: Sequence[int],
    options: Options,
    unnamed: Unnamed,
    began: float,
) -> Request:
    beginnings = {"initial_tour": options.initial_tour, "keep": options.keep}
    check_counts(options.asked | beginnings, len(sources))
    tasks = _tasks(sources, options, unnamed)
    instances = _instances(sources, tasks, options)
    warnings = {index: list(task.warnings) for index, task in enumerate(tasks) if task.warnings}
    first_tours = _first_tours(sources, tasks, options.initial_tour, warnings)
    if tasks and (slow := _about_slow_paths(tasks[0].problem, options, perf_counter() - began)):
        warnings.setdefault(0, []).append(slow)
    return Request(
        instances=instances,
        problems=[task.problem for task in tasks],
        settings=[task.settings for task in tasks],
        first_tours=first_tours,
        seeds=seeds,
        execution=options.execution,
        reading=_reading(sources, options, tasks),
        began=began,
        has_default_method=unnamed is Unnamed.PAPER and not options.names_method,
        warnings=warnings,
        was_given_problems=not isinstance(sources, Stack)
        and any(isinstance(one, Problem) for one in sources),
    )


def _about_slow_paths(problem: Problem, options: Options, seconds: float) -> WarningText | None:
    limit = options.settings.time_limit
    has_found_paths = options.hints.stops or options.hints.revisit
    if not (has_found_paths and problem.instance.matrix is not None and limit and seconds > limit):
        return None
    text = (
        f"Reading the network and finding its shortest paths took {seconds:.1f} s, which is over "
        "the time limit, but no route can be measured without them all. Allow more time, or `load` "
        "the instance once and solve that."
    )
    return WarningText(text, "time-limit")


def _instances(
    sources: Sequence[Source], tasks: Sequence[Task], options: Options
) -> Sequence[Instance]:
    """What is asked can change an instance: it may add a place, or settle a warning."""
    if isinstance(sources, Stack) and not _adds_a_place(sources, options):
        return sources
    if options.asked or options.keep is not None:
        return [task.problem.instance for task in tasks]
    return list(map(instance_of, sources))


def _tasks(sources: Sequence[Source], options: Options, unnamed: Unnamed) -> list[Task]:
    if len(sources) > 1 and _adds_a_place(sources, options):
        raise InputError("a start or an end can be a coordinate only for one instance")
    known: dict[Hashable, Task] = {}
    tasks = []
    for index, key in enumerate(_task_keys(sources, options)):
        if key not in known:
            with _naming(sources, index):
                source = sources[index]
                asked = own_options(options.asked, index)
                beginning = own_options({"plan": options.initial_tour, "keep": options.keep}, index)
                known[key] = _task(source, asked, beginning, options, unnamed)
                has_grown = known[key].problem.instance.cities > instance_of(source).cities
                if len(sources) > 1 and has_grown:
                    raise InputError(
                        "a vehicle's start or end can be a coordinate only for one instance"
                    )
        tasks.append(known[key])
    return tasks


def _task_keys(sources: Sequence[Source], options: Options) -> Iterable[Hashable]:
    """Give equal keys to instances that can share a task, which spares a large batch stating each
    problem. They have one shape and are asked the same, and their labels play no part."""
    if len(sources) == 1:
        return [0]
    if options.keep is not None:
        return range(len(sources))
    if isinstance(sources, Stack):
        each = [given for given in options.asked.values() if isinstance(given, ForEach)]
        if all(type(value) in (int, NoneType) for values in each for value in values):
            return zip(shape_keys(sources), *each, strict=True)
    elif not options.asked and options.initial_tour is None:
        instances = [one for one in sources if isinstance(one, Instance) and not one.declared]
        if len(instances) == len(sources):
            return shape_keys(instances)
    return range(len(sources))


def _task(
    source: Source,
    asked: dict[str, Any],
    beginning: dict[str, Any],
    options: Options,
    unnamed: Unnamed,
) -> Task:
    settings = options.settings
    if options.names_method:
        keeps_rules = method_of(settings).keeps_rules
    else:
        keeps_rules = unnamed is not Unnamed.TOUR_SOLVER
    if not keeps_rules and _has_always_been_a_tour(source, asked):
        problem = plain_problem(instance_of(source), asked)
    else:
        problem = stated_problem(source, asked)
    if "keep" in beginning:
        from gpu_hdpso.api.replanning import keeping

        problem = keeping(problem, beginning.get("plan"), beginning["keep"])
    instance = problem.instance
    if settings.uncross and (instance.coordinates is None or instance.coordinates.shape[1] != 2):
        raise InputError(f"uncross needs 2-D coordinates, and {instance.name} has none")
    settings = settings.asking(problem)
    if options.names_method or unnamed in (Unnamed.PAPER, Unnamed.STRONGEST):
        settings = _with_method(problem, settings, options.names_method, unnamed)
    return Task(problem, settings, problem.own_warnings())


def _has_always_been_a_tour(source: Source, asked: Mapping[str, Any]) -> bool:
    """Say whether it is a file with rules that earlier releases solved as a plain tour."""
    if isinstance(source, Problem) or not source.declared or asked.keys() & {*RULE_KEYWORDS, "by"}:
        return False
    return source.declared.opened_before and bool(source.declared.constraints.named)


def _with_method(
    problem: Problem, settings: Settings, is_named: bool, unnamed: Unnamed
) -> Settings:
    if problem.stops.group:  # each group gets its own
        return settings
    can_solve = method_of(settings).can_solve(problem)
    if is_named and not can_solve:
        rules = problem.constraints.named if problem.constraints else ["a tour"]
        raise InputError(
            f"{problem.instance.name} asks for {', '.join(rules)}, which only the strategy "
            f"{strongest_for(problem)} can keep; name that, or no method"
        )
    if not is_named and (unnamed is Unnamed.STRONGEST or not can_solve):
        settings = settings.with_checked(strategy=strongest_for(problem))
    method_of(settings).check(problem, settings)
    return settings


def _first_tours(
    sources: Sequence[Source],
    tasks: Sequence[Task],
    given: Any,
    warnings: dict[int, list[WarningText]],
) -> FirstTours:
    """Give the initial tours, and add to `warnings` where one had to be changed."""
    if given is None:
        return {}
    from gpu_hdpso.api.replanning import first_tour  # which imports readers that few calls need

    tours = {}
    for index, (problem, settings, _) in enumerate(tasks):
        if (own := own_value(given, index)) is None:
            continue
        if problem.stops.group:
            raise InputError("by makes one route for each value, so it takes no initial_tour")
        with _naming(sources, index):
            tours[index], changed = first_tour(problem, own)
            method_of(settings).check(problem, settings.starting_from(tours[index]))
        if changed:
            warnings.setdefault(index, []).extend(changed)
    return tours


def _announce(request: Request, sources: Sequence[Source]) -> None:
    new: dict[WarningText, None] = {}
    for index, warnings in request.warnings.items():
        logged = logged_guesses(sources[index]) if request.was_given_problems else ()
        new.update((warning, None) for warning in warnings if warning not in logged)
    announce(*new)


def _adds_a_place(sources: Sequence[Source], options: Options) -> bool:
    return any(_is_coordinate(sources, options.asked.get(end)) for end in ("start", "end"))


def _is_coordinate(sources: Sequence[Source], given: Any) -> bool:
    if given is None:
        return False
    values = given if isinstance(given, ForEach) else [given][: len(sources)]
    return any(
        not isinstance(value, int | None) and coordinate_in(value, instance_of(sources[index]))
        for index, value in enumerate(values)
    )


def _reading(
    sources: Sequence[Source], options: Options, tasks: Sequence[Task]
) -> tuple[tuple[str, Any], ...]:
    reading = options.hints.given
    reading.pop("optimum", None)
    if stops := options.hints.stops:
        reading["stops"] = stops.source
    for end in ("start", "end"):
        if _is_coordinate(sources, options.asked.get(end)):
            reading[end] = own_value(options.asked[end], 0)
    if "vehicles" in options.asked and len(sources) == 1:
        reading |= _vehicles_at_added_places(instance_of(sources[0]), tasks[0].problem, reading)
    return tuple(reading.items())


def _vehicles_at_added_places(
    given: Instance, problem: Problem, reading: Mapping[str, Any]
) -> dict[str, Any]:
    """A replay must add those places again, so it names them by their coordinates."""
    instance = problem.instance
    first_added = given.cities + len(
        {repr(reading[end]) for end in ("start", "end") if end in reading}
    )
    if instance.cities <= first_added:
        return {}
    vehicles = vehicle_keywords(problem.vehicles)
    for fields in vehicles:
        for end in ("start", "end"):
            if isinstance(fields[end], int) and fields[end] >= first_added:
                fields[end] = instance.numbers[fields[end]].tolist()
    return {"vehicles": vehicles, "routes": None}


@contextmanager
def _naming(sources: Sequence[Source], index: int) -> Iterator[None]:
    """Say which of several instances a complaint is about."""
    try:
        yield
    except InputError as error:
        if len(sources) == 1:
            raise
        instance = instance_of(sources[index])
        place = instance.name if instance.provenance.path else f"instance {index}"
        raise InputError(f"{place}: {error}") from None
