"""Solve the groups of a problem as a batch, and tell their routes as one result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.api.options import Options
from gpu_hdpso.api.request import Request, Unnamed, request_for
from gpu_hdpso.errors import InputError
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.search.decoding import result_fields, tour_of
from gpu_hdpso.search.result import Result


class Groups:
    """The search for one route for each group."""

    def __init__(self, whole: Request, options: Mapping[str, Any], unnamed: Unnamed) -> None:
        self.given = {name: value for name, value in options.items() if value is not None}
        for name in ("target", "optimum"):
            if name in self.given:
                raise InputError(f"by makes one route for each value, so it takes no {name}")
        (self.problem,) = whole.problems
        parts = list(self.problem.parts.values())
        search = Options.checked(options)._replace(hints=Hints(), asked={})
        self.request = request_for(parts, whole.seeds, search, unnamed, whole.began)

    def joined(self, results: Sequence[Result], runs: Sequence[int]) -> list[Result]:
        """Give a result for each seed. After Ctrl-C, a group with no run keeps its given order."""
        found = dict(zip(runs, results, strict=True))
        seeds = len(self.request.seeds)
        groups = range(len(self.problem.parts))
        by_seed = [[found.get(group * seeds + seed) for group in groups] for seed in range(seeds)]
        return [self._joined(parts) for parts in by_seed if any(parts)]

    def _joined(self, parts: Sequence[Result | None]) -> Result:
        problem = self.problem
        done = [part for part in parts if part]
        routes = [
            [rows[city] for city in part.tour] if part else rows
            for rows, part in zip(problem.group_rows.values(), parts, strict=True)
        ]
        solution = problem.measure(routes)
        fields = result_fields(problem, solution)
        fields["walk"] = None  # each route has its own, in `walks`
        bounds = [part.lower_bound if part else None for part in parts]
        warnings = [*problem.warnings, *(warning for part in done for warning in part.warnings)]
        result = replace(
            done[0],
            tour=tour_of(problem, routes),
            length=solution.length,
            seconds=sum(part.seconds for part in done),
            history=np.empty(0),
            diversity=np.empty(0),
            iterations=0,
            settings=done[0].settings.asking(problem),
            lower_bound=None if None in bounds else math.fsum(filter(None, bounds)),
            optimal=all(part and part.optimal for part in parts),
            warnings=tuple(dict.fromkeys(warnings)),
            reading_in_doubt=bool(problem.instance.warnings),
            route_names=tuple(problem.parts),
            **fields,
        )
        result.attach([problem.instance], 0, tuple(self.given.items()), problem)
        return result
