"""A Problem is stated in plain numbers, refuses contradictions, and goes wherever an instance does."""

import copy
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from helpers import ROOT, random_points

from gpu_hdpso import (
    InputError,
    Instance,
    Problem,
    Stops,
    Vehicle,
    load,
    load_problem,
    save,
    shortest_route,
    solve,
    solve_batch,
    solve_many,
    sweep,
)
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.problem.stacked import StackedProblem

SQUARE = Instance.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)], names="ABCD")
TOWNS = random_points(12)
DEMAND = [0, *range(1, 12)]
FLEET = Problem(TOWNS, stops=Stops(demand=DEMAND), vehicles=[Vehicle(capacity=30, count=3)])
VISITS = ROOT / "examples/visits.xlsx"
DAY = {"start": "Depot", "routes": 3, "windows": "from,until", "service": "minutes", "speed": 30}
WINDOWS = [(0, 900), *((20 * row, 20 * row + 300) for row in range(11))]


@pytest.mark.parametrize(
    ("parts", "keywords"),
    [
        ({}, {}),
        ({"vehicles": [Vehicle(start=4)]}, {"start": 4}),
        ({"vehicles": [Vehicle(start=4, end=4)]}, {"start": 4, "end": 4}),
        ({"vehicles": [Vehicle(start=None, end=None)]}, {"open": True}),
        ({"vehicles": [Vehicle(start=None, end=2)]}, {"end": 2}),
        ({"vehicles": [Vehicle(count=3)], "objective": "longest"}, {"routes": 3}),
        ({"stops": Stops(after=[(5, 2)])}, {"after": {2: [5]}}),
        (
            {
                "stops": Stops(windows=WINDOWS),
                "vehicles": [Vehicle(count=4, speed=2, shift=(5, None))],
            },
            {"windows": WINDOWS, "routes": 4, "speed": 2, "shift": (5, None)},
        ),
        (
            {"stops": Stops(group=[None, *"aabbaabbaab"]), "vehicles": [Vehicle(count=2)]},
            {"by": list("-aabbaabbaab"), "start": 0},
        ),
    ],
    ids=lambda part: ",".join(part),
)
def test_the_keywords_state_the_same_problem(parts, keywords):
    problem = Problem(TOWNS, **parts)
    by_problem = solve(problem, iterations=5)
    by_keywords = solve(TOWNS, iterations=5, **keywords)
    assert load_problem(TOWNS, **keywords) == problem == by_keywords.problem
    assert by_problem.problem is problem
    assert by_problem.settings == by_keywords.settings
    assert by_problem.solution == by_keywords.solution == problem.evaluate(by_problem.routes)
    assert solve(problem, **by_problem.replay).routes == by_problem.routes


def test_it_never_guesses_the_objective():
    three = Problem(TOWNS, vehicles=[Vehicle(count=3)])
    assert three.objective == "total"
    assert len(shortest_route(three).routes) == 1
    assert len(shortest_route(replace(three, objective="longest")).routes) == 3
    assert shortest_route(Problem(TOWNS), routes=3).problem.objective == "total"


def test_a_keyword_overrules_only_its_part():
    larger = load_problem(FLEET, capacity=70)
    assert larger == replace(FLEET, vehicles=[Vehicle(capacity=70, count=3)])
    path = Problem(TOWNS, vehicles=[Vehicle(start=1, end=2)])
    assert load_problem(path, open=False).vehicles == (Vehicle(start=1),)
    assert load_problem(FLEET, metric="MAN_2D").instance.metric == "MAN_2D"
    with pytest.raises(InputError, match="effort says how to search"):
        load_problem(FLEET, effort="quick")


def test_every_solving_function_takes_one(tmp_path):
    alone = solve(FLEET, iterations=4)
    assert solve_many(FLEET, [0, 1], iterations=4)[0].solution == alone.solution
    assert shortest_route(FLEET, iterations=4).solution == alone.solution
    fleet, tour, path = solve_batch([FLEET, TOWNS, load_problem(SQUARE, end=1)], iterations=4)
    assert (fleet.solution, tour.problem, path.tour[-1]) == (alone.solution, Problem(TOWNS), 1)
    results = tmp_path / "runs.jsonl"
    assert sweep([FLEET, Problem(SQUARE)], results, runs=2, iterations=4).done == 4
    keywords = {"demand": DEMAND, "capacity": 30, "routes": 3}
    assert sweep(TOWNS, results, runs=2, iterations=4, **keywords).resumed == 2
    assert sweep(SQUARE, results, runs=2, iterations=4).resumed == 2


@pytest.mark.parametrize("kind", [np.array, lambda points: list(map(load, points))])
@pytest.mark.parametrize("keywords", [{}, {"routes": 2}], ids=str)
def test_each_instance_of_a_batch_gives_its_own_problem_back(kind, keywords):
    points = np.random.default_rng(0).random((3, 7, 2))
    for own, result in zip(
        points, solve_batch(kind(points), iterations=2, **keywords), strict=True
    ):
        assert result.problem == load_problem(own, **keywords)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_it_can_be_copied_and_stays_frozen(clone):
    solution = FLEET.evaluate([[1, 2], [3]])
    for value in (FLEET, FLEET.stops, FLEET.vehicles[0], solution):
        assert clone(value) == value
        with pytest.raises(FrozenInstanceError):
            clone(value).objective = "longest"
    assert clone(FLEET).evaluate([[1, 2], [3]]) == solution
    assert len({FLEET, clone(FLEET), Problem(TOWNS)}) == 2
    with pytest.raises(ValueError, match="read-only"):
        clone(FLEET).stops.demand[1] = 0


def test_a_pickle_keeps_the_guesses_and_the_groups():
    problem = load_problem(TOWNS, open=True, by=list("aabbaabbaabb"), shift=(0, 900))
    again = pickle.loads(pickle.dumps(problem))
    assert (again, again.warnings) == (problem, problem.warnings)
    assert again.warnings[0].code == "guessed-start"


def test_it_keeps_its_own_copy_of_an_array():
    demand = np.ones(4)
    stops = Stops(demand=demand)
    demand[1] = 9
    assert stops.demand.tolist() == [1, 1, 1, 1]


def test_a_pickled_result_keeps_its_solution_and_says_that_it_has_no_problem(tmp_path):
    result = solve(FLEET, iterations=3)
    again = pickle.loads(pickle.dumps(result))
    assert again.solution == result.solution
    with pytest.raises(InputError, match="lost its instance"):
        again.problem  # noqa: B018
    save(again, tmp_path / "plan.csv", instance=FLEET)
    assert "running_load" in (tmp_path / "plan.csv").read_text()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Problem("eil51"), "needs an Instance"),
        (lambda: Problem(SQUARE, objective="least"), "objective must be one of"),
        (lambda: Problem(SQUARE, stops=[1, 2]), "stops must be Stops"),
        (lambda: Problem(SQUARE, stops=Stops(demand=[1, 2])), "2 entries, and there are 4"),
        (lambda: Problem(SQUARE, stops=Stops(after=[(1, 4)])), "the last row is 3"),
        (lambda: Problem(SQUARE, stops=Stops(after=[(1, 2), (2, 1)])), "circle"),
        (
            lambda: Problem(SQUARE, stops=Stops(windows=[(0, 9), (5, 4), (0, 9), (0, 9)])),
            "of B opens",
        ),
        (lambda: Problem(SQUARE, vehicles=[]), "list of Vehicle"),
        (lambda: Problem(SQUARE, vehicles=[Vehicle(end=4)]), "names row 4"),
        (lambda: Problem(SQUARE, vehicles=[Vehicle(start=None, count=2)]), "needs a start"),
        (lambda: Problem(SQUARE, vehicles=[Vehicle(capacity=3)]), "a capacity needs"),
        (lambda: Problem(SQUARE, vehicles=[Vehicle(start=None, count=2)]), "needs a start"),
        (lambda: Problem(SQUARE, vehicles=[Vehicle(shift=(9, 8))]), "would leave at 9"),
        (lambda: replace(FLEET, vehicles=[Vehicle(capacity=30, count=2)]), "at least --routes 3"),
        (lambda: Problem(load(VISITS), vehicles=[Vehicle(shift=(0, 9))]), "need --speed"),
        (lambda: Problem(SQUARE, stops=Stops(group="aabb")), "a name for each row"),
        (lambda: Problem(SQUARE, stops=Stops(group=[None, *"abb"])), "'A' is in no group"),
        (lambda: Problem(SQUARE, stops=Stops(group=[*"aabb"]), vehicles=[Vehicle()]), "2 groups"),
        (lambda: Problem(SQUARE, stops=Stops(group=[*"aabb"], after=[(1, 3)])), "another group"),
        (lambda: Stops(demand=5), "one number for each row"),
        (lambda: Stops(service=[1, -1]), "service of row 1 must be 0 or more"),
        (lambda: Stops(demand=[1, None]), "demand of row 1"),
        (lambda: Stops(windows=[1, 2]), "a pair of times"),
        (lambda: Stops(after={1: [2]}), "needs pairs"),
        (lambda: Vehicle(start="Depot"), "instance.find"),
        (lambda: Vehicle(start=[0, 5]), "whole number"),
        (lambda: Vehicle(count=0), "at least 1"),
        (lambda: Vehicle(speed=0), "more than 0"),
        (lambda: Vehicle(shift="8:00-17:00"), "two numbers"),
        (lambda: Vehicle(shift=(np.nan, 5)), "cannot be"),
    ],
)
def test_it_refuses_when_it_is_made(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_vehicles_that_are_alike_add_up():
    listed = replace(FLEET, vehicles=[Vehicle(capacity=30), Vehicle(capacity=30, count=2)])
    assert solve(listed, iterations=3).solution == solve(FLEET, iterations=3).solution


@pytest.mark.needs("python-calamine")
def test_printing_says_what_was_understood_with_units():
    lines = [" ".join(line.split()) for line in str(load_problem(VISITS, **DAY)).splitlines()]
    assert lines[0] == "Instance visits: 61 cities, haversine, in km"
    assert lines[1:3] == ["Vehicles 3, from Depot and back", "Speed 30 km an hour"]
    assert lines[3].startswith("Windows 8:00 to ")
    assert " min on 60 stops" in lines[4]
    assert lines[5] == "Objective total, the length of all routes"
    assert "Demand      1 to 11 on 11 stops, 66 in all" in str(FLEET)


def test_the_unit_of_time_is_the_problems():
    line = load([(0, 0), (30, 0)], layout="points", unit="km")
    van = [Vehicle(speed=60)]
    assert Problem(line, vehicles=van).evaluate([1]).schedules[0].ends == 60
    assert Problem(line, vehicles=van, time_unit_seconds=3600).evaluate([1]).schedules[0].ends == 1


def test_what_it_leaves_unused_is_named(write):
    text = "TYPE: CVRP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nCAPACITY: 5\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 5\nDEMAND_SECTION\n1 0\n2 4\n3 3\nEOF\n"
    instance = load(write(text))
    assert load_problem(instance).vehicles == (Vehicle(capacity=5, count=2),)
    assert not load_problem(instance).warnings
    result = solve(Problem(instance), iterations=1)
    assert [warning.code for warning in result.warnings] == ["rule-left-out"]
    assert len(result.routes) == 1
    (warning,) = Problem(SQUARE, stops=Stops(demand=[2, 1, 1, 1])).warnings
    assert "The demand of A is not counted" in warning


def test_the_guesses_of_reading_travel_to_the_result_and_are_logged_once(caplog):
    problem = load_problem(TOWNS, open=True, routes=2)
    result = solve(problem, iterations=2)
    assert [warning.code for warning in result.warnings] == ["guessed-start"]
    assert [record.code for record in caplog.records] == ["guessed-start"]


def test_each_group_gets_the_arrivals_that_its_search_saw():
    result = solve(TOWNS, by=list("aabbaabbaabb"), service=7, shift=(0, 2000), iterations=3)
    for schedule in result.schedules:
        assert schedule.arrivals[1] == TOWNS.distances(*schedule.stops[:2])


def test_one_tour_and_a_stack_of_them_are_measured_alike():
    squares = [Instance.from_coordinates(SQUARE.coordinates * size) for size in (1, 2)]
    problem = StackedProblem.of(load_problem(squares[0], open=True), Stack.of(squares))
    assert [problem.only(member).length([0, 1, 2, 3]) for member in (0, 1)] == [10, 20]
    assert problem.lengths(np.array([[0, 1, 2, 3]] * 2), np.array([1, 0])).tolist() == [20, 10]
