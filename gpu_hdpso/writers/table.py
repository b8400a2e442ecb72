"""The columns that a plan adds to each step, which the CSV, the workbook and the page share."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from gpu_hdpso.writers.outcome import Outcome, Step


class Column(NamedTuple):
    title: str
    value: Callable[[Step], Any]  # a number, a text, or None for an empty cell


def load_columns(outcome: Outcome) -> Iterator[Column]:
    """Yield for each dimension what is on board when the vehicle leaves a stop."""

    def amount(dimension: int, step: Step) -> float | None:
        return float(f"{step.on_board[dimension]:.12g}") if step.on_board else None

    dimensions = outcome.problem.judge.rules.dimensions
    for dimension in range(dimensions):
        title = f"on board {dimension + 1}" if dimensions > 1 else "on board"
        yield Column(title, partial(amount, dimension))


def rule_columns(outcome: Outcome) -> Iterator[Column]:
    """Yield only those that the problem's rules call for."""
    if (rules := outcome.problem.constraints) is None:
        return

    def moment(time: float | None) -> str | float | None:
        if time is None or time == math.inf:
            return None
        return rules.time_text(time) if rules.has_clock else round(time, 6)

    if names := outcome.best.route_names:
        yield Column("route", lambda step: names[step.route])
    elif outcome.problem.most_routes > 1:
        yield Column("route", lambda step: step.route + 1)
    if outcome.problem.has_own_vehicles:
        yield Column("vehicle", lambda step: outcome.route_name(step.route))
    if rules.has_times:
        yield Column("arrival", lambda step: moment(step.arrival))
        title = "wait (min)" if rules.has_clock else "wait"
        yield Column(title, lambda step: step.wait and rules.shown_duration(step.wait))
    if any(vehicle.break_ for vehicle in outcome.problem.vehicles):
        yield Column("break", lambda step: moment(step.break_begins))
    if rules.dimensions == 1 and not rules.has_peaks:
        yield Column("running load", lambda step: step.load)
    else:
        yield from load_columns(outcome)
    if outcome.best.violations:
        yield Column("broken rule", lambda step: step.fault or None)
