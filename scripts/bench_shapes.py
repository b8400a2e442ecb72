"""Measure the edge strategy on shapes that trip simple solvers. Each is measured
against an easier form of the same instance, or a longer run, in the same process and on one
thread."""

import argparse

import generated
import numpy as np
from bench_edge import edge
from measuring import begin, parse_arguments, print_table, time_ratio

from gpu_hdpso import Instance
from gpu_hdpso.problem.optima import gap_percent

Row = tuple[str, str, str]


def excess(length: float, reference: float) -> str:
    return f"{gap_percent(length, reference):+.3f}%"


def clusters(count: int) -> Row:
    instance = generated.tight_clusters(count)
    longer = edge(instance, None, 99, 2, effort="thorough").length
    return f"{count} tight clusters", "a thorough run", excess(edge(instance, None).length, longer)


def repeats() -> Row:
    many = edge(generated.repeated(100), None)
    once = edge(generated.uniform(100), None)
    return "100 places, each 15 to 50 times", "each once", excess(many.length, once.length)


def sparse_graphs() -> Row:
    found = sum(
        not edge(generated.sparse_cycle(200, seed), None).forbidden_arcs for seed in range(20)
    )
    return "A cycle in a graph of 200 nodes and degree 3", "20 graphs", f"{found} found"


def rounded_matrix() -> Row:
    costs = generated.float32_distances(generated.unit_squares(1, 500)[0])
    assert (costs != costs.T).any(), "this machine's product of matrices is symmetric"
    ratio = time_ratio(
        lambda: edge(Instance.from_matrix(costs), None),
        lambda: edge(Instance.from_matrix(np.maximum(costs, costs.T)), None),
        repeats=5,
    )
    name = "A float32 matrix that is symmetric but for rounding"
    return name, "the symmetric one", f"{ratio:.2f} times as long"


def fixed_edges() -> Row:
    points = generated.unit_squares(1, 4000)[0]
    pairs = np.arange(4000).reshape(-1, 2).tolist()
    ratio = time_ratio(
        lambda: edge(Instance.from_coordinates(points, fixed_edges=pairs), None, effort="quick"),
        lambda: edge(Instance.from_coordinates(points), None, effort="quick"),
        repeats=3,
    )
    name = "2,000 fixed edges between random points"
    return name, "the points alone", f"{ratio:.2f} times as long"


def hurried_streets() -> Row:
    instance = generated.street_grid(3000)
    gap = excess(edge(instance, 1.5).length, edge(instance, None).length)
    return "One-way streets, 3,000 stops, in 1.5 s", "no limit", gap


def unhurried_streets() -> Row:
    instance = generated.street_grid(1000)
    ratios = []
    for seed, factor in enumerate((1.1, 1.5, 2)):
        unlimited = edge(instance, None, seed)
        ratios.append(edge(instance, factor * unlimited.seconds, seed).length / unlimited.length)
    name = "1,000 stops, with 1.1, 1.5 and 2 times the time that no limit takes"
    return name, "no limit", f"{excess(max(ratios), 1)} at worst"


def outlier() -> Row:
    points = generated.unit_squares(1, 20_000)[0]
    plain = edge(Instance.from_coordinates(points), 2)
    run = edge(Instance.from_coordinates(np.vstack([points, [1e9, 1e9]])), 2)
    rest = plain.instance.tour_length([city for city in run.tour if city < len(points)])
    figure = f"{excess(rest, plain.length)}, in {run.seconds:.2f} s"
    return "20,000 points in a unit square and one at 1e9, in 2 s", "no outlier", figure


def main() -> None:
    parse_arguments(argparse.ArgumentParser(description=__doc__))
    begin()
    rows = [clusters(30), clusters(120), repeats(), sparse_graphs(), rounded_matrix()]
    rows += [fixed_edges(), hurried_streets(), unhurried_streets(), outlier()]
    print_table("Hard shapes", ["Work", "Measured against", "Result"], rows)


if __name__ == "__main__":
    main()
