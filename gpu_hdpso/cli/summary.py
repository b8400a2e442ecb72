"""The table that the terminal shows of a solve."""

import math
from collections.abc import Iterator, Sequence

from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import gap_phrase
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.writers.as_read import read_as
from gpu_hdpso.writers.escaping import length_text
from gpu_hdpso.writers.outcome import Outcome

STOPS_SHOWN = 200
ROUTES_SHOWN = 30
UNSERVED_SHOWN = 30
FEW_STOPS = 40  # which come right after the length


def summary(outcome: Outcome, is_verbose: bool = False) -> Iterator[tuple[str, str]]:
    """A plan with rules comes first, and how it was found is told only if that is asked for."""
    instance = outcome.instance
    best = outcome.best

    yield (
        "Length",
        outcome.headline
        + gap_remark(outcome.optimum, best.value)
        + (" (uses forbidden arcs)" if best.forbidden_arcs else ""),
    )
    stops = list(_route_rows(outcome))
    is_plan = outcome.problem.has_rules
    stops_lead = is_plan or instance.cities <= FEW_STOPS
    if stops_lead:
        yield from stops
    size = f"{instance.cities:,} cities" if instance.cities > 1 else "1 city"
    direction = "" if instance.symmetric else ", asymmetric"
    yield "Instance", f"{instance.name}: {size}, {instance.metric}{direction}"
    yield "Read as", read_as(outcome.problem)
    if is_verbose or not is_plan:
        yield from _search_rows(outcome)
    if len(outcome.results) > 1:
        yield from _run_rows(outcome)
    if not stops_lead:
        yield from stops


def _search_rows(outcome: Outcome) -> Iterator[tuple[str, str]]:
    best = outcome.best
    settings = best.settings
    yield "Search", f"{settings.method} on {best.backend}, {outcome.seconds:.2f} s"
    flags = f"--seed {best.seed} --particles {best.started or settings.particles} "
    flags += f"--restarts {' '.join(map(str, best.restarts))} " if best.restarts else ""
    shortened = "; certifying then found this shorter tour" if best.from_certifying else ""
    if not best.route_names:  # each of those had a search of its own
        stopped = f"(stopped: {best.stopped}{shortened})"
        yield "Best run", f"{flags}--iterations {best.iterations} {stopped}"


def gap_remark(optimum: float | None, length: float) -> str:
    if not (optimum and math.isfinite(length)):
        return ""
    return f" ({gap_phrase(length, optimum)}, {length_text(optimum)})"


def _run_rows(outcome: Outcome) -> Iterator[tuple[str, str]]:
    import statistics

    lengths = [result.value for result in outcome.results if result.feasible]
    missing = len(outcome.results) - len(lengths)
    fault = "that break a rule" if outcome.problem.has_rules else "with forbidden arcs"
    yield "Runs", f"{len(outcome.results):,}" + (f", {missing:,} {fault}" if missing else "")
    if len(lengths) > 1:
        mean = statistics.fmean(lengths)
        yield "Mean", outcome.with_unit(mean) + gap_remark(outcome.optimum, mean)
        if min(lengths) > 0:
            yield "Geometric mean", length_text(statistics.geometric_mean(lengths))
        yield "Median", length_text(statistics.median(lengths))
        yield "Std deviation", length_text(statistics.stdev(lengths))
        yield "Worst", length_text(max(lengths))


def _route_rows(outcome: Outcome) -> Iterator[tuple[str, str]]:
    instance = outcome.instance
    best = outcome.best
    rules = outcome.problem.constraints
    if rules is None:
        yield (
            "Open route" if outcome.problem.open else "Tour",
            stops_text(outcome.problem, best.tour),
        )
    for index, schedule in enumerate(best.schedules[:ROUTES_SHOWN]):
        yield outcome.route_name(index), outcome.route_summary(index)
        yield "", stops_text(outcome.problem, schedule.stops, schedule.arrivals)
    if unshown := len(best.schedules[ROUTES_SHOWN:]):
        yield "More routes", f"{unshown:,} (--output or --json gives all)"
    yield from unserved_rows(instance, outcome.reasons)
    if best.walk:
        more = " ... (--json gives all)" if best.walk[STOPS_SHOWN:] else ""
        yield (
            "Full walk",
            _separator(instance).join(outcome.walk_labels(best.walk[:STOPS_SHOWN])) + more,
        )


def unserved_rows(instance: Instance, reasons: dict[int, str]) -> Iterator[tuple[str, str]]:
    rows_by_reason: dict[str, list[int]] = {}
    for row, reason in reasons.items():
        rows_by_reason.setdefault(reason, []).append(row)
    for index, (reason, rows) in enumerate(rows_by_reason.items()):
        names = ", ".join(map(instance.label, rows[:UNSERVED_SHOWN]))
        more = f" and {len(rows) - UNSERVED_SHOWN:,} more" if rows[UNSERVED_SHOWN:] else ""
        yield "" if index else "Left out", f"{names}{more}: {reason}"


def stops_text(problem: Problem, stops: list[int], arrivals: Sequence[float] = ()) -> str:
    labels = [problem.instance.label(city) for city in stops[:STOPS_SHOWN]]
    rules = problem.constraints
    if rules and rules.has_times:
        timed = zip(labels, map(rules.time_text, arrivals), strict=False)
        labels = [f"{label} ({time})" for label, time in timed]
    if len(stops) > STOPS_SHOWN:
        labels.append("... (--output or --json gives all)")
    return _separator(problem.instance).join(labels)


def _separator(instance: Instance) -> str:
    return " > " if instance.names else " "
