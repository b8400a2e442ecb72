"""Make instances for the benchmarks, after the generators of the DIMACS TSP
challenge."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpu_hdpso import Instance

SIDE = 10**6


def uniform(cities: int, seed: int = 0) -> Instance:
    points = np.random.default_rng(seed).integers(0, SIDE, (cities, 2))
    return Instance.from_coordinates(points, "EUC_2D", name=f"uniform-{cities}")


def float32_distances(points: np.ndarray) -> np.ndarray:
    """Compute them as torch.cdist does, by one product of matrices, whose halves round apart."""
    points = points.astype(np.float32)
    squares = (points**2).sum(axis=1, keepdims=True)
    ones = np.ones_like(squares)
    left = [-2 * points, squares, ones]
    right = [points, ones, squares]
    return np.sqrt(np.maximum(np.hstack(left) @ np.hstack(right).T, 0))


def unit_squares(count: int, cities: int, seed: int = 0) -> np.ndarray:
    """Give a set as neural solvers use. A smaller one is the beginning of a larger."""
    return np.random.default_rng(seed).random((count, cities, 2))


def clustered(cities: int, seed: int = 0) -> Instance:
    """Give normal clouds of about 100 cities."""
    random = np.random.default_rng(seed)
    centres = random.uniform(0, SIDE, (cities // 100, 2))
    points = random.choice(centres, cities) + random.normal(0, SIDE / cities**0.5, (cities, 2))
    return Instance.from_coordinates(np.rint(points), "EUC_2D", name=f"clustered-{cities}")


def tight_clusters(clusters: int, seed: int = 0, spread: float = SIDE / 2000) -> Instance:
    """Give clusters of 25 to 45 cities, which is more than a candidate list holds."""
    random = np.random.default_rng(seed)
    centres = random.uniform(0, SIDE, (clusters, 2))
    points = np.repeat(centres, random.integers(25, 46, clusters), axis=0)
    points = random.permutation(points + random.normal(0, spread, points.shape))
    return Instance.from_coordinates(np.rint(points), "EUC_2D", name=f"clusters-{clusters}")


def repeated(places: int, seed: int = 0) -> Instance:
    """Give the cities of `uniform`, each 15 to 50 times."""
    random = np.random.default_rng(seed)
    points = uniform(places, seed).coordinates
    points = random.permutation(np.repeat(points, random.integers(15, 51, places), axis=0))
    return Instance.from_coordinates(points, "EUC_2D", name=f"repeated-{places}")


def sparse_cycle(nodes: int, seed: int = 0) -> Instance:
    """Give a hidden cycle and a random matching, so that nodes have degree 3. Costs are random."""
    random = np.random.default_rng(seed)
    cycle = random.permutation(nodes)
    pairs = random.permutation(nodes).reshape(2, -1)
    a, b = np.hstack([[cycle, np.roll(cycle, 1)], pairs])
    costs = np.full((nodes, nodes), np.inf)
    costs[a, b] = random.integers(1, 100, len(a))
    return Instance.from_matrix(np.minimum(costs, costs.T), name=f"sparse-{nodes}")


def street_grid(stops: int, seed: int = 0) -> Instance:
    """Give driving times between crossings of a grid in which every other street is one-way."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    random = np.random.default_rng(seed)
    side = 2 * int(stops**0.5) + 1
    crossings = np.arange(side * side).reshape(side, side)
    arcs = []
    for number, street in [*enumerate(crossings), *enumerate(crossings.T)]:
        times = random.uniform(20, 60, side - 1)
        if number % 4 != 1:
            arcs.append((street[:-1], street[1:], times))
        if number % 4 != 3:
            arcs.append((street[1:], street[:-1], times))
    a, b, times = map(np.concatenate, zip(*arcs, strict=True))
    chosen = random.permutation(side * side)[:stops]
    costs = dijkstra(csr_matrix((times, (a, b))), indices=chosen)[:, chosen]
    return Instance.from_matrix(costs.round(1), name=f"streets-{stops}")


def drilling(cities: int, seed: int = 0) -> Instance:
    """Give a square grid with a tenth of its holes left out, so that distances tie everywhere."""
    side = int(np.ceil((cities / 0.9) ** 0.5))
    holes = np.random.default_rng(seed).permutation(side * side)[:cities]
    points = 100 * np.stack(np.divmod(holes, side), axis=1)
    return Instance.from_coordinates(points, "EUC_2D", name=f"drilling-{cities}")


def stacker_crane(cities: int, seed: int = 0) -> Instance:
    """Each job moves a load between two bays of a small rack. Both axes move at once."""
    sources, targets = np.random.default_rng(seed).integers(0, (40, 12), (2, cities, 2))
    costs = np.abs(targets[:, None] - sources).max(axis=2)
    return Instance.from_matrix(costs, name=f"crane-{cities}")


def planted(cities: int, seed: int = 0, symmetric: bool = True) -> tuple[Instance, float]:
    """Give a random matrix and its optimum. Each cost is two node potentials plus a random amount,
    which is 0 along one hidden tour, so no tour is shorter than the potentials' sum."""
    random = np.random.default_rng(seed)
    order = random.permutation(cities)
    extra = random.integers(1, 1000, (cities, cities))
    extra[order, np.roll(order, -1)] = 0
    leaving, entering = random.integers(0, 1000, (2, cities))
    if symmetric:
        extra = np.minimum(extra, extra.T)
        entering = leaving
    costs = leaving[:, None] + entering + extra
    return Instance.from_matrix(costs, name=f"planted-{cities}"), leaving.sum() + entering.sum()


def random_arcs(cities: int, seed: int = 0) -> Instance:
    costs = np.random.default_rng(seed).integers(0, SIDE, (cities, cities))
    return Instance.from_matrix(costs, name=f"random-{cities}")


def strokes(count: int, seed: int = 0) -> np.ndarray:
    """Give short straight strokes in every direction, as in a hatched drawing."""
    random = np.random.default_rng(seed)
    firsts = random.uniform(100, 1900, (count, 2))
    return np.stack([firsts, firsts + random.normal(0, 20, (count, 2))], axis=1)


def street_network(nodes: int, seed: int = 0) -> Any:
    """Give a grid of crossings about 100 m apart, some of whose streets are one-way, in OSMnx's
    form."""
    import networkx

    random = np.random.default_rng(seed)
    side = round(nodes**0.5)
    graph = networkx.MultiDiGraph(crs="epsg:4326", created_with="OSMnx")
    for node in range(side**2):
        graph.add_node(node, x=8 + 0.0014 * (node % side), y=50 + 0.0009 * (node // side))
    for node, (east, north) in enumerate(random.uniform(90, 130, (side**2, 2)).tolist()):
        row, column = divmod(node, side)
        if column + 1 < side:
            graph.add_edge(node, node + 1, length=east)
            if row % 4 != 1:
                graph.add_edge(node + 1, node, length=east)
        if row + 1 < side:
            graph.add_edges_from([(node, node + side), (node + side, node)], length=north)
    return graph


def nearest_neighbour_tours(squares: np.ndarray, samples: int = 1) -> np.ndarray:
    """Give [instance][sample][place]. Sample i begins at city i."""
    count, cities, _ = squares.shape
    tours = np.empty((count, samples, cities), np.int64)
    everyone = np.arange(samples)
    for own, points in zip(tours, squares, strict=True):
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        visited = np.zeros((samples, cities), bool)
        own[:, 0] = everyone
        for place in range(1, cities):
            visited[everyone, own[:, place - 1]] = True
            own[:, place] = np.where(visited, np.inf, distances[own[:, place - 1]]).argmin(axis=1)
    return tours


def cvrp_set(count: int, stops: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Give the arrays of RL4CO's CVRP, after Kool, van Hoof and Welling."""
    random = np.random.default_rng(seed)
    return {
        "depot": random.random((count, 2), np.float32),
        "locs": random.random((count, stops, 2), np.float32),
        "demand": random.integers(1, 10, (count, stops)).astype(np.float32),
        "capacity": np.full(count, 30 + stops // 5, np.float32),
    }


def orienteering_set(count: int, stops: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Give the arrays of RL4CO's orienteering, with prizes that grow away from the depot."""
    arrays = cvrp_set(count, stops, seed)
    away = np.linalg.norm(arrays["locs"] - arrays["depot"][:, None], axis=2)
    return {
        "depot": arrays["depot"],
        "locs": arrays["locs"],
        "prize": (1 + np.floor(99 * away / away.max(axis=1, keepdims=True))) / np.float32(100),
        "max_length": np.full(count, 2 + (stops >= 50) + (stops >= 100), np.float32),
    }


# RouteFinder's names: open routes, backhauls, a limit on length, and time windows.
VARIANTS = [
    f"{is_open}VRP{backhauls}{limit}{windows}"
    for windows in ("", "TW")
    for limit in ("", "L")
    for backhauls in ("", "B")
    for is_open in ("", "O")
]


def variant_set(variant: str, count: int, stops: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Give the arrays of one of `VARIANTS`, after Berto and others."""
    random = np.random.default_rng(seed)
    points = random.random((count, stops + 1, 2))
    away = np.linalg.norm(points - points[:, :1], axis=2)
    demands = random.integers(1, 10, (count, stops)) / (30 + stops // 5)
    collects = random.random((count, stops)) < (0.2 if "B" in variant else 0)
    arrays = {"locs": points, "demand_linehaul": demands * ~collects}
    if "B" in variant:
        arrays["demand_backhaul"] = demands * collects
    if "L" in variant:
        arrays["distance_limit"] = random.uniform(2 * away.max(axis=1) + 1e-3, 3)[:, None]
    if "TW" in variant:
        service = random.uniform(0.15, 0.18, away.shape)
        width = random.uniform(0.18, 0.2, away.shape)
        opens = random.uniform(away, 4.6 - service - width - away)
        arrays["time_windows"] = np.stack([opens, opens + width], axis=2)
        arrays["time_windows"][:, 0] = 0, 4.6
        arrays["service_time"] = service * (np.arange(stops + 1) > 0)
    arrays = {name: array.astype(np.float32) for name, array in arrays.items()}
    return arrays | {"open_route": np.full((count, 1), variant.startswith("O"))}
