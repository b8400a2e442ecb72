"""Small fleets with any mix of rules, and a judge of their plans that imports nothing from the product.

A case is a matrix and plain keywords. Its numbers are tenths, so that limits are often met exactly.
"""

import math
from itertools import combinations, pairwise, permutations, product

import numpy as np

RULES = ("ends", "costs", "windows", "hours", "loads", "shipments", "skills", "optional")
MIXES = [mix for count in range(len(RULES) + 1) for mix in combinations(RULES, count)]
OBJECTIVES = ("total", "total", "duration", "vehicles", "longest")
SLACK = 1e-7
ANY_TIME = (-math.inf, math.inf)


def random_case(mix, seed, stops=5, fleet=2):
    random = np.random.default_rng([seed, stops, *map(RULES.index, mix)])
    depots = 2 if "ends" in mix else 1
    cities = depots + stops
    rows = list(range(depots, cities))
    costs = random.integers(5, 150, (cities, cities)) / 10
    if random.random() < 0.2:
        costs[random.random(costs.shape) < 0.08] = np.inf
    np.fill_diagonal(costs, 0)
    day = 12 * stops // fleet + 25

    def maybe(chance=0.5):
        return random.random() < chance

    def tenths(low, high, size=None):
        return (random.integers(int(10 * low), int(10 * high), size) / 10 + np.zeros(())).tolist()

    vehicles = [{"name": f"van {number}", "start": 0, "end": "start"} for number in range(fleet)]
    asked = {"vehicles": vehicles, "objective": str(random.choice(OBJECTIVES))}
    if "ends" in mix:
        ends = [(1, "start"), (0, 1), (1, None), (None, 1), (1, 0), (None, None)]
        for vehicle in vehicles:
            vehicle["start"], vehicle["end"] = ends[random.integers(len(ends))]
        vehicles[0]["start"], vehicles[0]["end"] = (0, 1) if maybe() else (1, 0)
    if "costs" in mix:
        for vehicle in vehicles:
            vehicle |= {"fixed_cost": tenths(0, 15), "cost_per_length": tenths(0, 2)}
            vehicle["cost_per_hour"] = tenths(0, 1) * maybe()
    if {"windows", "hours"} & set(mix):
        asked["service"] = [0] * depots + tenths(0, 3, stops)
    if "windows" in mix:
        asked["windows"] = [[] for _ in range(cities)]
        for row in rows:
            opens = tenths(0, day / 2)
            for _ in range(random.choice([0, 1, 1, 2])):
                asked["windows"][row].append((opens, round(opens + tenths(5, 20), 1)))
                opens = round(opens + tenths(21, 30), 1)
    if "hours" in mix:
        for vehicle in vehicles:
            opens = tenths(5, day / 2)
            limits = {
                "shift": (tenths(0, 6), tenths(day, 1.5 * day)),
                "max_duration": tenths(0.6 * day, day),
                "max_length": tenths(0.4 * day, 0.8 * day),
                "speed": float(random.choice([0.8, 1.25, 1.5])),
                "break_": (tenths(1, 5), opens, round(opens + tenths(0, 12), 1)),
            }
            vehicle |= {name: limit for name, limit in limits.items() if maybe()}
    dimensions = 1 + maybe()
    if "loads" in mix:
        for name in ("demand", "pickup")[: 1 + maybe()]:
            asked[name] = [[0] * dimensions] * depots + tenths(0, 1, (stops, dimensions))
    if "shipments" in mix:
        order = random.permutation(rows).tolist()
        pairs = list(zip(order[0 : stops // 2 + 1 : 2], order[1::2], strict=False))
        asked["shipments"] = [(a, b, tenths(0.1, 1.2, dimensions)) for a, b in pairs]
        if maybe(0.3):
            asked["after"] = {order[-1]: [order[1]]}
    if {"loads", "shipments"} & set(mix):
        share = 0.5 * stops / fleet if "loads" in mix else 0.5
        for vehicle in vehicles:
            vehicle["capacity"] = tenths(share + 0.3, share + 1.3, dimensions)
    if "skills" in mix:
        asked["skills"] = [[]] * depots + [[s for s in "ab" if maybe(0.25)] for _ in rows]
        for number, vehicle in enumerate(vehicles):
            vehicle["skills"] = [s for s in "ab" if maybe(0.5) or number == 0]
        if maybe(0.4):
            done, *promised = random.permutation(rows).tolist()[: 2 + maybe()]
            vehicles[0]["kept"] = {"done": [done], "promised": promised}
    if "optional" in mix:
        asked["drop"] = maybe()
        if not asked["drop"] or maybe(0.3):
            asked["prize"] = [None] * depots + [tenths(1, 15) if maybe(0.7) else None for _ in rows]
        if asked["drop"] and maybe():
            asked["priority"] = random.integers(0, 3, cities).tolist()
    return costs, asked


def ends_of(vehicle):
    return vehicle["start"], vehicle["start"] if vehicle["end"] == "start" else vehicle["end"]


def stops_of(costs, asked):
    depots = {row for vehicle in asked["vehicles"] for row in ends_of(vehicle)}
    return [row for row in range(len(costs)) if row not in depots]


def pairs_of(asked):
    after = [(a, b) for b, earlier in asked.get("after", {}).items() for a in earlier]
    return after + [(a, b) for a, b, _ in asked.get("shipments", ())]


def least_duration(asked, vehicle, stops, legs):
    """Try every choice of windows, and every place of the break."""
    travel = [leg / vehicle.get("speed", 1) for leg in legs]
    service = asked.get("service", {})
    begins, ends = vehicle.get("shift", (0, math.inf))
    choices = [
        asked["windows"][row] or [ANY_TIME] if "windows" in asked else [ANY_TIME] for row in stops
    ]
    least = math.inf
    for windows in product(*choices):
        visits = [
            (leg, *window, service[row] if service else 0)
            for leg, window, row in zip(travel, windows, stops, strict=False)
        ]
        ways = [(begins, visits, ends)]
        if "break_" in vehicle:
            rest, opens, closes = vehicle["break_"]
            ways = [(max(begins, opens + rest), visits, ends), (begins, visits, min(ends, closes))]
            for place in range(1, len(stops) + 1):
                ways.append(
                    (begins, [*visits[:place], (0, opens, closes, rest), *visits[place:]], ends)
                )
        for first, steps, last in ways:
            least = min(least, duration_of([*steps, (travel[-1], -math.inf, last, 0)], first))
    return least


def duration_of(steps, first):
    """Each step is a travel time, a window and a service. Leaving later never takes longer."""
    latest = 1e6
    for travel, _, closes, service in reversed(steps):
        latest = min(latest - service, closes) - travel
    now = leaves = max(latest, first)
    for travel, opens, closes, service in steps:
        if max(now + travel, opens) > closes + SLACK:
            return math.inf
        now = max(now + travel, opens) + service
    return now - leaves


def is_overloaded(asked, vehicle, stops):
    if "capacity" not in vehicle:
        return False
    load = sum((np.array(asked["demand"][row]) for row in stops), 0.0) if "demand" in asked else 0.0
    loads = [load]
    for row in stops:
        load = load - np.array(asked["demand"][row] if "demand" in asked else 0.0)
        load = load + np.array(asked["pickup"][row] if "pickup" in asked else 0.0)
        for pickup, delivery, amounts in asked.get("shipments", ()):
            load = load + np.array(amounts) * ((row == pickup) - (row == delivery))
        loads.append(load)
    return any((np.array(vehicle["capacity"]) + SLACK < load).any() for load in loads)


def keeps_order(asked, vehicle, stops):
    for earlier, later in pairs_of(asked):
        if (earlier in stops) != (later in stops):
            return False
        if earlier in stops and stops.index(earlier) > stops.index(later):
            return False
    kept = vehicle.get("kept", {"done": [], "promised": []})
    held = kept["done"] + kept["promised"]
    return stops[: len(kept["done"])] == kept["done"] and [s for s in stops if s in held] == held


def route_value(costs, asked, vehicle, stops):
    """What the objective counts of one vehicle, or infinity if it breaks a rule."""
    if not keeps_order(asked, vehicle, stops):
        return math.inf
    if not stops:
        return 0.0
    if "skills" in asked and any(
        set(asked["skills"][row]) - set(vehicle["skills"]) for row in stops
    ):
        return math.inf
    start, end = ends_of(vehicle)
    legs = [0 if None in arc else costs[arc[0]][arc[1]] for arc in pairwise([start, *stops, end])]
    length = sum(legs)
    if length > vehicle.get("max_length", 1e9) + SLACK or is_overloaded(asked, vehicle, stops):
        return math.inf
    duration = least_duration(asked, vehicle, stops, legs)
    if duration > vehicle.get("max_duration", 1e9) + SLACK:
        return math.inf
    running = (
        vehicle.get("cost_per_length", 1) * length + vehicle.get("cost_per_hour", 0) * duration
    )
    cost = vehicle.get("fixed_cost", 0) + running
    return {"total": cost, "longest": length, "duration": duration, "vehicles": 1}[
        asked["objective"]
    ]


def plan_score(costs, asked, values, served):
    """The priorities and the number of the dropped stops, and then the objective."""
    prizes = asked.get("prize", [None] * len(costs))
    left_out = [row for row in stops_of(costs, asked) if row not in served]
    dropped = [row for row in left_out if prizes[row] is None]
    value = max(values) if asked["objective"] == "longest" else sum(values)
    if value == math.inf or (dropped and not asked.get("drop")):
        return math.inf, 0, 0
    priorities = sum(asked["priority"][row] for row in dropped) if "priority" in asked else 0
    return priorities, len(dropped), value + sum(prizes[row] or 0 for row in left_out)


def score_of(costs, asked, routes, vehicles):
    assert len(set(vehicles)) == len(vehicles)
    by_vehicle = dict(zip(vehicles, routes, strict=True))
    is_stop = stops_of(costs, asked)
    values = []
    served = []
    for number, vehicle in enumerate(asked["vehicles"]):
        stops = [row for row in by_vehicle.get(number, ()) if row in is_stop]
        ends = [vehicle["start"], *stops, None if vehicle["end"] == "start" else vehicle["end"]]
        assert number not in by_vehicle or by_vehicle[number] == [
            row for row in ends if row is not None
        ]
        values.append(route_value(costs, asked, vehicle, stops))
        served += stops
    assert len(set(served)) == len(served)
    return plan_score(costs, asked, values, served)


def least_score(costs, asked):
    stops = stops_of(costs, asked)
    subsets = [one for count in range(len(stops) + 1) for one in combinations(stops, count)]
    tables = [
        {
            one: min(route_value(costs, asked, vehicle, list(order)) for order in permutations(one))
            for one in subsets
        }
        for vehicle in asked["vehicles"]
    ]
    scores = []
    for owners in product(range(len(tables) + 1), repeat=len(stops)):
        shares = [
            tuple(s for s, owner in zip(stops, owners, strict=True) if owner == n)
            for n in range(len(tables))
        ]
        values = [table[share] for table, share in zip(tables, shares, strict=True)]
        scores.append(plan_score(costs, asked, values, sum(shares, ())))
    return min(scores)
