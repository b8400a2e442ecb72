"""Measure the baselines beside scikit-opt's and ACO-Pants, and an own swarm beside the paper's.

It needs the `bench` extra, and for `quality` TSPLIB's files in the folder GPU_HDPSO_INSTANCES.
Speeds are of one thread. The ant colonies of acopy, pyCombinatorial, aco and ant-colony are slower
than these peers.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from measuring import WHERE, best_seconds, parse_arguments, print_table, run_parts, time_ratio

import gpu_hdpso
from gpu_hdpso.problem.optima import known_optimum

EXAMPLES = Path(__file__).parents[1] / "examples"
OUR_EVALUATIONS = 100_000
ANTS = 10
ANT_ITERATIONS = 20


def quality(seeds: int = 8) -> None:
    rows = []
    for name in ("eil51", "kroA100", "kroA200"):
        instance = gpu_hdpso.load(name)
        optimum = known_optimum(instance.fingerprint)
        cells = []
        for algorithm in ("sa", "ga", "acs", "mmas"):
            results = gpu_hdpso.solve_many(
                instance,
                range(seeds),
                algorithm=algorithm,
                evaluations=10_000 * instance.cities,
                **WHERE,
            )
            mean = np.mean([result.length for result in results])
            cells.append(f"{100 * (mean / optimum - 1):.2f}%")
        rows.append([name, *cells])
    title = f"10,000 tours for each city: the mean of {seeds} seeds over the optimum"
    print_table(title, ["Instance", "sa", "ga", "acs", "mmas"], rows)


def length_on(table: np.ndarray) -> Callable[[np.ndarray], float]:
    return lambda tour: table[tour[:-1], tour[1:]].sum() + table[tour[-1], tour[0]]


# Each of these runs a peer, and gives the number of tours that it evaluated.


def scikit_annealing(table: np.ndarray) -> int:
    from sko.SA import SA_TSP

    chain = SA_TSP(length_on(table), np.arange(len(table)), L=100, max_stay_counter=20, T_min=20)
    chain.run()
    return chain.iter_cycle * chain.L


def scikit_genetic(table: np.ndarray) -> int:
    from sko.GA import GA_TSP

    length = length_on(table)
    GA_TSP(lambda tour: length(tour.ravel()), len(table), 50, 50, prob_mut=0.3).run()
    return 3 * 50 * 50  # it measures the parents twice, and the children once


def scikit_ants(table: np.ndarray) -> int:
    from sko.ACA import ACA_TSP

    with patch.object(np, "int", int, create=True):  # which it needs, and NumPy has dropped
        ACA_TSP(length_on(table), len(table), ANTS, ANT_ITERATIONS, table).run()
    return ANTS * ANT_ITERATIONS


def pants_ants(table: np.ndarray) -> int:
    import pants

    rows = table.tolist()
    world = pants.World(list(range(len(rows))), lambda a, b: rows[a][b])
    pants.Solver(limit=ANT_ITERATIONS, ant_count=ANTS).solve(world)
    return ANTS * ANT_ITERATIONS


PEERS = {
    "sa": {"scikit-opt": scikit_annealing},
    "ga": {"scikit-opt": scikit_genetic},
    "acs": {"scikit-opt": scikit_ants, "ACO-Pants": pants_ants},
    "mmas": {"scikit-opt": scikit_ants, "ACO-Pants": pants_ants},
}


def seeded(peer: Callable[[np.ndarray], int], table: np.ndarray) -> int:
    np.random.seed(0)  # noqa: NPY002 (the peers draw from NumPy's global generator)
    return peer(table)


def speed() -> None:
    rows = []
    for cities in (50, 200):
        points = np.random.default_rng(0).random((cities, 2)) * 1000
        instance = gpu_hdpso.Instance.from_coordinates(points, "EUC_2D")
        table = instance.distances(*np.ogrid[:cities, :cities]).astype(float)
        for algorithm, peers in PEERS.items():
            settings = {"algorithm": algorithm, "evaluations": OUR_EVALUATIONS, "threads": 1}
            ours = partial(gpu_hdpso.solve, instance, **settings, **WHERE)
            theirs = [partial(seeded, peer, table) for peer in peers.values()]
            counts = [ours().evaluations, *(run() for run in theirs)]
            rate, *rates = np.divide(counts, best_seconds([ours, *theirs], 3))
            ratios = [f"{rate / one:,.0f} ({name})" for name, one in zip(peers, rates, strict=True)]
            rows.append([algorithm, cities, f"{round(rate, -3):,.0f}", ", ".join(ratios)])
    header = ["Method", "Cities", "Evaluations a second", "Times the peer's"]
    print_table("The baselines on random cities", header, rows)


def own_swarms() -> None:
    run = partial(gpu_hdpso.solve_many, "eil51", range(32), iterations=300, threads=1, **WHERE)
    rows = []
    for name in ("ring", "restart", "inertia"):
        actions = [partial(run, strategy=one) for one in (EXAMPLES / f"{name}.cuh", "nearest")]
        means = [np.mean([result.length for result in action()]) for action in actions]
        ratio = time_ratio(*actions, repeats=9)
        rows.append([f"{name}.cuh", f"{ratio:.2f}", *(f"{mean:.1f}" for mean in means)])
    header = ["Example", "Time over nearest's", "Mean length", "That of nearest"]
    print_table("Own swarms on eil51", header, rows)


def main() -> None:
    parts = {"speed": speed, "own": own_swarms, "quality": quality}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    run_parts(parts, parse_arguments(parser).parts, parser)


if __name__ == "__main__":
    main()
