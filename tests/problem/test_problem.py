"""The problem checks and measures tours, and no search sees where an instance came from."""

import re

import numpy as np
import pytest
from helpers import ROOT

from gpu_hdpso import InputError, Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.stack import Stack

SQUARE = [(0, 0), (3, 0), (3, 4), (0, 4)]
ONE_WAY = [[0, 1, np.inf], [4, 0, 5], [7, 8, 0]]


@pytest.mark.parametrize(
    ("asked", "meant"),
    [
        ((False, None, None), (False, None, None)),
        ((False, 1, 1), (False, 1, None)),
        ((False, None, 2), (True, None, 2)),
        ((True, 1, None), (True, 1, None)),
    ],
)
def test_naming_an_end_opens_the_route_unless_it_is_the_start(asked, meant):
    problem = Problem.asked(Instance.from_coordinates(SQUARE), *asked)
    assert (problem.open, problem.start, problem.end) == meant


@pytest.mark.parametrize(("is_open", "length"), [(False, 14), (True, 10)])
def test_one_tour_and_many_are_measured_alike(is_open, length):
    squares = [Instance.from_coordinates(np.multiply(SQUARE, size)) for size in (1, 2)]
    problem, tour = Problem(Stack.of(squares), is_open), [0, 1, 2, 3]
    assert [problem.only(member).length(tour) for member in (0, 1)] == [length, 2 * length]
    assert problem.lengths(np.array([tour] * 2), np.array([1, 0])).tolist() == [2 * length, length]


def test_each_broken_rule_is_named():
    problem = Problem(Instance.from_coordinates(SQUARE, fixed_edges=[(2, 1)]), True, 0, 3)
    assert problem.broken_rule([0, 1, 2, 3]) is None
    assert "start at row 0" in problem.broken_rule([1, 2, 0, 3])
    assert "end at row 3" in problem.broken_rule([0, 3, 2, 1])
    one_way = Problem(Instance.from_matrix(ONE_WAY, fixed_edges=[(2, 0)]))
    assert one_way.broken_rule([0, 1, 2]) is None
    assert "from row 2 to row 0" in one_way.broken_rule([0, 2, 1])
    with pytest.raises(InputError, match="each row number"):
        problem.permutation([0, 1, 1, 3])


def test_the_way_home_is_forbidden_only_on_a_closed_tour():
    instance = Instance.from_matrix(ONE_WAY)
    assert Problem(instance).forbidden_arcs([2, 1, 0]) == ((0, 2),)
    assert Problem(instance, open=True).forbidden_arcs([2, 1, 0]) == ()


@pytest.mark.parametrize(
    "folder", ["search", "geometry", "batching", "backends", "certificates", "engine"]
)
def test_no_search_reads_the_provenance_or_asks_the_settings_what_to_solve(folder):
    files = list((ROOT / "gpu_hdpso" / folder).rglob("*.py"))
    pattern = r"provenance|(?:instance|model)\.origin|settings\.(?:open|start|end)\b"
    assert files and not [file.name for file in files if re.search(pattern, file.read_text())]
