"""Each file of tests/data/days from the command line, and what is said of a day's rules."""

import json

import pytest
from helpers import TESTS

from gpu_hdpso import InputError, load_problem, shortest_route
from gpu_hdpso.writers.as_read import read_as

DAYS = TESTS / "data" / "days"
CASES = json.loads((DAYS / "expected.json").read_text())
TIMED = {"unit": "km", "speed": 60}


@pytest.mark.parametrize("name", CASES)
def test_a_day_has_its_right_values(cli, name):
    expected = CASES[name]
    words = [DAYS / word if (DAYS / word).is_file() else word for word in expected["args"]]
    status, output, errors = cli(DAYS / name, *words, "--json", "--effort", "quick")
    assert status == 0, errors
    plan = json.loads(output)
    assert plan["feasible"]
    assert plan["length"] == pytest.approx(expected["length"], abs=1e-6)
    assert len(plan["routes"]) == expected.get("routes", len(plan["routes"]))
    assert [expected["says"] in text for text in plan["warnings"]] == (
        [True] if "says" in expected else []
    )
    if "takes" in expected:
        assert plan["route_ends"][0] - plan["departures"][0] == pytest.approx(expected["takes"])
    for row, (opens, closes) in expected.get("begins", {}).items():
        place = plan["routes"][0].index(int(row))
        begins = plan["arrivals"][0][place] + plan["waits"][0][place]
        assert opens - 1e-6 <= begins <= closes + 1e-6


def test_read_as_shows_each_rule_with_its_column_unit_and_range(cli, write):
    path = write(
        "name,x,y,from,until,minutes,weight\nYard,0,0,,,,\nA,3,4,8:00,9:00,10,0.5 t\n"
        "B,6,8,,16:30,45,900 kg\nC,1,1,,,,80 kg\n"
    )
    flags = "--unit km --speed 60 --windows from,until --service minutes --demand weight"
    said = json.loads(cli(path, *flags.split(), "--capacity", "2 t", "--json")[1])["read_as"]
    assert said.split("; ")[1:] == [
        "capacity: 2000 kg",
        "demand weight: 80 to 900 kg on 3 stops, 1480 in all",
        "speed: 60 km an hour",
        "windows from, until: 8:00 to 16:30 on 2 stops",
        "service minutes: 10 to 45 min on 2 stops",
        "depot: Yard, the first row",
        "objective: total, the length of all routes",
    ]
    assert "depot: Yard, the first row" in " ".join(cli(path, "--routes", 2)[1].split())


def test_a_short_service_beside_seconds_is_shown_so_and_warned_of():
    costs = [[0, 600, 900, 700], [600, 0, 600, 500], [900, 600, 0, 400], [700, 500, 400, 0]]
    problem = load_problem(costs, unit="s", service=10)
    assert "service: 10 s on 3 stops" in read_as(problem)
    assert [warning.code for warning in problem.warnings] == ["guessed-unit"]
    assert not load_problem(costs, unit="s", service="10 s").warnings
    assert not load_problem(costs, unit="s", service=600).warnings


@pytest.mark.parametrize(
    ("rows", "depot", "is_warned_of"),
    [
        ("A,1,\nDépôt,0,\nB,1,", "Dépôt", False),
        ("A,1,shop\nYard,0,Warehouse\nB,1,shop", "Yard", False),
        ("A,1,\nB,1,\nNorth depot,0,", "North depot", True),
        ("Yard,0,\nHome Depot,1,\nB,1,", "Yard", False),
        ("A,1,\nY,0,depot\nZ,0,depot\nB,1,", "Y", True),
    ],
)
def test_which_row_is_the_depot(write, rows, depot, is_warned_of):
    lines = [f"{row},{x},{x * x}" for x, row in enumerate(rows.split("\n"))]
    path = write("\n".join(["name,load,type,x,y", *lines]))
    problem = load_problem(path, demand="load", capacity=1)
    assert problem.instance.label(problem.start) == depot
    assert [warning.code for warning in problem.warnings] == (
        ["guessed-start"] if is_warned_of else []
    )
    assert (
        load_problem(path, demand="load", capacity=1, start="B").instance.find("B") != problem.start
    )


def test_a_column_called_depot_marks_one_only_with_yes_and_no(write):
    text = "name,lat,lon,depot\nA,50.1,8.1,{}\nB,50.2,8.3,{}\nC,50.3,8.2,{}\n"
    assert load_problem(write(text.format("no", "yes", "")), routes=2).start == 1
    named = load_problem(write(text.format("North", "South", "South")), routes=2)
    assert (named.start, named.warnings) == (0, ())
    assert named.instance.coordinates[:, 0].tolist() == [50.1, 50.2, 50.3]


def test_a_first_row_that_looks_like_a_stop_is_named(write):
    path = write("name,x,y,window\nA,0,0,9:00-10:00\nB,1,0,9:00-12:00\nC,0,1,\n")
    problem = load_problem(path, windows="window", **TIMED)
    assert ["The first row, A, is taken as the depot" in text for text in problem.warnings] == [
        True
    ]
    assert not load_problem(path, windows="window", start="A", **TIMED).warnings


def test_on_an_open_route_with_no_start_the_first_row_takes_its_service_too():
    (schedule,) = shortest_route([(5, 0), (0, 0), (9, 0)], open=True, service=2).schedules
    assert schedule.ends == 9 + 3 * 2


def test_a_flag_beats_the_marked_depot():
    result = shortest_route(DAYS / "depot_marked.csv", routes=2, start="Elm", effort="quick")
    assert {result.instance.label(route[0]) for route in result.routes} == {"Elm"}


def test_distances_cut_to_one_decimal_and_the_remark_that_names_them(cli):
    path = DAYS / "unread_section.vrp"
    assert "--metric trunc1" in cli(path, "--effort", "quick")[2]
    status, output, errors = cli(path, "--metric", "trunc1", "--effort", "quick", "--json")
    assert "rounded" not in errors
    exact = load_problem(path, metric="euclidean").instance.legs(json.loads(output)["tour"])
    assert json.loads(output)["length"] == pytest.approx(sum(int(10 * leg) / 10 for leg in exact))
    assert shortest_route([(0, 0), (0.3, 0), (0.3, 0.45)], metric="trunc1").length == 1.2


def test_a_contradiction_says_what_would_cure_it(write):
    path = write("name,x,y,from,until\nDepot,0,0,,\nA,1,1,1:00,3:00\n")
    with pytest.raises(InputError, match="write the afternoon as 13:00 or 1pm, or --drop"):
        load_problem(path, windows="from,until", shift="8:00-17:00", **TIMED)
