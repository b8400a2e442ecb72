"""Runs gathered by problem and setting."""

import logging
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.problem.optima import known_optimum
from gpu_hdpso.reports.frames import Frame, name_of
from gpu_hdpso.reports.labels import choice_of, label_words, machine_of
from gpu_hdpso.sweeps.records import CURVE_KEYS, Record, read_records

log = logging.getLogger("gpu_hdpso")

CURVES_KEPT = 500  # of each setting; more would not move a band


class Course(NamedTuple):
    """The iterations at which one run improved, and its lengths then."""

    iterations: int
    seconds: float
    hit_its_target: bool
    improvements: np.ndarray | None  # [iteration, length][improvement]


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

    @property
    def lengths(self) -> np.ndarray:
        return np.fromiter(self.by_seed.values(), float)

    @property
    def mean(self) -> float:
        """The mean of the feasible runs; infinite if there are none."""
        feasible = [length for length in self.by_seed.values() if length < math.inf]
        return sum(feasible) / len(feasible) if feasible else math.inf

    def add(self, record: Record) -> None:
        self.by_seed[record["seed"]] = length = _length(record)
        self.seconds += record["seconds"]
        stopped = record.get("stopped")
        self.unstarted += stopped == "time" and not record["iterations"]
        if length < _length(self.best):
            self.best = record
        try:
            steps = None
            if record["improved_at"] is not None:
                steps = np.array([record["improved_at"], record["improved_to"]], float).reshape(
                    2, -1
                )
            if record.get("history") and len(self.curves) < CURVES_KEPT:
                self.curves.append(np.array([record[key] for key in CURVE_KEYS], float))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"the curves of seed {record['seed']} are damaged") from None
        self.courses.append(
            Course(record["iterations"], record["seconds"], stopped == "target", steps)
        )


@dataclass
class Problem:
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
) -> list[Problem]:
    groups: dict[tuple, Group] = {}
    repeats = 0
    for source in sources:
        with naming(name_of(source)):
            found = 0
            for record in _records(source):
                found += 1
                if not wanted(record):
                    continue
                key = (record["key"], machine_of(record))
                group = groups.get(key) or groups.setdefault(key, Group(record))
                if record["seed"] in group.by_seed:
                    repeats += 1
                else:
                    group.add(record)
            if not found:
                raise InputError("it holds no runs")
    if repeats:
        log.info("Runs that stand more than once are counted once (%d repeats).", repeats)
    comparable: dict[tuple, list[Group]] = {}
    for group in groups.values():
        comparable.setdefault((group.best["fingerprint"], _route(group.best)), []).append(group)
    choices = [choice_of(group.best) for group in groups.values()]
    named = label_words(choices)
    for group, choice in zip(groups.values(), choices, strict=True):
        group.words, group.label = named[choice], " ".join(named[choice])
    problems = list(map(_problem, comparable.values()))
    clashes = Counter(problem.label for problem in problems)
    for problem in problems:
        if clashes[problem.label] > 1:
            problem.label += f" [{problem.groups[0].best['fingerprint'][:6]}]"
    return problems


def _records(source: str | os.PathLike[str] | Frame) -> Iterator[Record]:
    if isinstance(source, Frame):
        yield from source.records()
        return
    with open(source, "rb") as file:
        yield from (record for record, _ in read_records(file))


def _length(record: Record) -> float:
    return math.inf if record["length"] is None else record["length"]


def _route(record: Record) -> str:
    if not record["open"]:
        return ""
    ends = [
        f" {word} row {record[key]}"
        for word, key in (("from", "start"), ("to", "end"))
        if record[key] is not None
    ]
    return ", open" + "".join(ends)


def _problem(groups: list[Group]) -> Problem:
    first = groups[0].best
    kind = f"({first['metric']}{_route(first)})"
    sets = (group.best["set"] for group in groups if group.best["set"])
    given = [group.best["optimum"] for group in groups if group.best["optimum"]]
    optimum = given[-1] if given else known_optimum(first["fingerprint"], first["open"])
    problem = Problem(f"{first['instance']} {kind}", optimum, groups, next(sets, None))
    if problem.set_label and first["open"]:
        problem.set_label += ", open"
    references = (group.best["reference"] for group in groups if group.best["reference"])
    if optimum is None and (reference := min(references, default=None)):
        problem.optimum, problem.optimum_means = reference, "reference"
    return problem
