"""Routes as neural solvers write them. In a row of actions, 0 is the depot, the stops count from 1,
and zeros pad the end."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.ends import Ends

NEEDS = "actions need vehicles that are alike, which leave from row 0 and end there or anywhere"


def has_actions(ends: Ends, rules: Constraints) -> bool:
    kinds = {vehicle.kind for vehicle in rules.vehicles or ()}
    return ends.start == 0 and ends.end is None and len(kinds) <= 1


def actions_of(routes: Iterable[list[int]]) -> list[int]:
    """Each route begins with the depot."""
    return [row for route in routes for row in route][1:] or [0]


def routes_of(actions: Sequence[int]) -> list[list[int]]:
    """A padding of -1 counts as zeros."""
    stretches = groupby(actions, lambda action: action not in (0, -1))
    return [[0, *stops] for is_route, stops in stretches if is_route] or [[0]]


def cost_of(value: float, rules: Constraints | None) -> float:
    """A value counts the prizes that are lost, and a cost takes off those that are collected."""
    if rules is None or rules.prize is None:
        return value
    return value - math.fsum(rules.prize[1:][np.isfinite(rules.prize[1:])].tolist())
