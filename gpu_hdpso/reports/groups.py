"""A results file's runs, gathered by problem and setting."""

from __future__ import annotations

import logging
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.optima import known_optimum
from gpu_hdpso.readers.source import naming
from gpu_hdpso.search.defaults import usual_edge_sizes, usual_settings
from gpu_hdpso.sweeps.records import CURVE_KEYS, SETTING_KEYS, Record, read_records, setting_fields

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

    @property
    def lengths(self) -> np.ndarray:
        return np.fromiter(self.by_seed.values(), float)

    def add(self, record: Record) -> None:
        self.by_seed[record["seed"]] = length = _length(record)
        self.seconds += record["seconds"]
        if length < _length(self.best):
            self.best = record
        if record.get("history") and len(self.curves) < CURVES_KEPT:
            try:
                self.curves.append(np.array([record[key] for key in CURVE_KEYS], float))
            except (KeyError, TypeError, ValueError):
                raise InputError(f"the curves of seed {record['seed']} are damaged") from None


@dataclass
class Problem:
    """Groups whose lengths can be compared: the same data and the same kind of route."""

    label: str
    optimum: float | None
    groups: list[Group]


def read_problems(
    paths: Iterable[str | os.PathLike[str]], wanted: Callable[[Record], bool] = lambda _: True
) -> list[Problem]:
    groups: dict[tuple, Group] = {}
    repeats = 0
    for path in paths:
        with naming(path), open(path, "rb") as file:
            found = 0
            for record, _ in read_records(file):
                found += 1
                if not wanted(record):
                    continue
                group = groups.get(record["key"]) or groups.setdefault(record["key"], Group(record))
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
    rules = {(group.best["strategy"], group.best["rules_revision"]) for group in groups.values()}
    revisions = Counter(method for method, _ in rules)
    problems = [_problem(members, revisions) for members in comparable.values()]
    clashes = Counter(problem.label for problem in problems)
    for problem in problems:
        if clashes[problem.label] > 1:
            problem.label += f" [{problem.groups[0].best['fingerprint'][:6]}]"
    return problems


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


def _problem(groups: list[Group], revisions: Counter[str]) -> Problem:
    """`revisions` counts those of each method in the whole report."""
    first = groups[0].best
    varying = {key for key in SETTING_KEYS if any(g.best[key] != first[key] for g in groups)}
    # A setting that differs only because methods have different defaults says nothing.
    telling = {key for key in varying if any(_is_unusual(g.best, key) for g in groups)}
    for group in groups:
        record = group.best
        keys = [
            key
            for key in SETTING_KEYS
            if key not in ("algorithm", "strategy", "open", "end")
            and record[key] is not None
            and (
                _is_unusual(record, key)
                or (key in telling and key in ("particles", "max_iterations"))
            )
        ]
        keys += ["rules_revision"] * (revisions[record["strategy"]] > 1)
        group.label = " ".join(
            [str(record["strategy"]), *(_setting_text(k, record[k]) for k in keys)]
        )
    label = f"{first['instance']} ({first['metric']}{_route(first)})"
    return Problem(label, known_optimum(first["fingerprint"], first["open"]), groups)


def _is_unusual(record: Record, key: str) -> bool:
    if key == "start" and record["open"]:
        return False  # the problem's label has it
    if key == "particles" and record["strategy"] == "edge":
        cities = record["cities"] + bool(record["open"])
        return record[key] not in usual_edge_sizes(cities, record["rules_revision"])
    return record[key] != setting_fields(usual_settings(record["strategy"]))[key]


def _setting_text(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return key if value else f"no_{key}"
    if isinstance(value, list):
        return f"{key}=#{hash(tuple(value)) % 10**4:04}"
    return (
        f"{key.removeprefix('max_')}={value:g}"
        if isinstance(value, float)
        else f"{key.removeprefix('max_')}={value}"
    )
