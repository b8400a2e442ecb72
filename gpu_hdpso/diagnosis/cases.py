"""The searches that `doctor` runs. Together they reach every kernel, and every branch of one that
an option or an instance's size selects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpu_hdpso.api import load, solve_batch, solve_many
from gpu_hdpso.diagnosis.agreement import first_difference, improved_difference
from gpu_hdpso.local_search.improving import improve
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.vehicle import Kept, Vehicle
from gpu_hdpso.search.mutation import Mutation
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import BASELINES, STRATEGIES
from gpu_hdpso.search.tour_arrays import TourArrays
from gpu_hdpso.warning import held_back

SEEDS = (0, 1, 2**40 + 7)
ONE_SEED = SEEDS[:1]
# It uses every member of the particle.
MUTATION = """
PARAMETER(int, longest, 3);
PARAMETER(double, chance, 0.5);
STATE(int, turns, 1);

template <class Particle> DEVICE int guide(Particle& p) {
    p.turns += p.best_city(p.index + 1, 3) % 2;
    return p.best_length(p.index - 1) < p.length() ? p.index - 1 : p.turns;
}

template <class Particle> DEVICE void fly(Particle& p) {
    p.keep_velocity(p.window(0));
    p.follow_current_best(p.window(1), false);
    p.apply_velocity();
    p.follow_own_best(p.window(2));
    if (2 * p.iteration < p.iterations) p.follow_guide(p.window(3));
    else p.follow(p.random(p.particles), p.window(3));
    p.nearest();
}

template <class Particle> DEVICE void mutate(Particle& p) {
    const int place = p.random(p.cities);
    const int count = 1 + p.random(p.longest);
    const int near = p.neighbour(p.city(place), p.random(p.neighbours));
    if (p.uniform() < p.chance) p.move(place, count, p.place(near), p.iteration % 2);
    else if (p.weight(p.city(place), near) % 2) p.reverse(place - p.cities, p.place(near) - 9);
    else p.swap(p.place(p.own_best(place)), p.place(p.global_best(place + 1)));
}
"""


@dataclass(frozen=True)
class Case:
    """A search, and the backend whose results are the right ones. That is native where numpy
    cannot run the search, or would take minutes."""

    name: str
    instance: Instance | list[Instance]
    settings: dict[str, Any]
    seeds: Sequence[int] = SEEDS
    reference: str = "numpy"

    def run(self, **where: Any) -> list[Result]:
        with held_back():  # its searches are too brief to keep every rule
            if isinstance(self.instance, list):
                return solve_batch(self.instance, self.seeds[-1], **self.settings, **where)
            return solve_many(self.instance, self.seeds, **self.settings, **where)

    @cached_property
    def expected(self) -> list[Result]:
        return self.run(backend=self.reference)

    def difference(self, **where: Any) -> str | None:
        return first_difference(self.run(**where), self.expected)


@dataclass(frozen=True)
class ImprovingCase:
    """A call of `improve` on two random tours of each instance."""

    name: str
    instances: np.ndarray
    settings: dict[str, Any]
    reference: str = "numpy"
    tour_type: type = np.int64

    def run(self, **where: Any) -> TourArrays:
        count, cities, _ = self.instances.shape
        in_order = np.tile(np.arange(cities), (count, 2, 1))
        tours = np.random.default_rng(0).permuted(in_order, axis=2)
        return improve(self.instances, tours.astype(self.tour_type), **self.settings, **where)

    @cached_property
    def expected(self) -> TourArrays:
        return self.run(backend=self.reference)

    def difference(self, **where: Any) -> str | None:
        return improved_difference(self.run(**where), self.expected)


AnyCase = Case | ImprovingCase


def points(cities: int, metric: str = "euclidean", axes: int = 2, seed: int = 0) -> Instance:
    """Make random points, which are valid as degrees too."""
    random = np.random.default_rng([seed, cities])
    return Instance.from_coordinates(random.uniform(-80, 80, (cities, axes)), metric)


def small_cases() -> Iterator[AnyCase]:
    eil51 = load("eil51")
    for strategy in STRATEGIES:
        size, iterations = {"edge": (9, 20), "ruin": (2, 2)}.get(strategy, (100, 20))
        settings = {"strategy": strategy, "particles": size, "iterations": iterations}
        yield Case(f"{strategy}, eil51", eil51, settings)
    yield from _swarm_cases(eil51)
    yield from _baseline_cases()
    yield from _weight_cases()
    yield from _edge_cases()
    yield from _ruin_cases(eil51)
    yield from _improving_cases()


def _swarm_cases(eil51: Instance) -> Iterator[Case]:
    few = {"strategy": "nearest", "particles": 5, "iterations": 4}
    yield Case("nearest, merged motion", points(70), few | {"motion": "merged"})
    no_pull = {"current_best": False, "own_best": False, "diversity_threshold": 0.9}
    first_tour = {"initial_tour": list(range(51))}
    yield Case("nearest, one attraction and a first tour", eil51, few | no_pull | first_tour)
    yield Case("nearest, a target", eil51, few | {"iterations": 30, "target": 700})
    crowd = {"particles": 1100, "iterations": 3}
    yield Case("nearest, a swarm too large for a block", eil51, few | crowd, SEEDS[:2])
    merged_ants = crowd | {"strategy": "ant", "motion": "merged"}
    yield Case("ant, a swarm too large for a block", points(70), merged_ants, ONE_SEED)
    wide = few | {"particles": 70, "iterations": 2, "neighbours": 4}
    yield Case("nearest, 500 cities in global memory", points(500), wide, ONE_SEED)
    # Over 48 KB, and within the 64 KB that every card since Volta lets a block opt in to.
    in_opt_in = points(120, "EUC_2D")
    yield Case("nearest, 120 cities in opt-in shared memory", in_opt_in, few | {"particles": 100})
    reversals = few | {"strategy": "reversion", "initial_tour": list(range(2100))}
    yield Case("reversion, 2,100 cities", points(2100), reversals, ONE_SEED)
    own = {"strategy": Mutation(MUTATION), "particles": 35, "iterations": 8}
    yield Case("an own mutation", eil51, own, reference="native")
    yield Case("an own mutation in global memory", eil51, own | crowd, ONE_SEED, "native")


def _baseline_cases() -> Iterator[Case]:
    one_way = Instance.from_matrix(np.random.default_rng(0).random((12, 12)))
    mixed = [points(cities, seed=seed) for seed, cities in enumerate((9, 12))]
    for name in BASELINES:
        brief: dict[str, Any] = {"algorithm": name, "particles": 3, "iterations": 4}
        parameters = {"trials": 70, "temperatures": 3, "heat": 0.3} if name == "sa" else {}
        usual = brief | {"parameters": parameters}
        yield Case(f"{name}, 36 cities", points(36), usual, SEEDS[1:])
        with_2_opt = brief | {"iterations": 2, "parameters": parameters | {"local_search": True}}
        yield Case(f"{name}, 2-opt on a batch of mixed sizes", mixed, with_2_opt)
        ends = {"start": 2, "end": 5}
        yield Case(
            f"{name}, 2-opt on an open asymmetric route", one_way, with_2_opt | ends, ONE_SEED
        )
    long_lists = {"algorithm": "mmas", "particles": 2, "iterations": 2, "neighbours": 35}
    long_lists["parameters"] = {"alpha": 1.5}
    yield Case("mmas, long candidate lists and a power", points(40), long_lists, ONE_SEED)
    large = {"algorithm": "ga", "particles": 2, "iterations": 1, "initial_tour": list(range(1600))}
    yield Case("ga, 1,600 points with no table", points(1600), large, ONE_SEED)


def _weight_cases() -> Iterator[Case]:
    """Give each way of holding or computing weights, to both programs that have several."""
    one_way = Instance.from_matrix(np.random.default_rng(0).random((30, 30)))
    mixed = [points(cities, seed=seed) for seed, cities in enumerate((20, 31, 20, 17))]
    for strategy in ("reversion", "edge"):
        small = {"strategy": strategy, "particles": 3, "iterations": 4}
        yield Case(f"{strategy}, an open asymmetric route", one_way, small | {"start": 2, "end": 5})
        yield Case(f"{strategy}, a batch of mixed sizes", mixed, small)
        yield Case(f"{strategy}, 300 points in space", points(300, axes=3), small, ONE_SEED)
        yield Case(f"{strategy}, 1,600 points in a plane", points(1600), small, ONE_SEED)
        globe = points(1600, "haversine")
        yield Case(f"{strategy}, 1,600 points on the globe", globe, small, ONE_SEED)
    # A formula fills the table of a small instance, and so these reach each of its branches.
    brief = {"strategy": "edge", "particles": 2, "iterations": 3}
    for metric in ("MAN_2D", "MAX_2D", "ATT", "CEIL_2D"):
        yield Case(f"edge, the metric {metric}", points(30, metric), brief, ONE_SEED)
    start = brief | {"particles": 1, "iterations": 1}
    yield Case("edge, 750 points under CEIL_2D", points(750, "CEIL_2D"), start, ONE_SEED)
    ends = start | {"start": 1, "end": 7}
    yield Case("edge, an open route through 750 points", points(750), ends, ONE_SEED)


def _edge_cases() -> Iterator[Case]:
    random = np.random.default_rng(0)
    lone = {"strategy": "edge", "particles": 1, "iterations": 3}
    yield Case("edge, kicks in two cells", points(1600), lone | {"iterations": 2}, ONE_SEED)
    lattice = Instance.from_coordinates(np.mgrid[:9, :11].reshape(2, -1).T * 10.0, "EUC_2D")
    yield Case("edge, kicks on a lattice", lattice, lone, ONE_SEED)
    centres = np.repeat(random.random((12, 2)), 15, axis=0)
    clusters = Instance.from_coordinates(centres + random.normal(0, 1e-3, centres.shape))
    yield Case("edge, long edges between clusters", clusters, lone, ONE_SEED)
    first_tour = {"initial_tour": random.permutation(40).tolist(), "open": True}
    yield Case("edge, a first tour of an open route", points(40), lone | first_tour, ONE_SEED)
    costs = points(60).distances(*np.ogrid[:60, :60])
    roads = Instance.from_matrix(costs, fixed_edges=[(0, 30), (7, 8)])
    restarts = {"strategy": "edge", "particles": 2, "restarts": [1, 40]}
    yield Case("edge, restarts on a matrix with fixed edges", roads, restarts, SEEDS[:2], "native")
    arcs = Instance.from_matrix(random.integers(1, 1000, (70, 70)))
    yield Case("edge, kicks on 70 asymmetric cities", arcs, lone | {"iterations": 2}, ONE_SEED)
    converging = {"strategy": "edge", "particles": 8}
    yield Case("edge, block2", points(300), converging, ONE_SEED, "native")


def _fleet_rules(cities: int) -> dict[str, Any]:
    rows = np.arange(cities)
    opens = rows * 37 % 300
    van = Vehicle(capacity=(7, 9), shift=(0, 800), break_=(30, 150, 250), cost_per_hour=0.2)
    kept = Kept(done=(2,), promised=(3,), left_at=10)
    vehicles = [
        van,
        replace(van, capacity=(12, 14), fixed_cost=40, max_duration=600),
        replace(van, start=1, end=None, speed=1.5, skills="gas", max_length=400),
        replace(van, start=None, end=1, kept=kept),
    ]
    windows = [[(first, first + 80), (first + 200, first + 330)] for first in opens.tolist()]
    return {
        "vehicles": vehicles,
        "windows": [[], [], *windows[2:]],
        "service": 5,
        "demand": np.stack([rows % 2, rows % 3], axis=1) * (rows > 1)[:, None],
        "pickup": np.stack([rows % 4 == 2, rows % 5 == 3], axis=1) * 2,
        "shipments": [(stop, stop + 1, (2, 1)) for stop in range(4, 12, 2)],
        "after": {12: [5], 14: [3]},
        "skills": ["gas" if row % 7 == 6 else None for row in rows],
        "prize": np.where(rows % 3, np.nan, 30),
        "drop": True,
        "priority": rows % 2,
    }


def _ruin_cases(eil51: Instance) -> Iterator[Case]:
    brief = {"particles": 2, "iterations": 3}
    opens = np.arange(51) * 7 % 200
    windows = np.stack([opens, opens + 90 + 900 * (opens == 0)], axis=1)
    after = {5: [9], 20: [5, 33]}
    rules = {"routes": 5, "demand": 1, "capacity": 12, "after": after, "windows": windows}
    yield Case("ruin, windows and precedence", eil51, brief | rules, ONE_SEED)
    pairs = {stop + 1: [stop] for stop in range(1, 24, 2)}
    yield Case("ruin, exchanges under precedence", points(26), brief | {"after": pairs}, ONE_SEED)
    yield Case("ruin, balanced routes", points(14), brief | {"routes": 3}, ONE_SEED)
    yield Case("ruin, many routes", points(60), brief | {"demand": 1, "capacity": 3}, ONE_SEED)
    yield Case("ruin, a fleet with every rule", points(30), brief | _fleet_rules(30), ONE_SEED)
    van = Vehicle(capacity=(5, 6), shift=(0, 800), max_duration=500, count=6)
    loads = {"vehicles": [van], "demand": [(0, 0)] + [(1, 1)] * 19}
    yield Case("ruin, tails exchanged under durations", points(20), brief | loads, ONE_SEED)
    sizes = [Vehicle(capacity=3, count=9), Vehicle(capacity=7, count=3, fixed_cost=20)]
    optional = {"vehicles": sizes, "demand": 1, "prize": np.arange(70) % 9 * 8}
    yield Case("ruin, two sizes and prizes", points(70), brief | optional, ONE_SEED)
    one_way = Instance.from_matrix(np.random.default_rng(0).integers(1, 99, (16, 16)))
    yield Case("ruin, one-way costs", one_way, brief | {"shift": (0, 150), "drop": True}, ONE_SEED)
    large = brief | {"demand": 1, "capacity": 20, "particles": 1, "iterations": 2}
    yield Case("ruin, 1,600 stops with no table", points(1600), large, ONE_SEED, "native")
    fleets = [points(cities, seed=seed) for seed, cities in enumerate((12, 14, 12))]
    rounds = {"particles": 3, "restarts": [2], "demand": 1, "capacity": 5, "open": True, "start": 0}
    yield Case("ruin, a batch of open routes", fleets, rounds, reference="native")


def _improving_cases() -> Iterator[ImprovingCase]:
    random = np.random.default_rng(0)
    plane = random.random((2, 36, 2), np.float32)
    odd_plane = plane[:, :33]  # which leaves a rest for an unrolled loop
    directed = random.integers(1, 99, (2, 14, 14), np.int32)
    directed[1] += directed[1].T  # so that one batch has both kinds
    barred = np.where(random.random((1, 12, 12)) < 0.2, np.inf, random.random((1, 12, 12)))
    lists = {"neighbours": random.integers(-1, 12, (1, 12, 6))}
    yield ImprovingCase("improve, kicks in a plane", plane, {"kicks": 4})
    yield ImprovingCase("improve, 2-opt", odd_plane / 1000, {"moves": "2-opt"}, tour_type=np.int32)
    yield ImprovingCase("improve, Or-opt in space", random.random((1, 16, 3)), {"moves": "or-opt"})
    yield ImprovingCase("improve, kicks on matrices", directed, {"kicks": 3})
    yield ImprovingCase("improve, Or-opt on matrices", directed.astype(int), {"moves": "or-opt"})
    yield ImprovingCase("improve, given neighbours and forbidden arcs", barred, lists)
