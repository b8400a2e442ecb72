"""A planner's jobs: tables of vehicles, optional stops, shipments, planning again, and the outputs."""

import json
import pickle
from datetime import timedelta

import pytest
from helpers import ROOT

import gpu_hdpso
from gpu_hdpso import InputError, Kept, Problem, Stops, Vehicle, load, load_problem, save, solve

STOPS = """name,x,y,window,kg,m3,needs,worth,to,done
Depot,0,0,,,,,,,
Home,20,0,,,,,,,
Alder,5,0,9:00-10:00,30,1,,,,yes
Birch,10,0,8:00-8:05; 13:00-14:00,30,3,Gas,,,
Cedar,15,0,,10,1,,,Alder,
Elm,0,50,,10,1,,4,,no
"""
VANS = """name,count,start,capacity,shift,skills,break,fixed_cost
Van,2,Depot,40; 9,8:00-17:00,,,5
Fitter,1,Home,50; 4,8:00-17:00,gas; lift,30 min between 11:30 and 13:30,0
"""
ASKED = {"columns": "x,y", "unit": "km", "speed": 60, "windows": "window", "service": 10}
ASKED |= {"demand": "kg,m3", "skills": "needs", "prize": "worth", "roles": "to=ignore,done=ignore"}
FLAGS = [word for name, value in ASKED.items() for word in (f"--{name}", str(value))]
EXAMPLE = {
    "windows": "window",
    "service": "minutes",
    "demand": "kg",
    "skills": "needs",
    "speed": 30,
}
LINE = load([(0, 0), (1, 0), (2, 0), (3, 0), (4, 0)])


@pytest.fixture
def day(write):
    return load_problem(write(STOPS, "stops.csv"), vehicles=write(VANS, "vans.csv"), **ASKED)


def vehicles_in(write, text, **more):
    return load_problem(
        write(STOPS, "stops.csv"),
        vehicles=write(text, "vans.csv"),
        **ASKED | {"skills": None} | more,
    )


def test_a_table_of_vehicles_is_read_with_its_units(day):
    van, fitter = day.vehicles
    assert van == Vehicle(
        name="Van", count=2, capacity=(40, 9), shift=(480, 1020), speed=60, fixed_cost=5
    )
    assert (fitter.start, fitter.skills, fitter.break_) == (1, ("gas", "lift"), (30, 690, 780))
    assert day.stops.windows[3].tolist() == [[480, 485], [780, 840]]
    assert not day.warnings
    assert "1 called Fitter, from Home and back, capacity 50 / 4" in str(day)
    assert pickle.loads(pickle.dumps(day)) == day


def test_the_plan_keeps_every_rule_and_says_what_it_left_out(day):
    result = solve(day, effort="quick")
    assert (result.routes, result.vehicles) == ([[0, 2], [1, 4, 3]], [0, 2]) or result.routes[
        1
    ] == [1, 3, 4]
    assert result.value == 5 + 10 + 20 + 4
    assert result.unserved_reasons == {5: "serving it would cost more than its prize"}
    assert result.departures[0] == 535  # as late as it can be at Alder when that opens
    assert sorted(result.tour) == [0, 1, 2, 3, 4]
    assert day.evaluate(result.routes) == result.solution


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("Capacity m3,capacity_kg\n9,90\n", {"capacity": (90, 9)}),
        ("m3;kg;cost per length\n9,5;90;0,4\n", {"capacity": (90, 9.5), "cost_per_length": 0.4}),
        ("max_duration (h),max_length (m)\n7.5,90000\n", {"max_duration": 450, "max_length": 90}),
        ("shift_start,shift_end,end\n7am,,anywhere\n", {"shift": (420, None), "end": None}),
        (
            "break,start,end\n12:00-12:45,Home,Depot\n",
            {"break_": (45, 720, 720), "start": 1, "end": 0},
        ),
        ("break\n20 min at 10:00\n", {"break_": (20, 600, 600)}),
    ],
)
def test_columns_may_be_written_in_several_ways(write, text, fields):
    assert vehicles_in(write, text).vehicles == (Vehicle(speed=60, **fields),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start\nHme\n", "column 'start' of .*vans.csv, line 2: .*Did you mean Home"),
        ("count\n2\n1.5\n", "line 3: count must be a whole number"),
        ("count\n0\n", "delete the row"),
        ("capacity\n500\n", "loads have 2 dimension"),
        ('capacity\n"1,200"\n', "thousands mark"),
        ("break\n30\n", "is no break such as"),
        ("break\n2 h between 12:00 and 13:00\n", "does not fit"),
        ("speed,Speed\n1,2\n", "mean the same"),
        ("name,reloads\nVan,2\n", "reloading is not supported"),
        ("name,split\nVan,yes\n", "split deliveries are not supported"),
        ("colour\nred\n", "needs a header"),
        ("name,count\n", "lists no vehicle"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(write, text, message):
    with pytest.raises(InputError, match=message):
        vehicles_in(write, text)


def test_what_has_no_effect_is_named(write):
    problem = vehicles_in(
        write, "name,capacty,speed,skills,fixed_cost\nVan,9,40,gas,3\n", objective="duration"
    )
    told = " ".join(problem.warnings)
    for words in (
        "'capacty' is ignored. Did you mean capacity",
        "speed has no effect",
        "skills have no effect",
        "costs have no effect",
    ):
        assert words in told


def test_reloading_and_splitting_are_refused_by_name(cli):
    with pytest.raises(InputError, match="reloading is not supported"):
        solve(LINE, reload=True)
    with pytest.raises(InputError, match="split deliveries are not supported"):
        solve(LINE, demand=3, capacity=2)
    assert "split deliveries" in cli("--instance", "eil51", "--split-deliveries")[2]


def test_a_home_may_be_a_coordinate_and_the_run_replays(write):
    stops = write("name,x,y\nDepot,0,0\nAlder,5,1\nBirch,90,1\n", "stops.csv")
    result = solve(stops, vehicles=write('name,start\nVan,Depot\nFitter,"91,1"\n'), iterations=3)
    assert result.routes == [[0, 1], [3, 2]]
    assert solve(stops, **json.loads(json.dumps(result.replay))).routes == result.routes


def test_shipments_come_from_columns_a_table_or_a_list(write):
    stops = write(STOPS, "stops.csv")
    table = write("id,pickup,delivery,weight\n7,Cedar,Alder,10\n", "parcels.csv")
    for given in ("to,kg", table, [("Cedar", "Alder", 10)], [(4, 2, [10])]):
        problem = load_problem(stops, columns="x,y", shipments=given, capacity=10)
        assert problem.stops.shipments == ((4, 2, (10.0,)),)
    assert [one.rule for one in problem.evaluate([2, 4, 1, 3, 5]).violations] == ["order"]


def test_the_load_keeps_the_capacity_on_every_leg():
    goods = Stops(demand=[0, 0, 0, 0, 5], pickup=[0, 5, 0, 0, 0])
    problem = Problem(LINE, stops=goods, vehicles=[Vehicle(capacity=5)])
    assert problem.evaluate([0, 1, 2, 3, 4]).violations == (("overloaded", 0, 1, 5),)
    (schedule,) = solve(problem, iterations=3).schedules
    assert schedule.stops.index(4) < schedule.stops.index(1)
    assert problem.on_board(schedule)[[0, -1], 0].tolist() == [5, 5]


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"demand": [0, 1, 1, 1, 9], "capacity": 5}, "over the capacity of every vehicle"),
        ({"demand": 1, "capacity": 3, "routes": 1}, "are full"),
        ({"windows": [(0, 99)] * 4 + [(0, 3)]}, "reach it within its window"),
        ({"shift": (0, 7)}, "within its shift"),
        ({"skills": [None] * 4 + ["gas"]}, "has the skills"),
        ({"vehicles": [Vehicle(max_length=7)]}, "farther than"),
        ({"vehicles": [Vehicle(max_duration=9.5)], "service": 1}, "would last too long"),
    ],
)
def test_drop_leaves_out_as_few_as_possible_and_says_why(asked, reason):
    result = solve(LINE, drop=True, effort="quick", **asked)
    assert result.feasible
    assert result.unserved == [4]
    assert result.value == result.length == 6
    assert reason in result.unserved_reasons[4]
    assert "dropped-stops" in [warning.code for warning in result.warnings]


def test_a_plan_may_serve_nothing(tmp_path):
    result = solve(LINE, prize=0.5, iterations=9)
    assert (result.routes, result.unserved, result.value, result.length) == ([], [1, 2, 3, 4], 2, 0)
    for ending in ("csv", "xlsx", "html", "json", "geojson", "sol", "vroom.json", "npz", "tour"):
        save(result, tmp_path / f"plan.{ending}")
    assert json.loads((tmp_path / "plan.json").read_text())["unserved"] == [1, 2, 3, 4]
    assert gpu_hdpso.plot(result).axes


def test_unlike_vehicles_are_matched_to_routes_unless_they_are_given():
    vans = [Vehicle(capacity=1), Vehicle(capacity=3, fixed_cost=10)]
    problem = Problem(LINE, stops=Stops(demand=[0, 1, 1, 1, 1]), vehicles=vans)
    assert problem.evaluate([[2, 3, 4], [1]]).vehicles == [1, 0]
    assert problem.evaluate([[2, 3, 4], [1]]).value == 20
    assert not problem.evaluate([[2, 3, 4], [1]], vehicles=[0, 1]).feasible
    assert [one.rule for one in problem.evaluate([[2, 3, 4], [1]], vehicles=[1, 1]).violations] == [
        "vehicles"
    ]
    assert problem.evaluate([[], [2, 3, 4]]).violations == (("missing", -1, 1, 1),)


@pytest.mark.needs("python_calamine")
@pytest.mark.parametrize(
    "ending", ["csv", "xlsx", "html", "json", "geojson", "sol", "vroom.json", "npz", "tour"]
)
def test_check_and_a_new_solve_read_every_output(cli, write, ending):
    words = (write(STOPS, "stops.csv"), "--vehicles", write(VANS, "vans.csv"), *FLAGS, "--json")
    made = json.loads(cli(*words, "--effort", "quick", "--output", f"plan.{ending}")[1])
    status, checked, notes = cli("check", words[0], f"plan.{ending}", *words[1:], "--strict")
    again = json.loads(cli(*words, "--initial-tour", f"plan.{ending}", "--iterations", "0")[1])
    assert status == 0, notes
    for key in ("routes", "vehicles", "vehicle_names", "unserved", "departures", "value"):
        assert json.loads(checked)[key] == again[key] == made[key], key


def test_no_output_replaces_the_table_of_vehicles(cli, write):
    vans = write(VANS, "vans.csv")
    assert cli(write(STOPS, "stops.csv"), "--vehicles", vans, *FLAGS, "--output", vans)[0] == 2
    assert "Fitter" in open(vans).read()  # noqa: SIM115


def test_the_summary_leads_with_the_plan(cli, write):
    words = (
        write(STOPS, "stops.csv"),
        "--vehicles",
        write(VANS, "vans.csv"),
        *FLAGS,
        "--effort",
        "quick",
    )
    output = " ".join(cli(*words)[1].split())
    assert (
        output.index("1 stop LEFT OUT")
        < output.index("Van 1 1 stop")
        < output.index("Left out Elm")
    )
    assert "leaves at 8:55" in output
    assert "--particles" not in output
    assert "--particles" in cli(*words, "--verbose")[1]


@pytest.mark.needs("openpyxl")
def test_the_workbook_has_an_overview_and_a_sheet_for_each_vehicle(write, tmp_path):
    import openpyxl

    vans = VANS.replace("Fitter", "=a/b").replace("30 min between 11:30 and 13:30", "12:30-12:45")
    stops = STOPS.replace("Cedar,15,0,", "Cedar,15,0,12:00-12:10")
    day = load_problem(write(stops, "stops.csv"), vehicles=write(vans, "vans.csv"), **ASKED)
    day_result = solve(day, initial_tour=[[2], [], [4, 3]], iterations=0)
    save(
        day_result,
        tmp_path / "plan.xlsx",
    )
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert day_result.feasible
    assert book.sheetnames == ["Route", "Overview", "Van 1", "=a b"]
    header, *rows = book["=a b"].values
    assert [row[0] for row in rows] == ["start", 1, "break", 2, "return"]
    assert rows[2][header.index("begins")] == timedelta(hours=12, minutes=30)
    assert rows[3][header.index("wait (min)")] == 10
    assert [row[header.index("on board 1")] for row in rows] == [40, 30, None, 0, None]
    overview = list(book["Overview"].values)
    assert overview[1][overview[0].index("departure")] == timedelta(hours=8, minutes=55)
    assert overview[-1][:2] == ("Elm", "serving it would cost more than its prize")
    assert book["Overview"]["A3"].data_type == "s"


def test_kept_stops_stay_on_their_vehicle_in_their_order():
    vans = [Vehicle(fixed_cost=9), Vehicle()]
    result = solve(LINE, vehicles=vans, initial_tour=[[3, 2, 1], [4]], keep=[3, 1], effort="quick")
    assert result.problem.vehicles[0].kept == Kept(done=(3,), promised=(1,))
    assert (result.routes, result.vehicles) == ([[0, 3, 4, 2, 1]], [0])
    assert [one.rule for one in result.problem.evaluate([[4, 3, 2, 1], []]).violations] == ["kept"]
    assert solve(LINE, vehicles=vans, keep=[[], [4, 1]], effort="quick").routes[0][:3] == [0, 4, 1]
    with pytest.raises(InputError, match="give that as initial_tour"):
        solve(LINE, vehicles=vans, keep=[3])


def test_a_column_marks_what_is_kept(day, write):
    asked = ASKED | {"roles": "to=ignore", "vehicles": write(VANS, "vans.csv"), "iterations": 3}
    result = solve(
        write(STOPS, "stops.csv"),
        initial_tour=[[], ["Alder"], ["Birch", "Cedar"]],
        keep="done",
        **asked,
    )
    assert (result.vehicles, result.problem.fleet.name(1)) == ([1, 2], "Van 2")


@pytest.mark.needs("openpyxl")
def test_the_guides_day_is_planned_again_at_noon(tmp_path):
    import openpyxl

    day = load_problem(ROOT / "examples/fleet.xlsx", vehicles="Vans", **EXAMPLE)
    morning = solve(day, effort="quick")
    assert morning.feasible
    assert not morning.warnings
    save(morning, tmp_path / "plan.xlsx")
    begun = {
        (schedule.vehicle, place, day.instance.label(row)): arrives
        for schedule in morning.schedules
        for place, (row, arrives) in enumerate(zip(schedule.stops, schedule.arrivals, strict=True))
        if arrives < 720
    }
    book = openpyxl.load_workbook(ROOT / "examples/fleet.xlsx")
    book["Visits"].insert_rows(4)
    for column, value in enumerate(["Urgent", 53.47, -2.26, None, 15, 0], 1):
        book["Visits"].cell(4, column, value)
    book["Visits"].append(["Too late", 53.47, -2.26, "9:00-11:00", 15, 0])
    book.save(tmp_path / "noon.xlsx")
    again = {
        "initial_tour": tmp_path / "plan.xlsx",
        "keep": "12:00",
        "drop": True,
        "effort": "quick",
    }
    noon = solve(tmp_path / "noon.xlsx", vehicles="Vans", **EXAMPLE, **again)
    assert noon.feasible
    assert [noon.instance.label(row) for row in noon.unserved] == ["Too late"]
    now = {
        (schedule.vehicle, place, noon.instance.label(row)): arrives
        for schedule in noon.schedules
        for place, (row, arrives) in enumerate(zip(schedule.stops, schedule.arrivals, strict=True))
        if arrives < 720
    }
    assert len(begun) > 10
    assert now == pytest.approx(begun)


def test_a_sheet_of_vehicles_is_named_if_it_is_not_used():
    assert "give --vehicles Vans" in " ".join(load(ROOT / "examples/fleet.xlsx").warnings)


def test_a_sweep_stores_and_resumes_a_fleet(day, tmp_path):
    path = tmp_path / "runs.jsonl"
    asked = {"runs": 2, "iterations": 3, "initial_tour": [[[2], [], [3, 4]]]}
    assert (
        gpu_hdpso.sweep(day, path, **asked).done == gpu_hdpso.sweep(day, path, **asked).resumed == 2
    )
    line = json.loads(path.read_text().splitlines()[0])
    assert (line["vehicles"], line["unserved"], line["length"]) == ([0, 2], [5], 39)
    assert gpu_hdpso.report(path).summaries[0].best == 39


def test_only_a_sheet_of_vehicles_that_is_not_read_gets_a_warning(write, caplog):
    book = ROOT / "examples" / "fleet.xlsx"
    for vehicles in ("Vans", book, f"{book}:Vans"):
        assert not load_problem(book, vehicles=vehicles, **EXAMPLE).warnings
    assert not caplog.messages
    others = write("name,skills\nAll in one,gas; lift\n", "others.csv")
    (warning,) = load_problem(book, vehicles=others, **EXAMPLE | {"demand": None}).warnings[-1:]
    assert "sheet 'Vans' is ignored" in warning
