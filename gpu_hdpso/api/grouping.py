"""This module solves one route for each value of a column, as a batch, and tells them as one
result."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from gpu_hdpso.api.request import ForEach, Request, make_requests, parsed_options, with_given_ends
from gpu_hdpso.api.result_warnings import reading_warnings
from gpu_hdpso.api.rules import with_rules
from gpu_hdpso.engine.finishing import route_details
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance, exact_sum
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.readers.hints import READING_KEYWORDS
from gpu_hdpso.readers.rule_values import COLUMN_KEYWORDS, cells_of, column_names, is_blank
from gpu_hdpso.search.result import Result


class Groups:
    """These are the routes that `by` asks for. A named start or end is part of every group's route.
    Each of the others is in one."""

    def __init__(
        self,
        source: Any,
        load: Any,
        seeds: Iterable[int],
        options: Mapping[str, Any],
        usual: str | None,
    ) -> None:
        began, given = perf_counter(), {k: v for k, v in options.items() if v is not None}
        self.options, (_, hints, settings, asked) = dict(given), parsed_options(given, usual)
        for name in {"routes", "objective", "initial_tour", "target", "optimum"} & given.keys():
            raise InputError(f"by makes one route for each value, so it takes no {name}")
        (self.instance,), asked = with_given_ends(load(source, hints), asked)
        if self.instance.fixed_edges or self.instance.declared:
            raise InputError(
                "by cannot divide an instance that has fixed edges or rules of its own"
            )
        ends = {end: self.instance.find(asked[end]) for end in ("start", "end") if end in asked}
        whole = Problem.asked(self.instance, settings.open, ends.get("start"), ends.get("end"))
        self.rows = _rows_by_value(self.instance, asked["by"], list(dict.fromkeys(ends.values())))
        rules = with_rules(whole, asked | {"routes": 1})[0].constraints or Constraints()
        self.problem = replace(
            whole, constraints=replace(rules, routes=len(self.rows), objective="total")
        )
        own = {k: v for k, v in given.items() if k not in ("by", *READING_KEYWORDS)}
        own |= {
            name: self._for_each(name, asked[name])
            for name in asked.keys() & set(COLUMN_KEYWORDS) - {"by"}
        }
        own |= {
            end: ForEach(rows.index(row) for rows in self.rows.values())
            for end, row in ends.items()
        }
        parts = [self.instance.subset(rows, name) for name, rows in self.rows.items()]
        (request,) = make_requests(parts, lambda *_: parts, seeds, [own | {"routes": 1}], usual)
        self.request: Request = replace(request, began=began)

    def _for_each(self, keyword: str, given: Any) -> Any:
        if column_names(keyword, given) or np.isscalar(given):
            return given
        if keyword == "after":
            raise InputError("with by, after must be the name of a column")
        values = cells_of(self.instance, keyword, given).values
        return ForEach([values[row] for row in rows] for rows in self.rows.values())

    def joined(self, results: Sequence[Result], runs: Sequence[int]) -> list[Result]:
        """Gives a result for each seed. After Ctrl-C, a group with no run keeps its given order."""
        found, seeds = dict(zip(runs, results, strict=True)), len(self.request.seeds)
        by_seed = [[found.get(g * seeds + s) for g in range(len(self.rows))] for s in range(seeds)]
        return [self._joined(parts) for parts in by_seed if any(parts)]

    def _joined(self, parts: Sequence[Result | None]) -> Result:
        problem, done = self.problem, [part for part in parts if part]
        routes = [
            [rows[city] for city in part.tour] if part else rows
            for rows, part in zip(self.rows.values(), parts, strict=True)
        ]
        details = route_details(problem, routes)
        details["walk"] = None  # each route has its own, in `walks`
        ends = {problem.start, problem.end}
        stops = [row for route in routes for row in route if row not in ends]
        tour = [
            row for row in dict.fromkeys([problem.start, *stops, problem.end]) if row is not None
        ]
        bounds = [part.lower_bound if part else None for part in parts]
        about_input = reading_warnings(self.instance)
        result = replace(
            done[0],
            tour=tour,
            length=exact_sum(one.length for one in details["schedules"]),
            seconds=sum(part.seconds for part in done),
            history=np.empty(0),
            diversity=np.empty(0),
            iterations=0,
            settings=done[0].settings.asking(problem),
            lower_bound=None if None in bounds else math.fsum(filter(None, bounds)),
            optimal=all(part and part.optimal for part in parts),
            warnings=tuple(dict.fromkeys([*about_input, *(w for p in done for w in p.warnings)])),
            reading_in_doubt=bool(about_input),
            route_names=tuple(self.rows),
            **details,
        )
        result.attach([self.instance], 0, tuple(self.options.items()))
        return result


def _rows_by_value(instance: Instance, by: Any, ends: list[int]) -> dict[str, list[int]]:
    """Gives the rows of each group. The start comes first in each group, and the end last."""
    groups: dict[str, list[int]] = {}
    cells = cells_of(instance, "by", by)
    for row, value in enumerate(cells.values):
        if row not in ends and is_blank(value):
            raise InputError(
                f"{shown(instance.label(row))} has no value in {cells.name}; if all routes leave "
                "from there, name it with --start"
            )
        if row not in ends:
            groups.setdefault(str(value), []).append(row)
    if not groups:
        raise InputError("by needs a stop beside the ends")
    return {value: [*ends[:1], *rows, *ends[1:]] for value, rows in groups.items()}
