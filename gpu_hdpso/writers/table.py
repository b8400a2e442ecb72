"""The columns that a plan adds to each step, which the CSV, the workbook and the page share."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gpu_hdpso.writers.outcome import Outcome, Step


class Column(NamedTuple):
    title: str
    value: Callable[[Step], Any]  # a number, a text, or None for an empty cell


def rule_columns(outcome: Outcome) -> Iterator[Column]:
    """Yield only those that the problem's rules call for."""
    if (rules := outcome.problem.constraints) is None:
        return

    def arrival(step: Step) -> str | float | None:
        if step.arrival is None or step.arrival == math.inf:
            return None
        return rules.time_text(step.arrival) if rules.has_clock else round(step.arrival, 6)

    if names := outcome.best.route_names:
        yield Column("route", lambda step: names[step.route])
    elif outcome.problem.most_routes > 1:
        yield Column("route", lambda step: step.route + 1)
    if rules.has_times:
        yield Column("arrival", arrival)
        # Beside times of day, a wait is in minutes whatever the unit of the matrix.
        factor = (rules.unit_seconds or 60) / 60 if rules.has_clock else 1
        decimals, title = (1, "wait (min)") if rules.has_clock else (6, "wait")
        yield Column(title, lambda step: step.wait and round(factor * step.wait, decimals))
    if rules.demand is not None:
        yield Column("running load", lambda step: step.load)
    if outcome.best.violations:
        yield Column("broken rule", lambda step: step.fault or None)
