"""Enters a swarm variant and a peer from PyPI against the paper's strategies, and prints a report.

It needs `pip install networkx`. It writes comparison.jsonl, from which it resumes, and
comparison.html.
"""

from pathlib import Path

import networkx as nx
import numpy as np
from swarm_variant import ITERATIONS, ring_swarm

import gpu_hdpso


def annealing(instance: gpu_hdpso.Instance, seed: int) -> list[int]:
    """NetworkX's simulated annealing, from its greedy tour."""
    cities = np.arange(instance.cities)
    graph = nx.from_numpy_array(instance.distances(cities[:, None], cities))
    cycle = nx.approximation.simulated_annealing_tsp(graph, "greedy", move="1-0", seed=seed)
    return cycle[:-1]  # it ends with its first city again


if __name__ == "__main__":
    gpu_hdpso.sweep(
        ["eil51", "berlin52"],
        "comparison.jsonl",
        solvers={"ring swarm": ring_swarm, "networkx annealing": annealing},
        strategy=["reversion", "ant", "nearest"],
        iterations=ITERATIONS,
        runs=5,
        progress=True,
    )
    findings = gpu_hdpso.report("comparison.jsonl")
    Path("comparison.html").write_text(findings.render("html"), encoding="utf-8")
    print(findings.render("table"))
