"""Run one call of an entry point, from its arguments to its results."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from gpu_hdpso.api.grouping import Groups
from gpu_hdpso.api.loading import load_one
from gpu_hdpso.api.options import without_effect
from gpu_hdpso.api.progress_bar import describe_search, reporting
from gpu_hdpso.api.request import Loader, Request, Unnamed, make_requests
from gpu_hdpso.api.result_warnings import add_warnings, announce_warnings
from gpu_hdpso.batching.groups import Group
from gpu_hdpso.batching.sizing import check_results_fit
from gpu_hdpso.checks import one_of
from gpu_hdpso.engine.certifying import certify_all, search_settings
from gpu_hdpso.engine.driver import Driver, Results
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import Certify
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.warning import WarningText, announce


class Call:
    """One call of an entry point, read and checked. The command line makes it in the same way."""

    def __init__(
        self,
        source: Any,
        load: Loader,
        seeds: Iterable[int],
        options: Mapping[str, Any],
        unnamed: Unnamed = Unnamed.PAPER,
        warnings: Sequence[WarningText] = (),
    ) -> None:
        """Every result gets the caller's `warnings` too."""
        (self.request,) = make_requests(source, load, seeds, [options], unnamed)
        self.instances = self.request.instances
        self.warnings = list(warnings)
        self.groups = None
        if load is not load_one:
            refuse_groups(self.request)
        elif self.request.problems[0].stops.group:
            self.groups = Groups(self.request, options, unnamed)
            self.request = self.groups.request

    def run(
        self, progress: ProgressCallback | bool | None, certify: str, runs_in_all: int = 1
    ) -> list[Result]:
        """The results of the first instance come first, in the order of the seeds. If this call is
        one of many, `auto` chooses a backend for their `runs_in_all`."""
        self.driver = Driver(self.request.execution, runs_in_all)
        one_of("certify", certify, get_args(Certify))
        _check_results_fit(self.request)
        try:
            results = self._solve(progress, certify)
        except Interrupted as stop:
            self._finish(dict(zip(stop.indices, stop.results, strict=True)))
            if self.groups:
                raise Interrupted(self.groups.joined(stop.results, stop.indices)) from None
            raise
        self._finish(results)
        listed = list(results.values())
        return self.groups.joined(listed, list(results)) if self.groups else listed

    def _solve(self, progress: ProgressCallback | bool | None, certify: str) -> Results:
        request = self.request
        asked = request.groups(mixes_rules=True)
        groups = [self._leaving_time_to_certify(group, certify) for group in asked]
        searches = map(_with_all_that_counted, asked, groups)
        unused = list(without_effect(searches, request.execution))
        announce(*unused)
        self.warnings += unused

        driver = self.driver
        with reporting(progress, describe_search) as show:
            results = driver.solve(groups, show, request.began)
        if certify != "none" and results:
            deadline = driver.clock.origin + (request.settings[0].time_limit or math.inf)
            seeds = len(request.seeds)
            certify_all(results, request.instances, seeds, certify, request.execution, deadline)
        return results

    def _leaving_time_to_certify(self, group: Group, certify: str) -> Group:
        instances = len(self.request.instances)
        seeds = len(self.request.seeds)
        settings = search_settings(group.problem, group.settings, certify, instances, seeds)
        return group if settings is group.settings else replace(group, settings=settings)

    def _finish(self, results: Results) -> None:
        request = self.request
        add_warnings(request, results, self.warnings)
        for run, result in results.items():
            index = run // len(request.seeds)
            result.attach(request.instances, index, request.reading, request.own_problem(index))
        announce_warnings(request, list(results.values()))


def refuse_groups(request: Request) -> None:
    if any(problem.stops.group for problem in request.problems):
        raise InputError("by divides one instance, so it is not for a batch or a sweep")


def _with_all_that_counted(asked: Group, searched: Group) -> Settings:
    """A search that ends early before a proof is sized by its effort, as with no time limit."""
    ends_early = asked.settings.restarts is None and searched.settings.restarts is not None
    return asked.settings.with_checked(time_limit=None) if ends_early else asked.settings


def _check_results_fit(request: Request) -> None:
    instances = request.instances
    seeds = len(request.seeds)
    if not seeds or not len(instances):
        return
    is_stack = isinstance(instances, Stack)
    cities = len(instances) * instances[0].cities if is_stack else sum(map(len, instances))
    iterations = request.settings[0].iterations or (100 if is_stack else 1000)
    check_results_fit(seeds * len(instances), seeds * cities, iterations)
