"""A user's solver is given the Problem, and its routes are judged by it."""

import json

import pytest

from gpu_hdpso import InputError, Instance, Problem, Stops, Vehicle, report, solve, sweep
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.solvers import find_solvers

SQUARE = Instance.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)])
VANS = Problem(SQUARE, stops=Stops(demand=[0, 2, 3, 4]), vehicles=[Vehicle(capacity=5, count=3)])


@pytest.fixture
def entered(tmp_path):
    """Sweep one seed with a solver, and give the stored lines."""

    def enter(solver, source=VANS, **options):
        path = tmp_path / "runs.jsonl"
        sweep(source, path, solvers={"mine": solver}, runs=1, **options)
        return list(map(json.loads, path.read_text().splitlines()))

    return enter


@pytest.mark.parametrize(
    "answer",
    [
        lambda problem: [[0, 1, 2], [0, 3]],
        lambda problem: [1, 2, 0, 3, 0],
        lambda problem: problem.evaluate([[1, 2], [3]]),
        lambda problem: solve(problem, iterations=3),
    ],
)
def test_routes_are_judged_and_stored(entered, answer):
    (line,) = entered(lambda problem, seed: answer(problem))
    assert line["length"] == 20
    assert sorted(map(sorted, line["routes"])) == [[0, 1, 2], [0, 3]]


def test_a_solvers_tour_over_a_forbidden_arc_is_not_feasible():
    costs = Instance.from_matrix([[0, 1, 1], [1, 0, float("inf")], [1, 1, 0]])
    (solver,) = find_solvers({"mine": lambda instance, seed: [0, 1, 2]})
    result, _ = solver.run(costs, 0, Settings())
    assert result.forbidden_arcs == ((1, 2),)


def test_it_is_compared_with_our_method_on_the_same_problem(entered, tmp_path):
    entered(lambda problem, seed: [[1], [2], [3]], strategy="ruin", iterations=3)
    findings = report(tmp_path / "runs.jsonl")
    assert sorted(summary.best for summary in findings.summaries) == [20, 24]
    assert len({summary.instance for summary in findings.summaries}) == 1


def test_an_overloaded_route_is_stored_with_no_length(entered, caplog):
    (line,) = entered(lambda problem, seed: [[1, 2, 3]])
    assert line["length"] is None
    assert [record.code for record in caplog.records] == ["broken-rule"]


def test_a_missing_stop_fails_the_run(entered, caplog):
    assert entered(lambda problem, seed: [[1, 2]]) == []
    assert "but 4 is on no route" in caplog.text


def test_record_takes_routes_and_keeps_the_best(entered):
    values = []

    def trying(problem, seed, record):
        values.extend(map(record, ([[1], [2], [3]], [[1, 2, 3]], [[1, 2], [3]], [[1]])))

    (line,) = entered(trying)
    assert values == [24, float("inf"), 20, float("inf")]
    assert (line["length"], line["improved_to"], line["evaluations"]) == (20, [24, 20], 4)


def test_what_a_solver_is_given(entered, tmp_path):
    given = []

    def unmarked(problem, seed):
        given.append(type(problem))

    def annotated(first: Problem, seed):
        given.append(type(first))

    def on_places(instance, seed):
        given.append(type(instance))

    entered(unmarked, SQUARE)
    entered(unmarked, SQUARE, routes=2)
    entered(unmarked, Problem(SQUARE))
    entered(annotated, SQUARE)
    entered(on_places, Problem(SQUARE))
    assert given == [Instance, Problem, Problem, Problem, Instance]
    with pytest.raises(InputError, match="call its first parameter `problem`"):
        entered(on_places)
