"""Routes that may pass through a place again."""

import csv
import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from helpers import brute_force

from gpu_hdpso import InputError, Instance, load, solve, solve_batch

STAR = "from,to,km\nHub,A,1\nHub,B,2\nHub,C,3\nC,D,0\n"


@pytest.mark.parametrize("seed", range(12))
def test_the_walk_uses_real_arcs_and_is_the_shortest(seed):
    random = np.random.default_rng(seed)
    is_open = seed % 3 == 0
    costs = np.where(random.random((7, 7)) < 0.25, random.integers(0, 20, (7, 7)) / 7, np.inf)
    costs[range(7), np.roll(range(7), 1)] = 3
    direct = Instance.from_matrix(np.minimum(costs, costs.T) if seed % 2 else costs)
    graph = nx.DiGraph(
        (a, b, {"weight": c}) for (a, b), c in np.ndenumerate(direct.matrix) if c < np.inf
    )
    closure = Instance.from_matrix(nx.floyd_warshall_numpy(graph, range(7)))
    result = solve(direct, strategy="edge", revisit=True, open=is_open)
    assert result.length == pytest.approx(brute_force(closure, is_open))
    assert sum(direct.matrix[arc] for arc in pairwise(result.walk)) == pytest.approx(result.length)
    assert set(result.walk) == set(range(7))
    assert result.walk[-1] == result.tour[-is_open]
    assert load(direct, revisit=True).symmetric or not direct.symmetric
    assert solve(direct, **result.replay).walk == result.walk


def test_every_output_gives_the_walk(cli, write):
    words = ("--instance", write(STAR), "--strategy", "edge", "--revisit", "--start", "A")
    answer = json.loads(cli(*words, "--json", "--output", "route.csv")[1])
    assert answer["length"] == 12
    assert answer["walk_labels"].count("Hub") == 3
    with open("route.csv") as file:
        steps = list(csv.DictReader(file))
    assert [step["name"] for step in steps] + ["A"] == answer["walk_labels"]
    assert [step["name"] for step in steps if step["visit"] == "stop"] == answer["labels"]
    assert steps[-1]["running_distance"] == "12"
    status, output, _ = cli(*words, "--initial-tour", "route.csv", "--output", "route.tour")
    assert status == 0
    assert "Full walk" in output
    assert cli(*words, "--initial-tour", "route.tour")[0] == 0


def test_without_it_the_warning_suggests_it(write, caplog):
    assert solve(write(STAR), strategy="edge").length == np.inf
    assert "--revisit" in caplog.text
    caplog.clear()
    assert solve_batch([write(STAR)], iterations=1)[0].walk is None
    assert "--revisit" in caplog.text


def test_instances_of_a_batch_keep_their_own_walks():
    graphs = [nx.star_graph(4), nx.path_graph(5)]
    walks = [result.walk for result in solve_batch(graphs, strategy="edge", revisit=True)]
    assert all(
        g.has_edge(*arc) for g, walk in zip(graphs, walks, strict=True) for arc in pairwise(walk)
    )


def test_a_dead_end_bars_only_a_closed_tour():
    street = nx.DiGraph([("A", "B"), ("B", "A"), ("B", "C")])
    with pytest.raises(InputError, match="'A' cannot be reached from 'C'"):
        solve(street, revisit=True)
    assert solve(street, revisit=True, open=True, strategy="edge").length == 2


def test_refusals():
    with pytest.raises(InputError, match="'3' cannot be reached|from '3'"):
        load(Instance.from_matrix([[0, 1, np.inf], [1, 0, np.inf], [np.inf] * 3]), revisit=True)
    with pytest.raises(InputError, match="1 to 2 is -1|'1' to '2' is -1"):
        load(Instance.from_matrix([[0, -1], [1, 0]]), revisit=True)


def test_coordinates_are_their_own_shortest_paths():
    result = solve("burma14", iterations=1, revisit=True)
    assert result.walk == result.tour + result.tour[:1]
