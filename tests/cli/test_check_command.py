"""`check` reads the routes of every format that we write, and says what they break."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import ROOT

DAY = """name,lat,lon,kg,driver
Depot,50.00,8.00,0,
Shop,50.02,8.01,4,Ann
=Café <1>,50.03,8.05,5,Ann
Shop,49.98,8.04,3,Bo
Depot 2,49.97,7.98,6,Bo
Farm,49.99,7.95,2,Bo
"""
STAR = "from,to,km\nHub,A,1\nHub,B,2\nHub,C,3\nC,D,4\n"
FLEET = "--demand kg --capacity 11"
ANY = ("csv", "xlsx", "html", "json", "tour", "npz")
MAPS = (*ANY, "gpx", "geojson")
JOBS = [
    ("day.csv", MAPS),
    ("day.csv --start Farm", MAPS),
    ("day.csv --open", MAPS),
    (f"day.csv {FLEET} --speed 30 --shift 8:00-17:00", MAPS),
    (f"day.csv {FLEET} --start Depot --end Farm", MAPS),
    ("day.csv --start Depot --by driver", MAPS),
    ("day.csv --start 50.1,8.1 --routes 2", MAPS),
    ("star.csv --revisit --routes 2 --start Hub", ANY),
    ("town.graphml --stops shops.csv --routes 2", MAPS),
    ("board.drl --by tool", ("drl", *ANY)),
    ("burma14", MAPS),
]


@pytest.fixture(autouse=True)
def files(cli):
    Path("day.csv").write_text(DAY, "utf-8")
    Path("star.csv").write_text(STAR)
    for name in ("town.graphml", "shops.csv", "board.drl"):
        shutil.copy(ROOT / "examples" / name, name)


@pytest.fixture
def check(cli):
    def run_check(job, routes):
        file, *flags = job.split()
        status, output, errors = cli("check", file, routes, *flags, "--json")
        assert status == 0, errors
        return json.loads(output)

    return run_check


@pytest.mark.parametrize(("job", "kind"), [(job, kind) for job, kinds in JOBS for kind in kinds])
def test_it_reads_what_we_write(cli, check, job, kind):
    words = ("--iterations", 3, "--certify", "none", "--json", "--output", f"out.{kind}")
    solved = json.loads(cli(*job.split(), *words)[1])
    checked = check(job, f"out.{kind}")
    for key in ("routes", "length", "feasible", "loads", "arrivals", "warnings"):
        assert checked[key] == solved[key], key


def test_it_judges_the_best_run_of_several(cli, check):
    cli(
        "sweep",
        "--instance",
        "burma14",
        "eil51",
        "--runs",
        3,
        "--iterations",
        1,
        "--output",
        "runs",
    )
    lines = map(json.loads, Path("runs").read_text().splitlines())
    checked = check("burma14", "runs")
    assert checked["length"] == min(line["length"] for line in lines if line["cities"] == 14)
    assert "best of 3 runs" in checked["warnings"][0]


@pytest.mark.parametrize(
    "text",
    [
        "Route #1: 1 2 5\nRoute #2: 3 4\nCost 1",
        "0 1 2 5 0\n0 3 4 0",
        "1 2 3 6 1 4 5",
        "[[1, 2, 5], [3, 4.0]]",
        "Depot\nShop\n=Café <1>\nFarm\nDepot\nShop\nDepot 2",
        "Monday\n\nRoute;;Stop\n1;;Shop\n1;;=Café <1>\n1.0;;Farm\n2;;Shop\n2;;Depot 2\n",
        "name,route\nShop,a\n=Café <1>,a\nshop,b\nFarm,a\nDepot 2,b\n",
    ],
)
def test_it_reads_other_peoples_routes(check, write, text):
    assert check(f"day.csv {FLEET}", write(text))["routes"] == [[0, 1, 2, 5], [0, 3, 4]]


def test_an_edited_plan_shows_what_it_breaks_and_strict_exits_4(cli):
    cli("day.csv", *FLEET.split(), "--output", "plan.csv")
    words = ("check", "day.csv", "plan.csv", *FLEET.split(), "--roles", "driver=ignore")
    status, output, errors = cli(*words, "--strict")
    assert (status, errors) == (0, "")
    assert "km, and all rules are kept" in output.splitlines()[0]

    lines = Path("plan.csv").read_text("utf-8-sig").splitlines()
    kept = [line.split(",") for line in lines if not line.startswith("Farm")]
    for cells in kept[1:]:
        cells[kept[0].index("route")] = "1"
    Path("plan.csv").write_text(
        "\n".join(map(",".join, [kept[0], *(c for c in kept[1:] if c[0] != "Depot")])), "utf-8"
    )
    status, output, _ = cli(*words)
    assert status == 0
    assert "NOT ALL RULES ARE KEPT" in output.splitlines()[0]
    assert "Farm is on no route" in output
    assert "to 7 over its capacity" in output
    assert cli(*words, "--strict")[0] == 4


@pytest.mark.parametrize("kind", ["csv", "xlsx", "html", "json", "gpx", "geojson"])
def test_names_hold_when_the_input_has_been_sorted_or_is_another(cli, check, kind):
    shutil.copy(ROOT / "examples/capitals.csv", "capitals.csv")
    words = ("--certify", "none", "--json", "--output", f"out.{kind}")
    length = json.loads(cli("capitals.csv", *words)[1])["length"]
    header, *rows = Path("capitals.csv").read_text("utf-8").splitlines()
    Path("capitals.csv").write_text("\n".join([header, *rows[5:], *rows[:5]]), "utf-8")
    assert check("capitals.csv", f"out.{kind}")["value"] == pytest.approx(length)
    status, _, errors = cli("check", "day.csv", f"out.{kind}")
    assert status == 2
    assert "is no stop of day" in errors


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty|no route"),
        ("1 2\n3 99", "city 99 on line 2"),
        ("Route #1: 1 x", "'x' on line 1"),
        ("Route #1: 1 77", "on line 1 is none of the 6"),
        ('{"length": 3}', 'no "routes"'),
        ('{"routes": [[1, "a"]]}', "lists of row numbers"),
        ("[1, 2", "not valid JSON"),
        ("<gpx></gpx>", "no <rte>"),
        ("<!DOCTYPE html><p>", "no page of a route"),
        (b"PK\x03\x04 broken", "damaged zip"),
        ("name\nNowhere", "'Nowhere' on line 2"),
        ("name,route\nShop,1\nFarm,", "line 3 names no route"),
    ],
)
def test_a_bad_file_of_routes_is_named_with_its_fault(cli, write, content, cause):
    status, output, errors = cli("check", "day.csv", write(content, "theirs.txt"))
    assert (status, output) == (2, "")
    assert "theirs.txt: " in errors
    assert any(words in errors for words in cause.split("|"))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("van,name\n1,Shop\n2,Farm", "has no column called route"),
        ("route,order,name\n1,2,Farm\n1,1,Depot 2", "`order` falls on line 3"),
        ("Farn\nFarn\nDepot 2", "before line 2 are taken as a title"),
    ],
)
def test_what_a_table_holds_in_vain_is_named(check, write, text, says):
    assert says in check(f"day.csv {FLEET}", write(text))["warnings"][-1]


def test_it_tells_the_gap_to_an_optimum(cli):
    cli("burma14", "--certify", "none", "--output", "best.tour")
    assert "3323" in cli("check", "burma14", "best.tour")[1].splitlines()[0].partition("(")[2]
    assert "10.77%" in cli("check", "burma14", "best.tour", "--optimum", 3000)[1]


def test_a_flag_of_the_search_is_named_as_unused(check, write):
    checked = check("burma14 --time-limit 5", write(" ".join(map(str, range(14)))))
    assert (checked["feasible"], checked["warning_codes"]) == (True, ["no-effect"])
