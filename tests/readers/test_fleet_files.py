"""The public layouts of fleets, and VROOM's input."""

import json

import pytest

from gpu_hdpso import InputError, Vehicle, load, load_problem, save, shortest_route

VRPLIB = """TYPE: HFVRP
DIMENSION: 5
VEHICLES: 3
VEHICLES_MAX_DURATION: 99
SERVICE_TIME: 2
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 30 0
3 5 0
4 10 0
5 25 0
DEMAND_SECTION
1 0
2 0
3 4
4 4
5 4
PRIZE_SECTION
1 0
2 0
3 90
4 90
5 1
CAPACITY_SECTION
1 4
2 4
3 9
VEHICLES_FIXED_COST_SECTION
1 7
2 7
3 0
VEHICLES_UNIT_DISTANCE_COST_SECTION
1 1
2 1
3 2
VEHICLES_DEPOT_SECTION
1 1
2 1
3 2
VEHICLES_ALLOWED_CLIENTS_SECTION
1 3 5
2 3 5
3 3 4 5
DEPOT_SECTION
1
2
EOF
"""
LI_LIM = """2 10 0
0 0 0 0 0 100 0 0 0
1 5 0 -8 0 100 1 2 0
2 9 0 8 0 100 1 0 1
3 8 0 8 0 100 1 0 4
4 6 0 -8 0 100 1 3 0
"""
CORDEAU = """6 1 2 2
50 10
0 20
1 1 0 3 10 1 2 1 2 0 40
2 9 0 3 15 1 2 1 2 0 40
3 0 0 0 0 0 0 0 90
4 10 0 0 0 0 0 0 90
"""
MATRIX = "3\n0 1 5\n5 0 1\n1 5 0\n0 99\n8 20\n0 6\n# made up\n"
TIMES = [[abs(a - b) * 600 for b in range(5)] for a in range(5)]
VROOM = {
    "vehicles": [
        {
            "id": 7,
            "start_index": 0,
            "end_index": 0,
            "capacity": [4, 4],
            "skills": [1],
            "costs": {"fixed": 100},
        },
        {"id": 9, "end_index": 4, "capacity": [9, 9], "time_window": [0, 9000], "max_tasks": 3}
        | {
            "breaks": [{"id": 1, "service": 300, "time_windows": [[3000, 4000]]}],
            "max_travel_time": 4000,
        },
    ],
    "jobs": [
        {"id": 1, "location_index": 1, "delivery": [2, 1], "amount": [2, 1], "skills": [1]},
        {
            "id": 2,
            "location_index": 3,
            "pickup": [5, 1],
            "time_windows": [[0, 1], [5000, 6000]],
            "service": 60,
        },
        {"id": 3, "location_index": 2, "skills": [2], "priority": 50},
    ],
    "shipments": [
        {
            "amount": [6, 0],
            "pickup": {"id": 4, "location_index": 1},
            "delivery": {"id": 4, "location_index": 2},
        }
    ],
    "matrices": {"car": {"durations": TIMES}},
}


def test_vrplibs_sections_about_vehicles_are_all_used(write):
    problem = load_problem(write(VRPLIB))
    assert problem.vehicles == (
        Vehicle(count=2, capacity=4, fixed_cost=7, max_duration=99),
        Vehicle(start=1, capacity=9, cost_per_length=2, max_duration=99, skills=["site 4"]),
    )
    assert problem.stops.service.tolist() == [0, 0, 2, 2, 2]
    assert not problem.warnings
    assert shortest_route(problem, effort="quick").value == 7 + 10 + 2 * 40
    assert {one.capacity for one in load_problem(write(VRPLIB), capacity=20).vehicles} == {20}


def test_a_solution_file_numbers_routes_by_their_vehicles(write, tmp_path):
    save(shortest_route(write(VRPLIB), effort="quick"), tmp_path / "plan.sol")
    first, second, third, cost = (tmp_path / "plan.sol").read_text().splitlines()
    assert (first, second, cost) == ("Route #1: 2", "Route #2:", "Cost 97")
    assert sorted(third.split()[2:]) == ["3", "4"]


@pytest.mark.parametrize(
    ("text", "value", "routes"),
    [(LI_LIM, 22, 1), (CORDEAU, 4, 2), (MATRIX, 15, 1)],
    ids=["Li and Lim", "Cordeau", "matrix"],
)
def test_files_of_bare_numbers_are_known_by_their_shape(write, text, value, routes):
    result = shortest_route(write(text), effort="quick")
    assert (result.value, len(result.routes), result.warnings) == (value, routes, ())


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (VRPLIB, "3 9\n", "", "lacks 1 of the vehicles"),
        (VRPLIB, "3 3 4 5", "3 3 4 6", "line 44 needs a new vehicle"),
        (VRPLIB, "3 2\nVEHICLES_ALL", "3 3\nVEHICLES_ALL", "must name each node of DEPOT_SECTION"),
        (VRPLIB, "SERVICE_TIME", "VEHICLES_MAX_RELOADS", "reloading is not supported"),
        (VRPLIB, "HFVRP", "SDVRP", "split deliveries are not supported"),
        (LI_LIM, "-8 0 100 1 3", "-7 0 100 1 3", "line 5 has no partner"),
        (CORDEAU, "6 1 2 2", "5 1 2 2", "periodic"),
        (CORDEAU, "6 1 2 2", "6 1 3 2", "announces 3 customers"),
        (MATRIX, "0 6\n", "", "2 windows after a matrix of 3"),
    ],
    ids=lambda part: part[:12],
)
def test_a_damaged_file_is_refused(write, text, old, new, message):
    with pytest.raises(InputError, match=message):
        load(write(text.replace(old, new)))


def test_vrooms_input_is_kept_whole_and_gets_a_reply(write, tmp_path):
    result = shortest_route(write(json.dumps(VROOM)), effort="quick")
    assert [warning.code for warning in result.warnings] == ["dropped-stops"]
    assert result.problem.vehicles[1].capacity == (9, 9, 3)
    save(result, tmp_path / "plan.vroom.json")
    reply = json.loads((tmp_path / "plan.vroom.json").read_text())
    assert reply["unassigned"] == [{"type": "job", "id": 3, "location_index": 2}]
    assert reply["summary"]["cost"] == result.value == 100 + 1200 + 1800
    assert [route["vehicle"] for route in reply["routes"]] == [7, 9]
    steps = reply["routes"][1]["steps"]
    assert [step["type"] for step in steps if step["type"] != "break"] == [
        "pickup",
        "delivery",
        "job",
        "end",
    ]
    assert steps[-1]["arrival"] == 5660


def test_vrooms_priorities_choose_what_is_served(write):
    jobs = [
        {"id": i, "location_index": i, "delivery": [1 + (i == 4)], "priority": 3 * (i == 4)}
        for i in (1, 2, 4)
    ]
    vehicles = [{"id": 1, "start_index": 0, "end_index": 0, "capacity": [2]}]
    document = {"vehicles": vehicles, "jobs": jobs, "matrix": TIMES}
    assert shortest_route(write(json.dumps(document)), effort="quick").unserved == [1, 2]
    jobs[2]["priority"] = 0
    assert shortest_route(write(json.dumps(document)), effort="quick").unserved == [3]


def test_what_vroom_asks_beyond_that_is_named(write):
    document = json.loads(json.dumps(VROOM))
    document["jobs"][0] |= {"setup": 60, "time_window": [1, 2]}
    document["vehicles"][1]["breaks"] *= 2
    document["vehicles"][1]["max_distance"] = 5000
    told = " ".join(load(write(json.dumps(document))).warnings)
    for words in ("'setup'", "'time_window'", "every break", "'max_distance'"):
        assert words in told


def test_a_rule_that_is_kept_in_another_form_is_not_called_left_out(write):
    one_depot = "2 2 2 1\n0 5\n1 1 0 0 3 1 1 1\n2 2 0 0 3 1 1 1\n3 0 0 0 0 0 0\n"
    assert not load_problem(write(one_depot)).warnings
    unlike = [Vehicle(capacity=3), Vehicle(capacity=4)]
    assert not load_problem(write(one_depot), vehicles=unlike).warnings
    (warning,) = load_problem(write(VRPLIB), vehicles=[Vehicle(count=3, skills="site 4")]).warnings
    assert "asks for a capacity" in warning
