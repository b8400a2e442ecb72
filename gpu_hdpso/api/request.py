"""This module turns a call's arguments into a checked request. Every entry point comes through
here."""

import logging
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from time import perf_counter
from typing import Any

from gpu_hdpso.api.replanning import coordinate_in, first_tour, with_place
from gpu_hdpso.api.rules import RULE_KEYWORDS, rule_columns, settled_by_rules, with_rules
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.batching.groups import shape_keys
from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import KEYWORDS
from gpu_hdpso.problem.instance import Instance, on_host
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.readers.hints import READING_KEYWORDS, Hints
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import MAX_SEED, Settings, check_names, check_parameter_names
from gpu_hdpso.search.strategies import strategy_of

log = logging.getLogger("gpu_hdpso")

# The keywords that name cities, and so mean something else on each instance.
CITY_KEYWORDS = ("start", "end", "initial_tour")
# The levels of lists that a rule has for one instance. With more, it has an entry for each.
RULE_DEPTHS = {"routes": 0, "speed": 0, "capacity": 0, "shift": 1, "service": 1, "demand": 1}
RULE_DEPTHS |= {"windows": 2, "after": 2}
Loader = Callable[[Any, Hints], Sequence[Instance]]


@dataclass(frozen=True, eq=False)
class Request:
    """This is a checked call, in which every seed is to be run on every instance."""

    instances: Sequence[Instance]
    seeds: Sequence[int]
    settings: Sequence[Settings]  # for each instance
    execution: Execution
    reading: tuple[tuple[str, Any], ...]  # the keywords that a replay needs to read the input
    began: float  # when the time limit's clock started
    has_default_method: bool  # whether the paper's swarm runs because no strategy was named
    warnings: Mapping[int, Sequence[str]]  # by instance, about the keywords that name its cities

    def is_default(self, result: Result) -> bool:
        """Says whether a result is of the paper's swarm only because no strategy was named."""
        return self.has_default_method and result.settings.method != "ruin"


def make_requests(
    source: Any,
    load: Loader,
    seeds: Iterable[int],
    combinations: Iterable[Mapping[str, Any]],
    usual: str | None = None,
) -> list[Request]:
    """Gives one request for each combination of options. All options are checked before any input
    is read, and the input is read once for each way of reading it. If no method is named, a problem
    with rules gets ruin, and any other the `usual` strategy."""
    began, seeds, requests = perf_counter(), checked_seeds(seeds), []
    loaded: dict[Hints, Sequence[Instance]] = {}
    for options, (execution, hints, common, cities) in [
        (o, parsed_options(o, usual)) for o in combinations
    ]:
        if hints not in loaded:
            loaded[hints] = load(source, hints)
        if "by" in cities:
            raise InputError("by divides one instance, so it is not for a batch or a sweep")
        asked, (instances, cities) = cities, with_given_ends(loaded[hints], cities)
        is_named = options.get("strategy") is not None or common.algorithm != "hdpso"
        settings, warnings = _settings_for_each(instances, common, cities, is_named)
        for index, doubts in _node_warnings(instances, cities).items():
            warnings.setdefault(index, []).extend(doubts)
        is_default = not (is_named or usual)
        reading = tuple(
            (name, options[name] if name == "stops" else value)
            for name, value in hints.given.items()
            if name != "optimum"
        )
        reading += tuple(
            (end, asked[end]) for end in ("start", "end") if asked.get(end) is not cities.get(end)
        )
        requests.append(
            Request(instances, seeds, settings, execution, reading, began, is_default, warnings)
        )
    return requests


def with_given_ends(
    instances: Sequence[Instance], asked: dict[str, Any]
) -> tuple[Sequence[Instance], dict[str, Any]]:
    """Makes a start or an end that is a coordinate a place of a lone instance."""
    instances, rows = settled_by_rules(instances, asked), dict[tuple[float, ...], int]()
    for end in ("start", "end") if len(instances) == 1 else ():
        given = asked.get(end)
        if not isinstance(given, ForEach) and (point := coordinate_in(given, instances[0])):
            if point not in rows:
                rows[point], instances = instances[0].cities, [with_place(instances[0], end, point)]
            asked = asked | {end: rows[point]}
    return instances, asked


class ForEach(list[Any]):
    """This holds a keyword's value for each instance."""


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
    for name, depth in RULE_DEPTHS.items():
        if _depth(given := on_host(options.get(name))) > depth:
            marked[name] = ForEach(given)
    return marked


def _depth(value: Any) -> int:
    """Counts the levels of lists in a value. A dict of stops to earlier ones counts as two."""
    if isinstance(value, Mapping):
        return 2
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value), default=0)
    return getattr(value, "ndim", 0)


def checked_seeds(seeds: Iterable[int]) -> Sequence[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list or a range of seeds, such as range({seeds})")
    if not isinstance(seeds, range):
        return [whole_number("seed", seed, 0, MAX_SEED) for seed in seeds]
    for seed in (*seeds[:1], *seeds[-1:]):
        whole_number("seed", seed, 0, MAX_SEED)
    return seeds


def parsed_options(
    options: Mapping[str, Any], usual: str | None
) -> tuple[Execution, Hints, Settings, dict[str, Any]]:
    """Splits options into where to run, how to read, how to search, and what is asked."""
    check_names(options, KEYWORDS)
    given = {name: value for name, value in options.items() if value is not None}

    def taken(names: Iterable[str]) -> dict[str, Any]:
        return {name: given.pop(name) for name in names if name in given}

    execution = Execution(**taken(("backend", "threads", "device")))
    hints, cities = (
        Hints.of(**taken(READING_KEYWORDS)),
        taken((*CITY_KEYWORDS, *RULE_KEYWORDS, "by")),
    )
    if names := [name for name in rule_columns(cities) if name not in dict(hints.roles)]:
        hints = replace(hints, roles=(*hints.roles, *((name, "rule") for name in names)))
    if usual:
        given.setdefault("strategy", usual)
    settings = Settings(**given)
    declared = settings.mutation.defaults if settings.mutation else {}
    check_parameter_names(dict(settings.parameters), declared, settings.method)
    return execution, hints, settings, cities


def _settings_for_each(
    instances: Sequence[Instance],
    common: Settings,
    cities: Mapping[str, Any],
    is_named: bool,
) -> tuple[list[Settings], dict[int, list[str]]]:
    """Gives the settings and logs and gives the doubts, by instance. If no keyword is about cities,
    they are worked out only once for each shape."""
    for name, given in cities.items():
        if isinstance(given, ForEach) and len(given) != len(instances):
            raise InputError(
                f"{name} has {len(given):,} entries, and there are {len(instances):,} instances"
            )
    keys = range(len(instances)) if cities else shape_keys(instances)
    known: dict[Hashable, tuple[Settings, list[str]]] = {}
    found, warnings = [], {}
    for index, key in enumerate(keys):
        if key not in known:
            instance = instances[index]
            try:
                known[key] = _resolved(instance, common, _own(cities, index), is_named)
            except InputError as error:
                place = instance.name if instance.provenance.path else f"instance {index}"
                raise (InputError(f"{place}: {error}") if len(instances) > 1 else error) from None
        settings, doubts = known[key]
        found.append(settings)
        if doubts:
            warnings[index] = list(doubts)
    for doubt in dict.fromkeys(doubt for _, doubts in known.values() for doubt in doubts):
        log.warning("%s", doubt)
    return found, warnings


def _own(cities: Mapping[str, Any], index: int) -> dict[str, Any]:
    picked = {name: v[index] if isinstance(v, ForEach) else v for name, v in cities.items()}
    return {name: value for name, value in picked.items() if value is not None}


def _resolved(
    instance: Instance, settings: Settings, cities: dict[str, Any], is_named: bool
) -> tuple[Settings, list[str]]:
    """Gives the settings for one instance, and any doubts about what is asked of it."""
    ends = {end: _row_of(instance, end, cities[end]) for end in ("start", "end") if end in cities}
    problem = Problem.asked(instance, settings.open, ends.get("start"), ends.get("end"))
    doubts: list[str] = []
    if instance.declared or cities.keys() & RULE_KEYWORDS:
        problem, doubts = _with_rules(problem, settings, cities, is_named)
        settings = replace(settings, strategy="ruin") if problem.has_rules else settings
    if "initial_tour" in cities:
        tour, changes = first_tour(problem, cities["initial_tour"])
        settings, doubts = replace(settings, initial_tour=tuple(tour)), doubts + changes
    settings = settings.asking(problem) if cities or instance.declared else settings
    if settings.uncross and (instance.coordinates is None or instance.coordinates.shape[1] != 2):
        raise InputError(f"uncross needs 2-D coordinates, and {instance.name} has none")
    problem.check()
    strategy_of(settings).check(problem, settings)
    return settings, doubts


def _with_rules(
    plain: Problem, settings: Settings, given: Mapping[str, Any], is_named: bool
) -> tuple[Problem, list[str]]:
    """A named method that cannot keep a rule refuses it, unless it has always opened such files."""
    instance, problem, declared = plain.instance, plain, plain.instance.declared
    cannot_keep = is_named and not strategy_of(settings).keeps_rules
    asked = declared.constraints.named if declared and declared.opened_before else []
    if asked and cannot_keep and not given.keys() & RULE_KEYWORDS:
        return plain, [
            f"{instance.name} asks for {', '.join(asked)}, but one plain tour is made. Only the "
            "strategy ruin keeps all that it asks."
        ]
    if declared:
        start = declared.start if plain.start is None else plain.start
        is_free = "end" not in given
        end, is_open = (
            (declared.end, plain.open or declared.open) if is_free else (plain.end, plain.open)
        )
        problem = Problem.asked(instance, is_open, start, end)
    problem, doubts = with_rules(problem, given)
    if problem.constraints and problem.has_rules and cannot_keep:
        raise InputError(
            f"{instance.name} asks for {', '.join(problem.constraints.named)}, which only the "
            "strategy ruin can keep; name that, or no method"
        )
    return problem, doubts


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
            if keyword in ("start", "end") and (advice := _node_advice(instance, keyword, city)):
                node = instance.label(city)
                text = f"{keyword}={city} is taken as a row, which is the node {node}; {advice}."
                log.warning("%s", text)
                warnings.setdefault(index, []).append(text)
    return warnings
