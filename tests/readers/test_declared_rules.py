"""Files that declare their own rules."""

import numpy as np
import pytest
import vrplib

from gpu_hdpso import InputError, load, shortest_route, solve

FLEET = """NAME : five
TYPE : VRPTW
DIMENSION : 4
VEHICLES : 3
CAPACITY : 9
SERVICE_TIME : 2
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 10 0
2 0 0
3 0 10
4 20 0
DEMAND_SECTION
1 4
2 0
3 5
4 3
TIME_WINDOW_SECTION
1 0 90
2 0 100
3 0 12
4 0 20
DEPOT_SECTION
2
-1
EOF
"""
SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0         0          0          0       100          0
    1      3         4          6         20        30          5
    2      6         8          6          0        90          5
"""
SOP = """TYPE: SOP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
4
0 1 5 1000000
-1 0 -1 5
-1 5 0 1
-1 -1 -1 0
EOF
"""
JOBS = {
    "vehicles": [{"id": n, "start_index": 0, "end_index": 0, "capacity": [5]} for n in (1, 2)],
    "jobs": [
        {"id": 1, "location_index": 1, "delivery": [3], "time_windows": [[100, 200]], "service": 7},
        {"id": 2, "location_index": 2, "delivery": [3]},
    ],
    "matrices": {"car": {"durations": [[0, 10, 20], [10, 0, 10], [20, 10, 0]]}},
}


@pytest.mark.parametrize(("text", "kind"), [(FLEET, "vrplib"), (SOLOMON, "solomon")])
def test_fleets_are_read_as_vrplib_reads_them(write, text, kind):
    path = write(text)
    instance = load(path)
    theirs = vrplib.read_instance(path, kind)
    rules = instance.declared.constraints
    depot = instance.declared.start
    assert (rules.routes, rules.capacity) == (theirs["vehicles"], theirs["capacity"])
    assert (rules.windows == theirs["time_window"]).all()
    assert (rules.demand == theirs["demand"]).all()
    assert np.delete(rules.service == theirs["service_time"], depot).all()
    assert depot == theirs.get("depot", [0])[0]
    assert not rules.service[depot]
    assert not instance.warnings


def test_declared_rules_need_no_flags_and_a_flag_overrules_them(write):
    assert sorted(shortest_route(write(FLEET)).routes) == [[1, 2], [1, 3, 0]]
    assert len(shortest_route(write(FLEET), capacity=5).routes) == 3
    assert sorted(solve(write(SOLOMON)).route_lengths) == [10, 20]
    result = solve(write(SOP))
    assert (result.routes, result.length) == ([[0, 2, 1, 3]], 15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2\n-1", "2\n3\n-1", "2 depots"),
        ("4 3\n", "", "DEMAND_SECTION .* lacks 1"),
        ("4 3\n", "4 -3\n", "line 17"),
        ("CAPACITY : 9\n", "", "no CAPACITY"),
    ],
)
def test_a_damaged_fleet_is_refused(write, old, new, message):
    with pytest.raises(InputError, match=message):
        load(write(FLEET.replace(old, new)))


def test_what_lies_beyond_is_named(write):
    assert "DISTANCE is ignored" in load(write("DISTANCE : 50\n" + FLEET)).warnings[0]


def test_vroom_rules_are_kept_and_other_strategies_warn_only_there(write):
    first, second = sorted(shortest_route(JOBS).schedules)
    assert (first.stops, first.waits, first.ends, second.stops) == ([0, 1], [0, 0], 117, [0, 2])
    assert first.departure == 90
    plain = solve(JOBS, strategy="edge")
    assert plain.length == 40
    assert "one plain tour is made" in plain.warnings[0]
    with pytest.raises(InputError, match="only the strategy ruin"):
        solve(write(SOP), strategy="edge")


def test_vroom_shipments_come_in_order_and_coordinates_need_a_speed():
    shipment = {"pickup": {"id": 1, "location": [2, 0]}, "delivery": {"id": 2, "location": [1, 0]}}
    shipment["pickup"]["time_windows"] = [[0, 3600]]
    document = {"vehicles": [{"start": [0, 0]}], "shipments": [shipment]}
    result = shortest_route(document)
    assert result.routes == [[0, 1, 2]]
    assert "they need --speed" in result.warnings[0]
    assert result.length == pytest.approx(333.6, abs=0.1)
    assert [shortest_route(document, speed=kmh).unserved for kmh in (200, 250)] == [[1, 2], []]
    assert not shortest_route(document, speed=200, drop=False).feasible
