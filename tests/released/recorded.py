"""Runs whose outcomes are on record in tests/data. A case is never changed or removed.

`python tests/released/recorded.py METHOD...` prints what the installed package gives.
"""

import hashlib
import json
import sys

import numpy as np

from gpu_hdpso import Instance, load, solve_many

SEEDS = (0, 1, 2**40 + 7)


def scattered(*shape):
    """Whole numbers under 10,007 that no release of NumPy can change."""
    index = np.arange(np.prod(shape)).reshape(shape)
    return (index * index % 10_007 * (index + 3) + 7919 * index) % 10_007


def one_way():
    costs = scattered(23, 23) / 7
    costs[scattered(23, 23) % 9 == 0] = np.inf
    costs[3, 9] = 1.5
    return Instance.from_matrix(costs, fixed_edges=[(3, 9)])


def plane(cities, metric):
    return Instance.from_coordinates(
        scattered(cities, 2) + np.arange(cities)[:, None] // 5000, metric
    )


SHORT = {"particles": 12, "iterations": 15}
# name: (instance, options). All but "defaults" are short enough for any backend.
CASES = {
    "defaults": (lambda: load("eil51"), {}),
    "real distances": (lambda: load("berlin52", "euclidean"), SHORT),
    "globe": (lambda: load("burma14"), SHORT | {"target": 3600}),
    "open, one way": (one_way, SHORT | {"start": 4, "end": 7}),
    "warm start": (lambda: plane(70, "ATT"), SHORT | {"initial_tour": range(70), "uncross": True}),
    "design choices": (
        lambda: plane(40, "MAN_2D"),
        SHORT | {"motion": "merged", "own_best": False, "diversity_threshold": 0.5},
    ),
    "odds and neighbours": (
        lambda: plane(40, "CEIL_2D"),
        SHORT | {"q0": 0.9, "q1": 0.1, "neighbours": 5, "current_best": False},
    ),
    "no table": (lambda: plane(1600, "EUC_2D"), {"particles": 3, "iterations": 3}),
}


# Long enough for a swarm of two regions to converge, be kicked and restart.
EDGE_CASES = CASES | {
    "regions": (lambda: plane(1300, "EUC_2D"), {"particles": 4, "iterations": 160}),
    "kicks alone": (lambda: plane(2500, "euclidean"), {"particles": 1}),
}


OPENS = scattered(60) % 30_000
RUIN_CASES = {
    "balanced": (lambda: plane(60, "euclidean"), {"routes": 3, "effort": "quick"}),
    "cut tour": (lambda: plane(200, "EUC_2D"), {"routes": 2, "iterations": 10}),
    "fleet": (
        lambda: plane(60, "EUC_2D"),
        {"windows": np.stack([OPENS, OPENS + 20_000 + 10**5 * (OPENS == 0)], axis=1), "service": 99}
        | {"demand": scattered(60) % 9, "capacity": 40, "iterations": 30},
    ),
    "precedence": (
        lambda: Instance.from_matrix(scattered(40, 40)),
        {"after": {city: [city - 3] for city in range(5, 39, 2)}, "end": 39, "iterations": 12},
    ),
    "unlike": (
        lambda: plane(40, "EUC_2D"),
        {
            "vehicles": [
                {"capacity": 6, "count": 3},
                {"capacity": 12, "start": 1, "max_duration": 4e4},
            ]
        }
        | {"demand": 1, "shipments": [(5, 9, 2), (30, 7, 3)], "prize": 2500, "iterations": 30},
    ),
}


def cases_of(method):
    return {"edge": EDGE_CASES, "ruin": RUIN_CASES}.get(method, CASES)


def outcome(method, case, **where):
    instance, options = cases_of(method)[case]
    choice = {"algorithm" if method in ("sa", "ga", "acs", "mmas") else "strategy": method}
    if method == "sa" and options:  # it takes up to 100 steps a city at each temperature
        options = options | {"particles": 1, "iterations": 0 if case == "no table" else 2}
    return [
        f"{result.length:.6f} after {result.iterations}: {digest(result.tour)}"
        for result in solve_many(instance(), SEEDS, **options, **choice, **where)
    ]


def digest(tour):
    return hashlib.sha256(json.dumps(tour).encode()).hexdigest()[:16]


if __name__ == "__main__":
    found = {
        method: {case: outcome(method, case) for case in cases_of(method)}
        for method in sys.argv[1:]
    }
    print(json.dumps(found, indent=1))
