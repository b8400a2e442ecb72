"""What the keywords for rules mean, what is refused, and how broken rules are told."""

import datetime
import json
import math

import gpxpy
import numpy as np
import openpyxl
import pandas
import polars
import pytest
from helpers import ROOT

from gpu_hdpso import InputError, Instance, load, save, shortest_route, solve
from gpu_hdpso.readers.text.times import parse_time, split_range

LINE = Instance.from_coordinates([(10 * x, 0) for x in range(4)], names="DABC")
VISITS = "name,x_km,y_km,from,until,minutes,kg,after\nDepot,0,0,,,,,\nA,15,0,9:00,9:30,20,3,B\nB,30,0,,8:30,10,4,\nC,0,30,1pm,,,5,\n"
DAY = "--windows from,until --service minutes --speed 60 --shift 8:00-17:00 --effort quick"


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *[
            (text, 510)
            for text in ("8:30", "08:30:00", "8h30", "8.30 Uhr", "8:30 a.m.", "8 h 30 min")
        ],
        ("12am", 0),
        ("12:15 PM", 735),
        ("26:00", 1560),
        ("1,5 h", 90),
        ("90 s", 1.5),
        ("45m", 45),
        (datetime.time(8, 30), 510),
        (np.timedelta64(90, "m"), 90),
        ("2026-12-24T08:30", 510),
        *[(text, None) for text in ("8", "8.30", "13pm", "8:75", "soon", "5 kg")],
    ],
)
def test_times_as_people_write_them(text, minutes):
    time = parse_time(text)
    assert (time and time.seconds / 60) == minutes


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("8:00-12:00", ("8:00", "12:00")),
        ("8am to 1pm", ("8am", "1pm")),
        ("-12:00", ("", "12:00")),
        ("9 – ", ("9", "")),
        ("2026-12-24 08:00 - 2026-12-25 09:00", ("2026-12-24 08:00", "2026-12-25 09:00")),
        ("-5", None),
    ],
)
def test_ranges(text, ends):
    assert split_range(text) == ends


def test_a_day_from_a_table_has_its_arrivals_waits_and_loads(cli, write):
    flags = f"{DAY} --demand kg --capacity 8 --after after --json"
    status, output, error = cli(write(VISITS, "day.csv"), *flags.split())
    plan = json.loads(output)
    assert status == 0
    assert "ignored" not in error
    assert plan["feasible"]
    assert not plan["optimal"]
    first, second = sorted(range(2), key=plan["routes"].__getitem__)
    assert (plan["routes"][first], plan["routes"][second]) == ([0, 2, 1], [0, 3])
    assert (plan["arrivals"][first], plan["waits"][first]) == ([480, 510, 535], [0, 0, 5])
    assert (plan["loads"][first], plan["route_ends"][second], plan["length"]) == (7, 810, 120)
    assert solve("day.csv", **plan["replay"]).routes == plan["routes"]


@pytest.mark.parametrize("library", ["pandas", "polars", "xlsx"])
def test_times_and_durations_of_frames_and_workbooks(library, tmp_path):
    table = {
        "lat": [50.0, 50.1],
        "lon": [8.0, 8.0],
        "opens": [None, datetime.time(9)],
        "stay": [None, datetime.timedelta(minutes=45)],
    }
    source = polars.DataFrame(table) if library == "polars" else pandas.DataFrame(table)
    if library == "xlsx":
        book = openpyxl.Workbook()
        for row in (table, *zip(*table.values(), strict=True)):
            book.active.append(list(row))
        source = tmp_path / "day.xlsx"
        book.save(source)
    (route,) = shortest_route(source, windows="opens,", service="stay", speed=60).schedules
    assert route.ends == pytest.approx(540 + 45 + route.length / 2)


def test_a_matrix_is_times_in_its_own_unit(write):
    path = write(",D,A,B,due\nD,0,600,900,\nA,600,0,600,9:00\nB,900,600,0,8:20\n", "times.csv")
    asked = {"windows": ",due", "shift": "8:00-10:00", "service": 60}
    assert solve(path, unit="s", **asked).schedules[0].arrivals == [28800, 29700, 30360]
    with pytest.raises(InputError, match="needs the unit of the matrix; give --unit"):
        solve(path, **asked)


def test_the_warning_about_a_column_prints_flags_that_work(cli, write):
    path = write(VISITS, "day.csv")
    error = cli(path)[2]
    flags = ("--windows from,until", "--service minutes", "--demand kg --capacity", "--after after")
    assert all(flag in error for flag in flags)
    instance = load(path)
    asked = {"windows": "from,until", "service": "minutes", "speed": 60, "effort": "quick"}
    assert [
        w for w in solve(instance, **asked).warnings if "--windows" in w or "--service" in w
    ] == []


@pytest.mark.parametrize(
    ("asked", "objective", "routes"),
    [
        ({"routes": 3}, "longest", 3),
        ({"routes": 3, "demand": 1, "capacity": 9}, "longest", 3),
        ({"routes": 3, "demand": 1, "capacity": 2}, "total", 2),
        ({"routes": 3, "shift": (0, 99)}, "total", 1),
        ({"demand": 1, "capacity": 1}, "total", 3),
    ],
)
def test_the_usual_objective(asked, objective, routes):
    star = Instance.from_coordinates([(0, 0), (9, 0), (0, 9), (-9, 0)])
    result = shortest_route(star, effort="quick", **asked)
    assert (result.settings.constraints.objective, len(result.routes)) == (objective, routes)


def test_times_that_bind_nothing_leave_the_search_and_its_proof_to_edge():
    result = shortest_route(LINE, routes=1, service=5, speed=2)
    assert (result.settings.method, result.optimal, result.schedules[0].ends) == ("edge", True, 45)
    bounded = shortest_route(LINE, routes=2, certify="bound")
    assert bounded.lower_bound is None
    assert "No bound or proof" in bounded.warnings[0]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"after": {"A": "B", "B": "C", "C": "A"}}, "form a circle: "),
        ({"after": {"D": "A"}}, "D cannot follow A"),
        ({"after": [None, "Z", None, None]}, "the stops before A: .* no city .*'Z'"),
        ({"windows": [None, (5, 2), None, None]}, "window of A opens at 5, but closes at 2"),
        ({"windows": [None, (50, 60), None, None], "shift": (0, 40)}, "after routes must end"),
        ({"windows": [(0, 9)] * 3}, "3 entries, and there are 4 places"),
        ({"windows": "when"}, "'when' is not exactly one of its columns"),
        ({"shift": "8:00-17:00"}, "needs the unit of the coordinates"),
        ({"shift": 8}, "shift must be two times"),
        ({"shift": (0, 9), "unit": "km"}, "times need --speed"),
        ({"service": [0, "soon", 0, 0]}, "'soon' in service of A"),
        ({"demand": [0, -1, 0, 0]}, "demand of A must be 0 or more"),
        ({"demand": [0, 9, 1, 1], "capacity": 5}, "demand of A is 9"),
        ({"demand": 2, "capacity": 3, "routes": 1}, "at least --routes 2"),
        ({"capacity": 3}, "needs --demand"),
        ({"routes": 0}, "routes must be at least 1"),
        ({"routes": 2, "strategy": "edge"}, "asks for up to 2 routes, which only"),
        ({"routes": 2, "algorithm": "sa"}, "only the strategy ruin"),
        ({"routes": 2, "uncross": True}, "cannot take uncross"),
    ],
)
def test_contradictions_and_bad_rules_are_refused(asked, message):
    with pytest.raises(InputError, match=message):
        solve(LINE, **asked)


def test_rules_that_cannot_be_kept_are_told_first_with_their_amounts(cli, write):
    status, output, error = cli(write(VISITS, "day.csv"), *DAY.replace("60", "30").split())
    assert status == 0
    assert output.split("\n")[0].split()[1:3] == ["NOT", "ALL"]
    assert "B is reached 30 min late" in error
    result = solve(LINE, demand=2, capacity=3, routes=2)
    assert not result.feasible
    assert result.value == math.inf
    assert [(one.rule, one.amount) for one in result.violations] == [("overloaded", 1)]
    assert "to 1 over its capacity" in result.warnings[0]


def test_every_output_shows_the_routes(tmp_path):
    asked = {"windows": "from,until", "service": "minutes", "speed": 30, "shift": "8:00-17:00"}
    result = shortest_route(ROOT / "examples/visits.xlsx", routes=3, effort="quick", **asked)
    rows = [(n, city) for n, route in enumerate(result.routes, 1) for city in route]
    for kind in ("csv", "xlsx", "geojson", "gpx", "tour", "npz"):
        save(result, tmp_path / f"plan.{kind}")
    table = pandas.read_csv(tmp_path / "plan.csv")
    book = pandas.read_excel(tmp_path / "plan.xlsx")
    assert list(zip(table.route, table.input_row - 1, strict=True)) == rows
    assert result.feasible
    assert table.arrival.tolist() == book.arrival.tolist()
    assert table.arrival[0] == "{}:{:02}".format(*divmod(int(result.departures[0]), 60))
    totals = table.groupby("route").running_distance.last()
    assert totals.tolist() == pytest.approx(result.route_lengths)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [len(f["geometry"]["coordinates"]) - 1 for f in features[:3]] == [
        *map(len, result.routes)
    ]
    assert [f["properties"]["arrival"] for f in features[3:]] == table.arrival.tolist()
    gpx = gpxpy.parse((tmp_path / "plan.gpx").read_text())
    assert [len(route.points) - 1 for route in gpx.routes] == list(map(len, result.routes))
    assert (tmp_path / "plan.tour").read_text().split().count("-1") == 3
    numbers = np.load(tmp_path / "plan.npz")["route_numbers"][0]
    assert (numbers + 1).tolist() == [0, *(n for n, city in rows if city)]
