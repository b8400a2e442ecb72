"""Refuse, before any search, rules that plainly cannot be kept."""

import math
from collections.abc import Iterator
from graphlib import CycleError

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.rules.precedence import in_order, linked_groups
from gpu_hdpso.problem.schedule import TOLERANCE


def contradictions(
    instance: Instance, rules: Constraints, start: int, end: int | None
) -> Iterator[str]:
    stops = [city for city in range(instance.cities) if city not in (start, end)]
    yield from _in_windows(instance, rules, start)
    yield from _in_order(instance, rules, start, end)
    if rules.capacity is not None:
        yield from _in_loads(instance, rules, stops, rules.capacity)


def _in_windows(instance: Instance, rules: Constraints, start: int) -> Iterator[str]:
    (leaves, ends) = rules.working_day(start)
    text = rules.time_text
    if leaves > ends:
        yield f"routes would leave at {text(leaves)}, and must end by {text(ends)}"
    for city, (opens, closes) in enumerate([] if rules.windows is None else rules.windows.tolist()):
        window = f"the window of {instance.label(city)}"
        if closes < opens:
            advice = "; after midnight, count on from 24:00" if rules.has_clock else ""
            yield f"{window} opens at {text(opens)}, but closes at {text(closes)}{advice}"
        if closes < leaves:
            yield f"{window} closes at {text(closes)}, before routes leave at {text(leaves)}"
        if opens > ends:
            yield f"{window} opens at {text(opens)}, after routes must end at {text(ends)}"


def _in_order(instance: Instance, rules: Constraints, start: int, end: int | None) -> Iterator[str]:
    try:
        in_order(rules.after or ())
    except CycleError as error:
        circle = " before ".join(map(instance.label, error.args[1][:12]))
        yield f"the stops that must come earlier form a circle: {circle}"
    for earlier, later in rules.after or ():
        is_too_late = rules.window(earlier)[0] > rules.window(later)[1]
        if later == start or earlier == end or is_too_late:
            cause = "its window closes too early" if is_too_late else "a route's ends are fixed"
            yield f"{instance.label(later)} cannot follow {instance.label(earlier)}, since {cause}"


def _in_loads(
    instance: Instance, rules: Constraints, stops: list[int], capacity: float
) -> Iterator[str]:
    assert rules.demand is not None
    most = capacity * (1 + TOLERANCE)
    is_stop = np.isin(np.arange(instance.cities), stops)
    pairs = (pair for pair in rules.after or () if is_stop[list(pair)].all())
    for group in (*([city] for city in stops if rules.demand[city] > most), *linked_groups(pairs)):
        if (load := rules.demand[group].sum()) > most:
            others = " and the stops that precedence ties to it" if group[1:] else ""
            yield (
                f"the demand of {instance.label(group[0])}{others} is {load:.12g}, which is over "
                f"the capacity of {capacity:.12g}"
            )
    if (total := rules.demand[stops].sum()) > most * (rules.routes or 1):
        yield (
            f"the demands add up to {total:.12g}, so a capacity of {capacity:.12g} needs more "
            f"vehicles: at least --routes {math.ceil(total / most)}"
        )
