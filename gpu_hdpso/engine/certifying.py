"""Certify the results of a search, and deal with Ctrl-C and with a tour that turns out shorter."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from time import perf_counter

from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.batching.groups import groups_of
from gpu_hdpso.certificates.certify import (
    MAX_LP_NODES,
    find_bound,
    is_within_reach,
    seconds_for_a_bound,
)
from gpu_hdpso.certificates.evidence import Budget, Evidence
from gpu_hdpso.engine.driver import Driver, Results
from gpu_hdpso.engine.interrupts import deferred_interrupt
from gpu_hdpso.errors import BackendUnavailable
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search import time_sharing
from gpu_hdpso.search.decoding import result_fields
from gpu_hdpso.search.method import method_of, strongest_for
from gpu_hdpso.search.result import Interrupted, Result, best_of
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.warning import WarningText, announce

AUTO_PROOF_CITIES = 300  # beyond which a proof hardly ever fits into the time that auto gives


def _tries_proof(instance: Instance, mode: str) -> bool:
    return mode == "proof" or (mode == "auto" and instance.cities <= AUTO_PROOF_CITIES)


def search_settings(
    problem: Problem, settings: Settings, mode: str, instances: int, seeds: int
) -> Settings:
    """Leave time for certifying, if a useful bound is in reach. Before a proof, a search that can
    end early does."""
    if settings.time_limit is None or mode == "none" or problem.has_rules:
        return settings
    needed = instances * seconds_for_a_bound(problem)
    seconds = time_sharing.search_seconds(settings.time_limit, mode, needed)
    if seconds == settings.time_limit:
        return settings
    limited = replace(settings, time_limit=seconds)
    return (
        method_of(settings).ending_early(problem, limited, instances * seeds)
        if _tries_proof(problem.instance, mode)
        else limited
    )


def certify_all(
    results: Results,
    instances: Sequence[Instance],
    seeds: int,
    mode: str,
    execution: Execution,
    deadline: float,
) -> None:
    """Change the results in place. Each instance gets an equal share of the time that is left."""
    by_instance = [
        (index, list(runs)) for index, runs in groupby(results, lambda run: run // seeds)
    ]
    with deferred_interrupt() as pressed:
        for place, (index, runs) in enumerate(by_instance):
            instance = instances[index]
            own = [results[run] for run in runs]
            now = perf_counter()
            seconds = min(
                (deadline - now) / (len(by_instance) - place), _most_seconds(instance, own, mode)
            )
            budget = Budget(now + seconds, pressed.is_set)
            best = best_of(own)
            problem = best.settings.problem(instance)
            if problem.has_rules:
                if mode != "auto":
                    _warn(own, "No bound or proof is tried for routes with rules.")
                continue
            evidence = Evidence(problem, best.tour)
            if mode == "proof" and not is_within_reach(evidence):
                _warn(
                    own,
                    f"A proof is tried for up to {MAX_LP_NODES:,} cities, or half as many with "
                    f"one-way costs, so {instance.name} gets only a bound.",
                )
            elif mode == "proof" and best.settings.method != strongest_for(problem):
                _shorten(evidence, execution, budget)
            if failure := _seek_bound(evidence, budget, mode):
                _warn(own, failure)
            each = (perf_counter() - now) / len(runs)
            for run, result in zip(runs, own, strict=True):
                results[run] = _certified(result, evidence, result is best, each)
    if pressed.is_set():
        raise Interrupted(list(results.values()), list(results))


def _seek_bound(evidence: Evidence, budget: Budget, mode: str) -> str | None:
    """Return a warning if a bound was asked for and none was found, or if a library failed."""
    problem = evidence.problem
    try:
        # The estimate is halved, since the search may have run a little over its share.
        if problem.nodes <= 3 or budget.seconds_left > seconds_for_a_bound(problem) / 2:
            find_bound(evidence, budget, _tries_proof(problem.instance, mode))
    except Exception as error:  # the tour must survive whatever goes wrong in HiGHS or SciPy
        evidence.bound = evidence.first_bound
        return f"The route has no certificate, because certifying failed ({error!r:.200})."
    if evidence.is_useful or mode == "auto" or budget.is_interrupted():
        return None
    return "There was too little time for a lower bound."


def _warn(results: Sequence[Result], text: str) -> None:
    warning = WarningText(text, "no-certificate")
    announce(warning)
    for result in results:
        vars(result).update(warnings=(*result.warnings, warning))


def _most_seconds(instance: Instance, results: Sequence[Result], mode: str) -> float:
    has_limit = results[0].settings.time_limit is not None
    searched = sum(result.seconds for result in results)
    return time_sharing.most_certifying_seconds(mode, has_limit, searched, instance.cities)


def _shorten(evidence: Evidence, execution: Execution, budget: Budget) -> None:
    """A proof is only in reach from a tour that is nearly shortest."""
    problem = evidence.problem
    seconds = time_sharing.SHORTENING_SHARE * budget.seconds_left
    if seconds <= 0:
        return
    settings = Settings(strategy=strongest_for(problem)).asking(problem)
    if seconds < math.inf:
        limited = replace(settings, time_limit=seconds)
        settings = method_of(settings).ending_early(problem, limited, 1)
    with suppress(BackendUnavailable):  # then the proof starts from the tour that it has
        found = Driver(Execution("native", execution.threads)).solve(
            groups_of([problem.instance], [0], [settings])
        )
        evidence.offer_tour(found[0].tour)


def _certified(result: Result, evidence: Evidence, is_best: bool, seconds: float) -> Result:
    if is_best and evidence.length < result.length:
        result = replace(
            result,
            tour=evidence.tour,
            length=evidence.length,
            from_certifying=True,
            **result_fields(evidence.problem, evidence.problem.measure([evidence.tour])),
        )
    is_optimal = evidence.is_settled and result.length <= evidence.length < math.inf
    bound = evidence.bound if evidence.is_useful else None
    return replace(result, lower_bound=bound, optimal=is_optimal, seconds=result.seconds + seconds)
