"""Small problems with rules, and a judge of their routes that imports nothing from the product."""

import math
from itertools import combinations, combinations_with_replacement, pairwise, permutations

import numpy as np

RULES = ("routes", "windows", "shift", "capacity", "after")
MIXES = [mix for count in range(1, 6) for mix in combinations(RULES, count)]
ENDS = ({}, {"start": 2}, {"open": True, "start": 0}, {"start": 1, "end": 3})


def random_problem(mix, seed, cities=6):
    """A matrix that is neither symmetric nor metric, and keywords for it."""
    random = np.random.default_rng([seed, cities, *map(RULES.index, mix)])
    costs = random.integers(1, 200, (cities, cities)) / 10
    if seed % 3 == 2:
        costs[random.random(costs.shape) < 0.1] = np.inf
    asked = dict(ENDS[seed % len(ENDS)])
    start = asked.get("start", 0)
    horizon = 14 * cities // (1 + ("routes" in mix))
    stops = [row for row in range(cities) if row not in (start, asked.get("end"))]
    if "routes" in mix:
        asked |= {"routes": 2 + cities // 7, "objective": ("total", "longest")[seed % 2]}
    if "windows" in mix:
        opens = random.integers(0, 2 * horizon // 3, cities).astype(float)
        windows = np.stack([opens, opens + random.integers(15, 60, cities)], axis=1)
        windows[random.random(cities) < 0.3] = -np.inf, np.inf
        windows[start] = 2, 2 * horizon
        asked["windows"] = windows
    if "shift" in mix:
        asked["shift"] = (5, horizon + 10)
    if {"windows", "shift"} & set(mix):
        asked["service"] = random.integers(0, 5, cities)
    if "capacity" in mix:
        demand = np.zeros(cities)
        demand[stops] = random.integers(1, 30, len(stops)) / 10
        most = max(demand.max(), 1.2 * demand.sum() / asked.setdefault("routes", 1))
        asked |= {"demand": demand, "capacity": round(most, 1)}
        asked.setdefault("objective", "total")
    if "after" in mix:
        order = random.permutation(stops).tolist()
        asked["after"] = {
            order[i + 1]: [order[i]] for i in range(len(stops) - 1) if i % 3 < 1 + seed % 2
        }
    return costs, asked


def value_of(costs, asked, routes):
    """The objective of routes that begin at the start, or infinity if they break a rule."""
    cities = len(costs)
    start = asked.get("start", 0)
    end = asked.get("end")
    is_open = asked.get("open") or end is not None
    inner = [route[1 : len(route) - (end is not None)] for route in routes]
    depots = [start] if end is None else [start, end]
    assert sorted(sum(inner, depots)) == list(range(cities))
    assert all(route[0] == start and end in (None, route[-1]) for route in routes)
    assert len(routes) <= asked.get("routes", 1)
    windows = asked.get("windows", [(-math.inf, math.inf)] * cities)
    begins, finishes = asked.get("shift", (-math.inf, math.inf))
    service = asked.get("service", [0] * cities)
    lengths = []
    for route, stops in zip(routes, inner, strict=True):
        now = max(begins, windows[start][0])
        now = service[start] + (now if now > -math.inf else 0)
        for a, b in pairwise(route):
            now = max(now + costs[a][b], windows[b][0])
            if now > windows[b][1] + 1e-9:
                return math.inf
            now += service[b]
        home = 0 if is_open else costs[route[-1]][start]
        if now + home > min(finishes, windows[start][1]) + 1e-9:
            return math.inf
        if "capacity" in asked and sum(asked["demand"][stops]) > asked["capacity"] + 1e-9:
            return math.inf
        for place, stop in enumerate(stops):
            if not set(asked.get("after", {}).get(stop, ())) <= set(stops[:place]):
                return math.inf
        lengths.append(home + sum(costs[a][b] for a, b in pairwise(route)))
    return max(lengths) if asked.get("objective") == "longest" else sum(lengths)


def least_value(costs, asked):
    start = asked.get("start", 0)
    end = [asked["end"]] if "end" in asked else []
    stops = [row for row in range(len(costs)) if row not in (start, *end)]
    return min(
        value_of(costs, asked, [[start, *order[a:b], *end] for a, b in pairwise(cuts) if a < b])
        for order in permutations(stops)
        for inner in combinations_with_replacement(range(len(stops)), asked.get("routes", 1) - 1)
        for cuts in [(0, *inner, len(stops))]
    )
