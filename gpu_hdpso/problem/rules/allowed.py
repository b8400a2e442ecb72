"""Work out which stops must be served, and which vehicles may serve each."""

from graphlib import CycleError

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.rules.precedence import in_order, linked_groups


def tied_groups(rules: Constraints, fleet: Fleet) -> list[list[int]]:
    """Give the sets of stops that share a route, and are served together or not at all. Each is
    in an order that keeps precedence."""
    if not rules.pairs:
        return []
    depots = set(fleet.depots)
    pairs = [pair for pair in rules.pairs if depots.isdisjoint(pair)]
    try:
        rank = {row: place for place, row in enumerate(in_order(pairs))}
    except CycleError:  # which is refused with the other contradictions
        return linked_groups(pairs)
    return [sorted(group, key=rank.__getitem__) for group in linked_groups(pairs)]


def required_stops(rules: Constraints, fleet: Fleet, cities: int) -> np.ndarray:
    """Say of each row whether it is a stop that must be served."""
    if rules.drop or rules.prize is None:
        is_required = np.full(cities, not rules.drop)
    else:
        is_required = np.isinf(rules.prize)
    if rules.drop or rules.prize is not None:
        for vehicle in fleet.kinds:
            is_required[list(vehicle.kept.rows if vehicle.kept else ())] = True
        for group in tied_groups(rules, fleet):
            is_required[group] = is_required[group].any()
    is_required[fleet.depots] = False
    return is_required


def allowed_kinds(rules: Constraints, fleet: Fleet, cities: int) -> np.ndarray | None:
    """Give [row][kind]: whether such a vehicle may serve the row. It is None if all may serve
    all."""
    if not rules.skills and not any(vehicle.kept for vehicle in fleet.kinds):
        return None
    offers = [set(vehicle.skills) for vehicle in fleet.kinds]
    needs = rules.skills or ((),) * cities
    able = {need: [offer.issuperset(need) for offer in offers] for need in set(needs)}
    allowed = np.array([able[need] for need in needs])
    for kind, vehicle in enumerate(fleet.kinds):
        if kept := vehicle.kept:
            rows = list(kept.rows)
            own = allowed[rows, kind]
            allowed[rows] = False
            allowed[:, kind] &= not kept.is_finished
            allowed[rows, kind] = own
    for group in tied_groups(rules, fleet):
        allowed[group] = allowed[group].all(axis=0)
    return allowed
