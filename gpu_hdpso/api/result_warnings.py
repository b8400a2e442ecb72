"""Warnings about results that a user might otherwise trust."""

import logging
import math
from collections.abc import Sequence

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.markers import suspected_marker
from gpu_hdpso.search.result import Result, best_of
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.search.strategies import strategy_of

log = logging.getLogger("gpu_hdpso")

PAPER_CITIES = 60
REVISIT = " If a route may pass through a place again, give --revisit (revisit=True)."


def warn_about_default_strategy(cities: int, settings: Settings) -> bool:
    """For a call that named no strategy. Returns whether it warned."""
    if is_poor := cities > PAPER_CITIES and settings.algorithm == "hdpso":
        log.warning(
            "The default strategy is the paper's, whose tours are far too long above about %d "
            "cities. Give --strategy edge (strategy='edge'), or use shortest_route.",
            PAPER_CITIES,
        )
    return is_poor


def warn_about_route(instance: Instance, results: Sequence[Result]) -> None:
    for text in time_limit_warnings(results):
        log.warning(text)
    best = best_of(results)
    if arcs := best.forbidden_arcs:
        named = ", ".join(f"{instance.label(a)} to {instance.label(b)}" for a, b in arcs[:5])
        log.warning(
            "No route without forbidden arcs %s. This one uses %d: %s.%s",
            "exists" if best.lower_bound == math.inf else "was found",
            *(len(arcs), named, "" if instance.network.revisits else REVISIT),
        )
    if (marker := suspected_marker(best.settings.problem(instance), best.tour)) is not None:
        log.warning(
            'The route through %s uses costs of %g. If they mean "no road", give --no-arc %g '
            "(no_arc=%g).",
            *(instance.name, marker, marker, marker),
        )


def warn_about_batch(results: Sequence[Result]) -> None:
    for text in time_limit_warnings(results):
        log.warning(text)
    if barred := [index for index, result in enumerate(results) if result.forbidden_arcs]:
        log.warning(
            "No route without forbidden arcs was found for instance %d (%d in all).%s",
            *(barred[0], len(barred), REVISIT),
        )


def time_limit_warnings(results: Sequence[Result]) -> list[str]:
    """At most one warning. It has no figures, so that a sweep says it only once."""
    timed = [result for result in results if result.stopped == "time"]
    if any(result.iterations == 0 for result in timed):
        return [
            "The time limit ended before the search began, so a tour is only a first rough one, "
            "and may be far longer than need be. Allow more time."
        ]
    for result in timed:
        if result.iterations <= strategy_of(result.settings).starting_iterations(result.settings):
            return [
                f"The time limit ended while {result.settings.method} was starting, so a tour is "
                "only a first rough one, likely a few percent long. Allow more time."
            ]
    return []
