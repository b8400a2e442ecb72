"""Refuse, before any search, rules that plainly cannot be kept."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError

import numpy as np

from gpu_hdpso.errors import NO_SPLITTING
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.rules.allowed import allowed_kinds
from gpu_hdpso.problem.rules.precedence import in_order, linked_groups
from gpu_hdpso.problem.rules.precision import excess

LEAVE_OUT = "--drop leaves out what does not fit"
NEXT_DAY = "; for a later day, give dates or count on from 24:00"


def contradictions(
    instance: Instance, rules: Constraints, fleet: Fleet, is_required: np.ndarray
) -> Iterator[str]:
    """`is_required` says of each row whether it is a stop that must be served."""
    if rules.is_timed:
        yield from _in_days(rules, fleet)
        yield from _in_windows(instance, rules, fleet, is_required)
    if rules.pairs:
        yield from _in_order(instance, rules, fleet, is_required)
    if rules.vehicles:
        yield from _in_kept(instance, rules, fleet)
    if rules.vehicles or rules.skills:
        yield from _in_skills(instance, rules, fleet, is_required)
    if any(vehicle.capacity is not None for vehicle in fleet.kinds):
        yield from _in_dimensions(rules, fleet)
        yield from _in_loads(instance, rules, fleet, is_required)


def _in_days(rules: Constraints, fleet: Fleet) -> Iterator[str]:
    text = rules.time_text
    for kind, vehicle in enumerate(fleet.kinds):
        leaves, ends = rules.working_day(vehicle)
        if leaves > ends:
            who = fleet.name(*fleet.numbers(kind, 1)) if rules.vehicles else "routes"
            advice = NEXT_DAY if rules.has_clock else ""
            yield f"{who} would leave at {text(leaves)}, and must end by {text(ends)}{advice}"


def _in_windows(
    instance: Instance, rules: Constraints, fleet: Fleet, is_required: np.ndarray
) -> Iterator[str]:
    if rules.windows is None:
        return
    text = rules.time_text
    days = [rules.working_day(vehicle) for vehicle in fleet.kinds]
    leaves = min(day[0] for day in days)
    ends = max(day[1] for day in days)
    windows = rules.windows.reshape(instance.cities, -1, 2)
    for row, number in np.argwhere(windows[..., 1] < windows[..., 0]).tolist():
        first, last = map(text, windows[row, number])
        advice = NEXT_DAY if rules.has_clock else ""
        yield f"the window of {instance.label(row)} opens at {first}, but closes at {last}{advice}"
    for row in fleet.depots:
        if len(rules.windows_of(row)) > 1:
            yield f"{instance.label(row)} has several windows, and a start or an end may have one"
    is_needed = is_required.copy()
    is_needed[fleet.depots] = not rules.vehicles
    opens = windows[:, 0, 0]
    closes = windows[:, -1, 1]
    for row in np.flatnonzero(is_needed & ((closes < leaves) | (opens > ends))).tolist():
        window = f"the window of {instance.label(row)}"
        if closes[row] < leaves:
            fault = f"closes at {text(closes[row])}, before routes leave at {text(leaves)}"
            cure = "write the afternoon as 13:00 or 1pm" if rules.has_clock else "check its unit"
        else:
            fault = f"opens at {text(opens[row])}, after routes must end at {text(ends)}"
            cure = (
                "check its unit, give a vehicle a shift on that day"
                if rules.has_clock
                else "check its unit"
            )
        yield f"{window} {fault}; {cure}, or {LEAVE_OUT}"


def _in_order(
    instance: Instance, rules: Constraints, fleet: Fleet, is_required: np.ndarray
) -> Iterator[str]:
    label = instance.label
    try:
        in_order(rules.pairs)
    except CycleError as error:
        circle = " before ".join(map(label, error.args[1][:12]))
        yield f"the stops that must come earlier form a circle: {circle}"
    depots = set(fleet.depots)
    for pickup, delivery, _ in rules.shipments or ():
        if pickup in depots or delivery in depots:
            yield (
                f"the shipment from {label(pickup)} to {label(delivery)} has a start or an end as "
                "a stop; give those goods as demand or pickup, or the place a second row"
            )
    starts = set(fleet.starts)
    for earlier, later in rules.pairs:
        cannot = f"{label(later)} cannot follow {label(earlier)}, since"
        if is_required[later] and rules.window(earlier)[0] > rules.window(later)[1]:
            yield f"{cannot} its window closes too early"
        if later in starts or earlier in depots - starts:
            yield f"{cannot} a route's ends are fixed"
        if len(starts) > 1 and not depots.isdisjoint((earlier, later)):
            yield f"{cannot} not every route has that start or end"


def _in_kept(instance: Instance, rules: Constraints, fleet: Fleet) -> Iterator[str]:
    label = instance.label
    kept = [vehicle.kept for vehicle in fleet.vehicles if vehicle.kept]
    for row, count in Counter(row for one in kept for row in one.rows).items():
        if count > 1 or row in fleet.depots:
            yield f"{label(row)} cannot be kept twice, or as a start or an end"
    places = {row: place for one in kept for place, row in enumerate(one.rows)}
    done = {row for one in kept for row in one.done}
    for earlier, later in rules.pairs:
        is_missed = later in done and earlier not in done and earlier not in fleet.depots
        if is_missed or places.get(earlier, -1) > places.get(later, math.inf):
            yield f"{label(later)} is kept before {label(earlier)}, which must come earlier"


def _in_skills(
    instance: Instance, rules: Constraints, fleet: Fleet, is_required: np.ndarray
) -> Iterator[str]:
    allowed = allowed_kinds(rules, fleet, instance.cities)
    if allowed is None:
        return
    for row in np.flatnonzero(is_required & ~allowed.any(axis=1)).tolist():
        needs = set(rules.skills[row] if rules.skills else ())
        if not any(needs <= set(vehicle.skills) for vehicle in fleet.kinds):
            skills = " and ".join(sorted(needs))
            yield f"{instance.label(row)} needs {skills}, and no vehicle has that; {LEAVE_OUT}"
    for row in np.flatnonzero(is_required & ~allowed.any(axis=1)).tolist():
        yield (
            f"no vehicle may serve {instance.label(row)}, given its skills, the stops that are "
            f"tied to it and what is kept; {LEAVE_OUT}"
        )


def _in_dimensions(rules: Constraints, fleet: Fleet) -> Iterator[str]:
    if not rules.dimensions:
        yield "a capacity needs --demand, which may be 1 to count the stops"
    for vehicle in fleet.kinds:
        if len(vehicle.capacities) not in (0, rules.dimensions):
            yield (
                f"the loads have {rules.dimensions} dimension(s), and a capacity has "
                f"{len(vehicle.capacities)}"
            )


def _in_loads(
    instance: Instance, rules: Constraints, fleet: Fleet, is_required: np.ndarray
) -> Iterator[str]:
    largest, together = fleet.room
    required_pairs = [pair for pair in rules.pairs if is_required[list(pair)].all()]
    groups = linked_groups(required_pairs) if required_pairs else []
    for name, given in (("demand", rules.demand), ("pickup", rules.pickup)):
        if given is None:
            continue
        for dimension, amounts in enumerate(given.reshape(instance.cities, -1).T * is_required):
            most = largest[dimension]
            heavy = [[row] for row in (amounts > most).nonzero()[0].tolist()]
            for group in heavy + groups:
                load = amounts[group].sum()
                if excess(load, most, given):
                    others = " and the stops that precedence ties to it" if group[1:] else ""
                    advice = LEAVE_OUT if others else NO_SPLITTING
                    yield (
                        f"the {name} of {instance.label(group[0])}{others} is {load:.12g}, which "
                        f"is over the capacity of {most:.12g}; {advice}"
                    )
            total = amounts.sum()
            if excess(total, together[dimension], given, most):
                yield _too_much(name, total, together[dimension], most, rules)
    for pickup, _, amounts in rules.shipments or ():
        for amount, most in zip(amounts, largest, strict=False):
            if is_required[pickup] and excess(amount, most, amounts):
                yield (
                    f"the shipment from {instance.label(pickup)} is {amount:.12g}, which is over "
                    f"the capacity of {most:.12g}"
                )


def _too_much(name: str, total: float, together: float, most: float, rules: Constraints) -> str:
    if rules.vehicles:
        cure = f"and all vehicles carry {together:.12g}"
    else:
        least = math.ceil(total / most * (1 - 1e-10))
        cure = f"so a capacity of {most:.12g} needs more vehicles: at least --routes {least}"
    return f"the {name}s add up to {total:.12g}, {cure}; there is no reloading, and {LEAVE_OUT}"
