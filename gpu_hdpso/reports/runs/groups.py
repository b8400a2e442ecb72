"""Gather runs by problem and setting."""

import logging
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.problem.optima import known_optimum
from gpu_hdpso.reports.runs.courses import Course
from gpu_hdpso.reports.runs.frames import Frame, name_of
from gpu_hdpso.reports.runs.labels import choice_of, label_words, machine_of, rule_words
from gpu_hdpso.sweeps.records import CURVE_KEYS, Record, read_records

log = logging.getLogger("gpu_hdpso")

CURVES_KEPT = 500  # of each setting; more would not move a band


@dataclass
class Group:
    """The runs of one setting on one instance. A run that needs a forbidden arc is infinite."""

    best: Record
    by_seed: dict[int, float] = field(default_factory=dict)
    seconds: float = 0.0
    curves: list[np.ndarray] = field(default_factory=list)  # [iteration, length, diversity][point]
    label: str = ""
    words: Sequence[str] = ()  # of the label: its method, and then its settings
    courses: list[Course] = field(default_factory=list)  # none for another solver's runs
    unstarted: int = 0  # time-limited runs that made no iteration
    decimals: int | None = None  # to which another solver's lengths were rounded
    solver_digests: set[str | None] = field(default_factory=set)
    has_conflicts: bool = False  # whether a seed stands twice, with different tours

    @property
    def lengths(self) -> np.ndarray:
        return np.fromiter(self.by_seed.values(), float)

    @property
    def mean(self) -> float:
        """Give the mean of the feasible runs; infinite if there are none."""
        feasible = [length for length in self.by_seed.values() if length < math.inf]
        return sum(feasible) / len(feasible) if feasible else math.inf

    def add(self, record: Record) -> None:
        length = _length(record)
        self.by_seed[record["seed"]] = length
        self.seconds += record["seconds"]
        self.unstarted += record.get("stopped") == "time" and not record["iterations"]
        if length < _length(self.best):
            self.best = record
        try:
            self.courses.append(Course.of(record))
            if record.get("history") and len(self.curves) < CURVES_KEPT:
                self.curves.append(np.array([record[key] for key in CURVE_KEYS], float))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"the curves of seed {record['seed']} are damaged") from None
        self.solver_digests.add(record["solver_digest"])


@dataclass
class ProblemRuns:
    """Groups whose lengths can be compared: the same data and the same kind of route."""

    label: str
    optimum: float | None  # given, published, or the reference that came with the instance
    groups: list[Group]
    set_label: str | None = None
    optimum_means: str = "optimum"
    is_known_by_name: bool = False  # so its optimum may be another instance's

    @property
    def best_found(self) -> float:
        return min(min(group.by_seed.values()) for group in self.groups)


def read_problems(
    sources: Iterable[str | os.PathLike[str] | Frame],
    wanted: Callable[[Record], bool] = lambda _: True,
) -> list[ProblemRuns]:
    sources = list(sources)
    groups, conflicts = _gather(sources, wanted, {})
    if conflicts:  # it is now known which run counts, whatever the order of the files
        groups, _ = _gather(sources, wanted, conflicts)
        for key, _ in conflicts:
            groups[key].has_conflicts = True
    comparable: dict[tuple, list[Group]] = {}
    for group in groups.values():
        first = group.best
        key = (first["fingerprint"], first["constraints"], _ends(first))
        comparable.setdefault(key, []).append(group)
    _label(list(comparable.values()))
    rules = rule_words([own[0].best for own in comparable.values()])
    problems = list(map(_problem, comparable.values(), rules))
    for checksum in ("fingerprint", "constraints"):
        clashes = Counter(problem.label for problem in problems)
        for problem in problems:
            if clashes[problem.label] > 1:
                problem.label += f" [{str(problem.groups[0].best[checksum])[:6]}]"
    return problems


def _gather(
    sources: Sequence[str | os.PathLike[str] | Frame],
    wanted: Callable[[Record], bool],
    counting: Mapping[tuple, int],
) -> tuple[dict[tuple, Group], dict[tuple, int]]:
    """Give the groups, and for each run that stands with different tours the least checksum of
    those. Of a run in `counting`, only the tour with that checksum is taken."""
    groups: dict[tuple, Group] = {}
    checksums: dict[tuple, dict[int, int]] = {}
    conflicts = {}
    repeats = 0
    for source in sources:
        with naming(name_of(source)):
            for record in filter(wanted, _records(source)):
                key = (record["key"], machine_of(record))
                seed = record["seed"]
                checksum = _checksum(record)
                seen = checksums.setdefault(key, {})
                if counting and counting.get((key, seed), checksum) != checksum:
                    continue
                if seed not in seen:
                    seen[seed] = checksum
                    if key not in groups:
                        groups[key] = Group(record)
                    groups[key].add(record)
                elif seen[seed] != checksum:
                    seen[seed] = min(seen[seed], checksum)
                    conflicts[key, seed] = seen[seed]
                else:
                    repeats += 1
    if repeats and not counting:
        log.info("Runs that stand more than once are counted once (%d repeats).", repeats)
    return groups, conflicts


def _checksum(record: Record) -> int:
    """Give a checksum of a tour. It is the same in every process, and favours neither short tours
    nor long ones."""
    try:
        return hash(tuple(record["tour"]))
    except TypeError:
        raise InputError(f"the tour of seed {record['seed']} is damaged") from None


def _label(problems: Sequence[Sequence[Group]]) -> None:
    """Each instance may have had a start or a first tour of its own. Those are one setting, unless
    an instance has had several."""
    for names_values in (False, True):
        choices = [[choice_of(group.best, names_values) for group in own] for own in problems]
        if all(len(set(own)) == len(own) for own in choices):
            break
    named = label_words(chain(*choices))
    for group, choice in zip(chain(*problems), chain(*choices), strict=True):
        group.words = named[choice]
        group.label = " ".join(named[choice])


def _records(source: str | os.PathLike[str] | Frame) -> Iterator[Record]:
    if isinstance(source, Frame):
        yield from source.records()
        return
    with open(source, "rb") as file:
        records = (record for record, _ in read_records(file))
        if (first := next(records, None)) is None:
            raise InputError("it holds no runs")
        yield from chain([first], records)


def _length(record: Record) -> float:
    return math.inf if record["length"] is None else record["length"]


def _ends(record: Record) -> str:
    if not (record["open"] or record["constraints"]):
        return ""
    ends = [
        f" {word} row {record[key]}"
        for word, key in (("from", "start"), ("to", "end"))
        if record[key] is not None
    ]
    return (", open" if record["open"] else "") + "".join(ends)


def _problem(groups: list[Group], differing_rules: str) -> ProblemRuns:
    first = groups[0].best
    rules = ""
    if first["constraints"]:
        rules = f", {first['objective']} under {differing_rules or 'rules'}"
    kind = f"({first['metric']}{rules}{_ends(first)})"
    sets = (group.best["set"] for group in groups if group.best["set"])
    given = [group.best["optimum"] for group in groups if group.best["optimum"]]
    published = None if first["constraints"] else known_optimum(first["fingerprint"], first["open"])
    optimum = given[-1] if given else published
    problem = ProblemRuns(f"{first['instance']} {kind}", optimum, groups, next(sets, None))
    if problem.set_label and first["open"]:
        problem.set_label += ", open"
    if problem.set_label:
        problem.set_label += rules
    references = (group.best["reference"] for group in groups if group.best["reference"])
    if optimum is None and (reference := min(references, default=None)):
        problem.optimum = reference
        problem.optimum_means = "reference"
    return problem
