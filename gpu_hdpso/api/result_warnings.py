"""This module finds and announces the doubts that travel with a result."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence

from gpu_hdpso.api.request import Request
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.markers import suspected_marker
from gpu_hdpso.problem.schedule import violation_text
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.result import Result, best_of
from gpu_hdpso.search.strategies import strategy_of

log = logging.getLogger("gpu_hdpso")

PAPER_CITIES = 60
POOR_DEFAULT = (
    f"The default strategy is the paper's, whose tours are far too long above about {PAPER_CITIES} "
    "cities. Give --strategy edge (strategy='edge'), or use shortest_route."
)
REVISIT = " If a route may pass through a place again, give --revisit (revisit=True)."


def add_warnings(request: Request, results: Mapping[int, Result]) -> None:
    """Gives each run's result the doubts about its input and about its search."""
    instances, seeds = request.instances, len(request.seeds)
    for run, result in results.items():
        # The members of a stack have no doubts of their own, and are slow to make one by one.
        instance = instances.model if isinstance(instances, Stack) else instances[run // seeds]
        reading = [*_announced_already(request, instance, run // seeds), *_marker(instance, result)]
        search = [*_about_search(request, result), *_about_forbidden_arcs(instance, result)]
        search += _about_violations(instance, result)
        if reading or search:
            warnings = (*reading, *search, *result.warnings)
            vars(result).update(warnings=warnings, reading_in_doubt=bool(reading))


def announce_warnings(request: Request, results: Sequence[Result]) -> None:
    """Logs what reading the input has not logged. Of several runs, the best one speaks."""
    texts = [text for result in results for text in _about_search(request, result)]
    if len(request.instances) > 1:
        if barred := [index for index, result in enumerate(results) if result.forbidden_arcs]:
            texts.append(
                f"No route without forbidden arcs was found for instance {barred[0]} "
                f"({len(barred)} in all).{REVISIT}"
            )
        if broken := [index for index, result in enumerate(results) if result.violations]:
            texts.append(
                f"A rule could not be kept for instance {broken[0]} ({len(broken)} in all)."
            )
    elif results:
        instance, best = request.instances[0], best_of(results)
        texts += [*_about_forbidden_arcs(instance, best), *_marker(instance, best)]
        texts += _about_violations(instance, best)
    for text in dict.fromkeys(texts):
        log.warning("%s", text)
    if results and request.is_default(results[0]) and POOR_DEFAULT not in texts:
        log.info("This is the paper's nearest strategy; --strategy edge gives shorter tours.")


def time_limit_warning(result: Result) -> str | None:
    """The warning has no figures, so that a sweep says it only once."""
    if result.stopped != "time":
        return None
    if result.iterations == 0:
        return (
            "The time limit ended before the search began, so a tour is only a first rough one, "
            "and may be far longer than need be. Allow more time."
        )
    if result.iterations > strategy_of(result.settings).starting_iterations(result.settings):
        return None
    return (
        f"The time limit ended while {result.settings.method} was starting, so a tour is "
        "only a first rough one, likely a few percent long. Allow more time."
    )


def reading_warnings(instance: Instance) -> list[str]:
    """Gives the doubts about how an instance was read, as a result words them."""
    return [f"{instance.name}: {warning}." for warning in instance.warnings]


def _announced_already(request: Request, instance: Instance, index: int) -> list[str]:
    return [*reading_warnings(instance), *request.warnings.get(index, ())]


def _marker(instance: Instance, result: Result) -> Iterator[str]:
    if not instance.provenance.may_mark_arcs:
        return
    if (marker := suspected_marker(result.settings.problem(instance), result.tour)) is not None:
        yield (
            f'The route through {instance.name} uses costs of {marker:g}. If they mean "no road", '
            f"give --no-arc {marker:g} (no_arc={marker:g})."
        )


def _about_search(request: Request, result: Result) -> Iterator[str]:
    if hurried := time_limit_warning(result):
        yield hurried
    if request.is_default(result) and len(result.tour) > PAPER_CITIES:
        yield POOR_DEFAULT


def _about_forbidden_arcs(instance: Instance, result: Result) -> Iterator[str]:
    if arcs := result.forbidden_arcs:
        named = ", ".join(f"{instance.label(a)} to {instance.label(b)}" for a, b in arcs[:5])
        verdict = "exists" if result.lower_bound == math.inf else "was found"
        advice = "" if instance.network.revisits else REVISIT
        uses = f"This one uses {len(arcs)}: {named}."
        yield f"No route without forbidden arcs {verdict}. {uses}{advice}"


def _about_violations(instance: Instance, result: Result) -> Iterator[str]:
    if result.violations and (rules := result.settings.constraints):
        named = "; ".join(violation_text(one, instance, rules) for one in result.violations)
        yield f"No plan that keeps all rules was found: {named}."
