"""Say in words what a problem asks, with its units."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN, SECONDS_IN, per_hour
from gpu_hdpso.problem.rules.visits import Ends

Row = tuple[str, str]
NAMES_SHOWN = 8


def about_places(instance: Instance) -> Iterator[Row]:
    size = f"{instance.cities:,} cities" if instance.cities > 1 else "1 city"
    facts = [size, instance.metric]
    if not instance.symmetric:
        facts.append("asymmetric")
    if instance.unit:
        facts.append(f"in {instance.unit}")
    if instance.network.revisits:
        facts.append("may be passed again")
    yield "Instance", f"{instance.name}: {', '.join(facts)}"
    if instance.fixed_edges:
        yield "Fixed edges", f"{len(instance.fixed_edges):,}"


def about_routes(instance: Instance, ends: Ends, count: int, groups: list[str]) -> Iterator[Row]:
    start = "anywhere" if ends.start is None else instance.label(ends.start)
    end = "anywhere" if ends.end is None else instance.label(ends.end)
    way = f"from {start} to {end}"
    if not ends.open:
        way = "on a closed tour" if ends.start is None else f"from {start} and back"
    yield "Vehicles", f"{count:,}, {way}"
    if groups:
        more = ", ..." if groups[NAMES_SHOWN:] else ""
        yield "Groups", f"a route for each of {', '.join(groups[:NAMES_SHOWN])}{more}"


def about_rules(instance: Instance, rules: Constraints) -> Iterator[Row]:
    unit = _time_unit(rules)
    moment_unit = "" if rules.has_clock else unit
    if rules.capacity is not None:
        yield "Capacity", f"{rules.capacity:.12g}"
    if rules.demand is not None:
        yield "Demand", f"{_amounts(rules.demand, '')}, {rules.demand.sum():.12g} in all"
    if rules.speed is not None:
        has_unit = instance.unit in KILOMETRES_IN
        per = per_hour(instance.unit or "") if has_unit else "of cost in a unit of time"
        yield "Speed", f"{rules.speed:.12g} {per}"
    if rules.shift is not None:
        yield "Shift", _span(rules, *rules.shift) + moment_unit
    if rules.windows is not None:
        is_limit = np.isfinite(rules.windows)
        opens = rules.windows[is_limit[:, 0], 0].min(initial=np.inf)
        closes = rules.windows[is_limit[:, 1], 1].max(initial=-np.inf)
        span = _span(rules, opens, closes) + moment_unit
        yield "Windows", f"{span} {_on_stops(is_limit.any(axis=1))}"
    if rules.service is not None:
        yield "Service", _amounts(rules.service, unit)
    if rules.after:
        yield "Precedence", f"{len(rules.after):,} {'pairs' if rules.after[1:] else 'pair'}"


def about_objective(objective: str) -> Row:
    meanings = {"total": "the length of all routes", "longest": "the length of the longest route"}
    return "Objective", f"{objective}, {meanings[objective]}"


def _time_unit(rules: Constraints) -> str:
    if rules.unit_seconds is None:
        return ""
    names = {seconds: name for name, seconds in SECONDS_IN.items()}
    return " " + names.get(rules.unit_seconds, f"times {rules.unit_seconds:g} s")


def _span(rules: Constraints, first: float, last: float) -> str:
    if np.isfinite(first) and np.isfinite(last):
        return f"{rules.time_text(first)} to {rules.time_text(last)}"
    if np.isfinite(first):
        return f"from {rules.time_text(first)}"
    return f"until {rules.time_text(last)}" if np.isfinite(last) else "no limit"


def _amounts(amounts: np.ndarray, unit: str) -> str:
    if not amounts.any():
        return "0 on every stop"
    least = amounts[amounts > 0].min()
    most = amounts.max()
    span = f"{most:.6g}" if least == most else f"{least:.6g} to {most:.6g}"
    return f"{span}{unit} {_on_stops(amounts > 0)}"


def _on_stops(applies: np.ndarray) -> str:
    count = int(applies.sum())
    return f"on {count:,} {'stop' if count == 1 else 'stops'}"
