"""A plan that we wrote is the same problem again, and nothing in an input goes unnamed."""

import json
import random

import numpy as np
import pytest

from gpu_hdpso import load, load_problem, save, shortest_route
from gpu_hdpso.writers.xlsx import Sheet, xlsx_bytes

TIMED = {"unit": "km", "speed": 60}
ASKED = [
    {"routes": 3},
    {"demand": "kg", "capacity": 9},
    {"demand": "kg", "capacity": 9, "routes": 2, "drop": True},
    {"routes": 2, "open": True},
    {"routes": 2, "end": "S2"},
    {"routes": 3, "windows": "from,until", "service": "minutes", "shift": "8:00-18:00", **TIMED},
    {"by": "driver", "start": "S0"},
    {"vehicles": [{"name": "Ann", "start": "S0"}, {"name": "Bo", "start": "S1", "count": 2}]},
    {"vehicles": [{"start": "S0", "end": "S1", "count": 3}], "objective": "longest"},
]


def day(seed, axes):
    draw = random.Random(seed)
    rows = [f"name,{axes},kg,minutes,from,until,driver", "S0,50.5,8.5,,,,,"]
    for stop in range(1, 9):
        place = f"{50 + draw.random():.4f},{8 + draw.random():.4f}"
        opens = draw.randrange(8, 13)
        rules = f"{draw.randrange(2, 6)},10,{opens}:00,{opens + 4}:00,{draw.choice('AB')}"
        rows.append(f"S{stop},{place},{rules}")
    return "\n".join(rows)


def by_name(problem):
    """Give all that the problem says of each place, whatever the order of its rows."""
    instance = problem.instance
    rules = (instance.coordinates, problem.stops.demand, problem.stops.windows, problem.stops.group)
    places = [
        (
            instance.label(row),
            [np.array(own)[row : row + 1].tolist() for own in rules if own is not None],
        )
        for row in range(instance.cities)
    ]
    ends = [[instance.label(row) for row in one.ends.rows] for one in problem.vehicles]
    return sorted(places), ends


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("case", range(len(ASKED)))
def test_a_written_plan_is_the_same_problem(write, tmp_path, kind, case):
    asked = ASKED[case]
    problem = load_problem(write(day(case, "lat,lon" if case % 2 else "x,y"), "day.csv"), **asked)
    again = problem
    for turn in range(2):
        path = tmp_path / f"plan{turn}.{kind}"
        result = shortest_route(again, effort="quick")
        save(result, path)
        again = load_problem(path, **asked)
        assert by_name(again) == by_name(problem)
        assert len(again.warnings) == len(problem.warnings)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("header", ["name;lon;lat", "id,x,y", "name,y,x"])
def test_an_added_start_is_written_with_its_coordinates(write, tmp_path, kind, header):
    rows = "A,8.5,50.25\nB,8.25,50.5\nC,8.75,50.75\nD,9.5,50.5"
    if ";" in header:
        rows = rows.replace(",", ";").replace(".", ",")
    problem = load_problem(write(f"{header}\n{rows}"), start=(50.125, 8.125), routes=2)
    save(shortest_route(problem, effort="quick"), tmp_path / f"plan.{kind}")
    assert by_name(load_problem(tmp_path / f"plan.{kind}", routes=2)) == by_name(problem)


@pytest.mark.parametrize("seed", range(24))
def test_each_group_has_its_true_arrivals(write, seed):
    draw = random.Random(seed)
    ends = [{}, {"start": "S0"}, {"open": True}, {"start": "S0", "end": "S1"}, {"end": "S0"}][
        seed % 5
    ]
    rules = [{}, {"shift": "8:00-"}, {"windows": "from,"}][seed % 3]
    text = day(seed, "x,y").replace("S0,50.5,8.5,,,,,", f"S0,50.5,8.5,,,,,{draw.choice('AB')}")
    result = shortest_route(
        write(text), by="driver", service="minutes", effort="quick", **TIMED, **ends, **rules
    )
    problem = result.problem
    assert result.feasible
    for schedule, rows in zip(result.schedules, problem.group_rows.values(), strict=True):
        stops = schedule.stops
        assert sorted(stops) == sorted(rows)
        if "end" in ends:
            assert problem.instance.label(stops[-1]) == ends["end"]
        if "start" in ends or not ends or rules:
            assert stops[0] == rows[0] or "start" not in ends and "end" in ends
        assert schedule.arrivals[0] >= (480 if "shift" in rules else 0)
        now = schedule.arrivals[0]
        for row, following, arrives in zip(stops, stops[1:], schedule.arrivals[1:], strict=False):
            opens = problem.stops.windows[row, 0] if "windows" in rules else 0
            now = max(now, opens) + problem.stops.service[row]
            now += problem.instance.distances(row, following)
            assert arrives == pytest.approx(now)


POINTS = [{"x": 0, "y": 0}, {"x": 3, "y": 4}, {"x": 5, "y": 1}]
JOBS = {"vehicles": [{"id": 1, "start": [8, 50]}], "jobs": [{"id": 1, "location": [8.1, 50.1]}]}


@pytest.mark.parametrize(
    ("document", "named"),
    [
        ({"stops": POINTS, "glorp": [1, 5, 2]}, "'glorp'"),
        ({"stops": POINTS, "glorp": [{"most": 5}]}, "'glorp'"),
        ({"stops": POINTS, "settings": {"pairs": [[1, 2]]}}, "'settings'"),
        (JOBS | {"glorp": {"g": True}}, "'glorp'"),
        (JOBS | {"jobs": [JOBS["jobs"][0] | {"delivery": [3]}]}, "every load"),
        (JOBS | {"jobs": [JOBS["jobs"][0] | {"service": 300}]}, "'service'"),
    ],
)
def test_what_json_holds_beside_its_places_is_named(write, document, named):
    assert [named in text for text in load(write(json.dumps(document))).warnings] == [True]


def test_an_unread_keyword_array_or_sheet_is_named(write, tmp_path):
    text = (
        "TYPE: TSP\nGLORP: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 5 1\n"
    )
    assert "GLORP is ignored" in load(write(text)).warnings[0]
    np.savez(tmp_path / "set.npz", locs=np.random.default_rng(0).random((5, 2)), glorp=np.ones(5))
    assert "'glorp' is ignored" in load(tmp_path / "set.npz").warnings[0]
    stops = Sheet("Stops", [["name", "x", "y"], ["A", 0, 0], ["B", 1, 0], ["C", 2, 5]])
    vans = Sheet("Flotte", [["name", "Nutzlast"], ["Sprinter", "groß"]])
    notes = Sheet("Notes", [["Ring twice."]])
    book = write(xlsx_bytes([stops, vans, notes], "", None), "day.xlsx")
    (warning,) = load(book).warnings
    assert "give --vehicles Flotte" in warning
    assert load_problem(book, vehicles="Flotte").vehicles[0].name == "Sprinter"
