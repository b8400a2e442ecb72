"""Find and announce the warnings that travel with a result."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby

from gpu_hdpso.api.request import Request
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.networks.markers import suspected_marker
from gpu_hdpso.problem.problem import reading_warnings
from gpu_hdpso.problem.schedule import violation_text
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.result import Result, best_of
from gpu_hdpso.search.tally import REVISIT, Tally, dropped_count
from gpu_hdpso.warning import WarningText, announce

log = logging.getLogger("gpu_hdpso")

PAPER_CITIES = 60
POOR_DEFAULT = WarningText(
    f"The default strategy is the paper's, whose tours are far too long above about {PAPER_CITIES} "
    "cities. Give --strategy edge (strategy='edge'), or use shortest_route.",
    "paper-default",
)


def add_warnings(
    request: Request, results: Mapping[int, Result], about_options: Sequence[WarningText]
) -> None:
    """Give each run's result the warnings about its input and about its search."""
    instances = request.instances
    seeds = len(request.seeds)
    for index, runs in groupby(results, lambda run: run // seeds):
        # The members of a stack have no warnings of their own, and are slow to make one by one.
        instance = instances.model if isinstance(instances, Stack) else instances[index]
        about_input = [*reading_warnings(instance), *request.warnings.get(index, ())]
        for run in runs:
            _add_to(results[run], request, instance, about_input, about_options)


def _add_to(
    result: Result,
    request: Request,
    instance: Instance,
    about_input: Sequence[WarningText],
    about_options: Sequence[WarningText],
) -> None:
    reading = list(about_input)
    if instance.provenance.may_mark_arcs:
        reading += _about_marker(instance, result)
    search = [*about_options, *_about_search(request, result)]
    if not result.feasible:
        search += _about_forbidden_arcs(instance, result)
        search += _about_violations(instance, result)
    if result.unserved:
        search += _about_dropped(instance, result)
    if reading or search:
        is_about_reading = bool(instance.warnings) or any(
            one.code != "no-effect" for one in reading
        )
        warnings = (*reading, *search, *result.warnings)
        vars(result).update(warnings=warnings, reading_in_doubt=is_about_reading)


def announce_warnings(request: Request, results: Sequence[Result]) -> None:
    """Log what reading the input has not logged. Of several runs, the best one speaks."""
    warnings = [warning for result in results for warning in _about_search(request, result)]
    if len(request.instances) > 1:
        warnings += Tally.of(results).warnings()
    elif results:
        instance = request.instances[0]
        best = best_of(results)
        warnings += _about_forbidden_arcs(instance, best)
        warnings += _about_marker(instance, best)
        warnings += _about_violations(instance, best)
        warnings += _about_dropped(instance, best)
    announce(*dict.fromkeys(warnings))
    if results and request.is_default(results[0]) and POOR_DEFAULT not in warnings:
        log.info("This is the paper's nearest strategy; --strategy edge gives shorter tours.")


def time_limit_warning(result: Result) -> WarningText | None:
    """The warning has no figures, so that a sweep says it only once."""
    if result.stopped != "time":
        return None
    if result.iterations == 0:
        text = (
            "The time limit ended before the search began, so a tour is only a first rough one, "
            "and may be far longer than need be. Allow more time."
        )
        return WarningText(text, "time-limit")
    if result.iterations > method_of(result.settings).starting_iterations(result.settings):
        return None
    return _while_starting(result.settings.method)


@cache
def _while_starting(method: str) -> WarningText:
    text = (
        f"The time limit ended while {method} was starting, so a tour is only a first rough one, "
        "and longer than need be. Allow more time."
    )
    return WarningText(text, "time-limit")


def _about_dropped(instance: Instance, result: Result) -> Iterator[WarningText]:
    if count := dropped_count(result):
        text = f"No plan was found that serves all stops of {instance.name}: {count:,} left out."
        yield WarningText(text, "dropped-stops")


def _about_marker(instance: Instance, result: Result) -> Iterator[WarningText]:
    if not instance.provenance.may_mark_arcs:
        return
    by_route = map(result.settings.problem(instance).arcs, result.routes, result.vehicles)
    arcs = [arc for own in by_route for arc in own]
    if (marker := suspected_marker(instance, arcs)) is not None:
        text = (
            f'The route through {instance.name} uses costs of {marker:g}. If they mean "no road", '
            f"give --no-arc {marker:g} (no_arc={marker:g})."
        )
        yield WarningText(text, "suspected-no-arc")


def _about_search(request: Request, result: Result) -> Iterator[WarningText]:
    if hurried := time_limit_warning(result):
        yield hurried
    if request.is_default(result) and len(result.tour) > PAPER_CITIES:
        yield POOR_DEFAULT


def _about_forbidden_arcs(instance: Instance, result: Result) -> Iterator[WarningText]:
    if arcs := result.forbidden_arcs:
        named = ", ".join(f"{instance.label(a)} to {instance.label(b)}" for a, b in arcs[:5])
        verdict = "exists" if result.lower_bound == math.inf else "was found"
        advice = "" if instance.network.revisits else REVISIT
        uses = f"This one uses {len(arcs)}: {named}."
        text = f"No route without forbidden arcs {verdict}. {uses}{advice}"
        yield WarningText(text, "forbidden-arc")


def _about_violations(instance: Instance, result: Result) -> Iterator[WarningText]:
    if result.violations:
        rules = result.settings.constraints
        advice = "" if rules and rules.drop else " With --drop, what does not fit is left out."
        named = "; ".join(violation_text(one, instance, rules) for one in result.violations)
        yield WarningText(
            f"No plan that keeps all rules was found: {named}.{advice}", "broken-rule"
        )
