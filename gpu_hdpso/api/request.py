"""From a call's arguments to a checked request. Every entry point comes through here."""

import logging
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from time import perf_counter
from typing import Any

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.batching.groups import shape_keys
from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import KEYWORDS
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.hints import READING_KEYWORDS, Hints
from gpu_hdpso.search.batch_results import PADDING
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import MAX_SEED, Settings, check_names, check_parameter_names
from gpu_hdpso.search.strategies import strategy_of

log = logging.getLogger("gpu_hdpso")

# The keywords that name cities, and so mean something else on each instance.
CITY_KEYWORDS = ("start", "end", "initial_tour")
Loader = Callable[[Any, Hints], Sequence[Instance]]


@dataclass(frozen=True, eq=False)
class Request:
    """Every seed is to be run on every instance."""

    instances: Sequence[Instance]
    seeds: Sequence[int]
    settings: Sequence[Settings]  # for each instance
    execution: Execution
    reading: tuple[tuple[str, Any], ...]  # the keywords that a replay needs to read the input
    began: float  # when the time limit's clock started
    has_default_method: bool  # whether the paper's swarm runs because no strategy was named
    warnings: Mapping[int, Sequence[str]]  # by instance, about the keywords that name its cities


def make_requests(
    source: Any, load: Loader, seeds: Iterable[int], combinations: Iterable[Mapping[str, Any]]
) -> list[Request]:
    """One request for each combination of options. All options are checked before any input is
    read, and the input is read once for each way of reading it."""
    began, seeds, requests = perf_counter(), checked_seeds(seeds), []
    loaded: dict[Hints, Sequence[Instance]] = {}
    for options, (execution, hints, common, cities) in [(o, _parsed(o)) for o in combinations]:
        if hints not in loaded:
            loaded[hints] = load(source, hints)
        instances = loaded[hints]
        settings = _settings_for_each(instances, common, cities)
        is_default = options.get("strategy") is None and common.algorithm == "hdpso"
        reading = tuple(pair for pair in hints.given.items() if pair[0] != "optimum")
        warnings = _node_warnings(instances, cities)
        requests.append(
            Request(instances, seeds, settings, execution, reading, began, is_default, warnings)
        )
    return requests


class ForEach(list[Any]):
    """A keyword's value for each instance."""


def with_lists_for_each(options: Mapping[str, Any]) -> dict[str, Any]:
    """Marks a list of starts, of ends or of tours as having an entry for each instance."""
    marked = dict(options)
    for name in CITY_KEYWORDS:
        given = on_host(options.get(name))
        if hasattr(given, "tolist"):
            given = given.tolist()
        if isinstance(given, Iterable) and not isinstance(given, str):
            given = list(given)
            is_one_tour = name == "initial_tour" and all(isinstance(c, Real) for c in given)
            marked[name] = given if is_one_tour else ForEach(given)
    return marked


def checked_seeds(seeds: Iterable[int]) -> Sequence[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list or a range of seeds, such as range({seeds})")
    if not isinstance(seeds, range):
        return [whole_number("seed", seed, 0, MAX_SEED) for seed in seeds]
    for seed in (*seeds[:1], *seeds[-1:]):
        whole_number("seed", seed, 0, MAX_SEED)
    return seeds


def _parsed(options: Mapping[str, Any]) -> tuple[Execution, Hints, Settings, dict[str, Any]]:
    """Splits options into where to run, how to read, how to search, and those that name cities."""
    check_names(options, KEYWORDS)
    given = {name: value for name, value in options.items() if value is not None}

    def taken(names: Iterable[str]) -> dict[str, Any]:
        return {name: given.pop(name) for name in names if name in given}

    execution = Execution(**taken(("backend", "threads", "device")))
    hints, cities = Hints.of(**taken(READING_KEYWORDS)), taken(CITY_KEYWORDS)
    settings = Settings(**given)
    declared = settings.mutation.defaults if settings.mutation else {}
    check_parameter_names(dict(settings.parameters), declared, settings.method)
    return execution, hints, settings, cities


def _settings_for_each(
    instances: Sequence[Instance], common: Settings, cities: Mapping[str, Any]
) -> list[Settings]:
    """If no keyword names a city, the settings are checked only once for each shape."""
    for name, given in cities.items():
        if isinstance(given, ForEach) and len(given) != len(instances):
            raise InputError(
                f"{name} has {len(given):,} entries, and there are {len(instances):,} instances"
            )
    keys = range(len(instances)) if cities else shape_keys(instances)
    known: dict[Hashable, Settings] = {}
    found = []
    for index, key in enumerate(keys):
        if key not in known:
            instance = instances[index]
            try:
                known[key] = _resolved(instance, common, _own(cities, index))
            except InputError as error:
                place = instance.name if instance.provenance.path else f"instance {index}"
                raise (InputError(f"{place}: {error}") if len(instances) > 1 else error) from None
        found.append(known[key])
    return found


def _own(cities: Mapping[str, Any], index: int) -> dict[str, Any]:
    picked = {name: v[index] if isinstance(v, ForEach) else v for name, v in cities.items()}
    return {name: value for name, value in picked.items() if value is not None}


def _resolved(instance: Instance, settings: Settings, cities: dict[str, Any]) -> Settings:
    start, end = (
        _row_of(instance, n, cities[n]) if n in cities else None for n in ("start", "end")
    )
    problem = Problem.asked(instance, settings.open, start, end)
    if "initial_tour" in cities:
        settings = replace(settings, initial_tour=_initial_tour(problem, cities["initial_tour"]))
    settings = settings.asking(problem) if cities else settings
    if settings.uncross and (instance.coordinates is None or instance.coordinates.shape[1] != 2):
        raise InputError(f"uncross needs 2-D coordinates, and {instance.name} has none")
    problem.check()
    strategy_of(settings).check(problem)
    return settings


def _row_of(instance: Instance, keyword: str, city: Any) -> int:
    """An int is a row, also where the nodes of a graph are ints."""
    if (advice := _node_advice(instance, keyword, city)) and city not in range(instance.cities):
        raise InputError(f"{city} is not a row number from 0 to {instance.cities - 1}; {advice}")
    return instance.find(city)


def _node_advice(instance: Instance, keyword: str, city: Any) -> str | None:
    """Says how to name a node, if an int is the name of one node and not its row."""
    labels = (instance.ids or instance.names or ()) if instance.provenance.has_node_keys else ()
    if isinstance(city, str) or str(city) not in labels or labels.index(str(city)) == city:
        return None
    return f"for the node {city}, give {keyword}={str(city)!r}"


def _node_warnings(
    instances: Sequence[Instance], cities: Mapping[str, Any]
) -> dict[int, list[str]]:
    """Logs and returns a warning wherever a row number could be meant as a node."""
    warnings: dict[int, list[str]] = {}
    for index, instance in enumerate(
        instances if cities and not isinstance(instances, Stack) else ()
    ):
        for keyword, city in _own(cities, index).items():
            if keyword != "initial_tour" and (advice := _node_advice(instance, keyword, city)):
                node = instance.label(city)
                text = f"{keyword}={city} is taken as a row, which is the node {node}; {advice}."
                log.warning("%s", text)
                warnings.setdefault(index, []).append(text)
    return warnings


def _initial_tour(problem: Problem, source: Any) -> tuple[int, ...]:
    instance = problem.instance
    if isinstance(source, str | os.PathLike):
        from gpu_hdpso.readers.tours import read_tour

        source = read_tour(source, instance)
    elif isinstance(source, Result):
        source = source.tour
    elif isinstance(source, list) and set(source[instance.cities :]) == {PADDING}:
        source = source[: instance.cities]  # a row of a batch's `tours`
    return tuple(problem.permutation(source))
