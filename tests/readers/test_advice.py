"""Each message that names a flag is followed to the letter, and then the reading is right."""

import ast
import io
import json
import re
import shlex
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest
from helpers import ROOT

from gpu_hdpso import Instance, shortest_route
from gpu_hdpso.writers.xlsx import Sheet, xlsx_bytes

POINTS = [[59.5, 10.25], [60.125, 12.5], [58.75, 9.5], [61.5, 14.75], [57.25, 13.125]]
COSTS = [[0, 3, 14, 5], [3, 0, 6, 17], [14, 6, 0, 8], [5, 17, 8, 0]]
ONE_WAY = [[0, 1, 20, 30], [40, 0, 5, 60], [70, 80, 0, 9], [2, 25, 35, 0]]
PAIRS = [(a, b) for a in range(4) for b in range(a + 1, 4)]
PLANE = Instance.from_coordinates(POINTS)
GLOBE = Instance.from_coordinates(POINTS, "haversine")
NETWORK = Instance.from_matrix(COSTS)
DIRECTED = Instance.from_matrix(ONE_WAY)


class Case(NamedTuple):
    content: str | bytes
    advice: str  # as the message words it
    meant: Instance
    flags: str = ""  # if the advice leaves a value to the user


def rows(pattern, points=POINTS):
    return "".join(
        pattern.format(*point, n=n, name="ABCDEFGH"[n - 1]) + "\n"
        for n, point in enumerate(points, 1)
    )


def pairs(pattern, labels="ABCD", costs=COSTS):
    return "".join(
        pattern.format(labels[a], labels[b], costs[a][b], back=costs[b][a]) + "\n" for a, b in PAIRS
    )


def square(costs):
    return "".join(",".join(map(str, row)) + "\n" for row in costs)


def globe(points):
    return Instance.from_coordinates(points, "haversine")


def plane(points):
    return Instance.from_coordinates(points)


def workbook(**sheets):
    book = openpyxl.Workbook()
    file = io.BytesIO()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(file)
    return file.getvalue()


def arrays(**named):
    file = io.BytesIO()
    np.savez(file, **named)
    return file.getvalue()


def without(instance, *arcs):
    costs = instance.matrix.astype(float)
    costs[tuple(zip(*arcs, strict=True))] = np.inf
    return Instance.from_matrix(costs)


ARRAY = np.array(POINTS)
FAR_EAST = ARRAY + (0, 100)
SOUTH = ARRAY * (-1, 1)
WHOLE = [[1, 2], [3, 5], [8, 1], [4, 4], [9, 9], [2, 7]]
TRIPLES = [[a + 1, b + 1, COSTS[a][b]] for a, b in PAIRS]
GAPPED = [[7, 2, 3], [2, 9, 6], [9, 4, 8], [7, 4, 5], [2, 7, 3]]
RING = without(NETWORK, (0, 2), (2, 0), (1, 3), (3, 1))
CYCLE = "from,to,km\nA,B,1\nB,A,40\nB,C,5\nC,D,9\nD,A,2\n"
LOOP = [[0, 1, np.inf, np.inf], [40, 0, 5, np.inf], [np.inf, np.inf, 0, 9], [2, np.inf, np.inf, 0]]
BORDERED = [
    [0, 7, 19, 42, 50],
    *([own, *row] for own, row in zip((7, 19, 42, 50), COSTS, strict=True)),
]
VEHICLE = {"vehicles": [{"id": 1, "start_index": 0}], "matrices": {"car": {"durations": ONE_WAY}}}
VROOM = VEHICLE | {"jobs": [{"id": n, "location_index": n} for n in (1, 2, 3)]}
TSPLIB = "TYPE: TSP\nEDGE_WEIGHT_TYPE: GEOM\nNODE_COORD_SECTION\n"
RESULT = json.dumps({"package": "gpu_hdpso", "tour": [0, 2, 1, 3]})
MARKET = "%%MatrixMarket matrix coordinate real general\n4 4 6\n"

CASES = [
    # Coordinates
    Case(rows("{},{}"), "--metric haversine", GLOBE),
    Case(rows("{},{}"), "--metric euclidean", PLANE),
    Case(rows("{1},{0}", FAR_EAST), "--metric haversine --swap-axes", globe(FAR_EAST)),
    Case(
        "x,y\n" + rows("{},{}", ARRAY / 7 + (20, 100)),
        "--metric haversine --swap-axes",
        globe(ARRAY / 7 + (20, 100)),
    ),
    Case("lat,lon\n" + rows("{1},{0}", FAR_EAST), "--swap-axes", globe(FAR_EAST)),
    Case(
        "lat,lon\n" + rows("-{},{}", ARRAY + (20, 0)),
        "--swap-axes",
        globe(ARRAY[:, ::-1] + (0, 20)),
    ),
    Case("lat,lon\n" + rows("{1}E,{0}N"), "--swap-axes", GLOBE),
    Case("lat,lon\n" + rows("{},{}", ARRAY * 50), "--metric euclidean", plane(ARRAY * 50)),
    Case("name,position\n" + rows('{name},"{1}, {0}"'), "--swap-axes", GLOBE),
    Case("name,pos\n" + rows('{name},"{1}, {0}"', FAR_EAST), "--metric haversine", globe(FAR_EAST)),
    Case("name,pos\n" + rows('{name},"{1}, {0}"', FAR_EAST), "--metric euclidean", PLANE),
    Case(rows('{name},"{0}, {1}",{n}.5,7.5'), "--columns 2", GLOBE, "--columns 2 --no-swap-axes"),
    Case("foo,bar\n" + rows("{}0,{}0", WHOLE), "--columns 1,2", plane(np.multiply(WHOLE, 10))),
    Case("x,y,lat,lon\n" + rows("{n},7,{},{}"), "with --columns", GLOBE, "--columns lat,lon"),
    Case(
        "lat,foo\n" + rows("{},{}"),
        "--metric haversine",
        GLOBE,
        "--metric haversine --columns lat,foo",
    ),
    Case(
        "lat,lon,drop lat,drop lon\n" + rows("1,{n},{},{}"),
        "with --columns",
        GLOBE,
        "--columns 3,4",
    ),
    Case(
        "cust q x y foo bar\n"
        + rows("{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n}{n} {} {} 0 1"),
        "with --columns, by number",
        PLANE,
        "--columns 2,3",
    ),
    Case("lat,lon,letter\n" + rows("{},{},S"), "--roles 3=latitude_hemisphere", globe(SOUTH)),
    Case("ra,dec\n" + rows("{1},{0}"), "--unit hours", globe(ARRAY * (1, 15))),
    Case("x,y,srid\n" + rows("{},{},3857"), "--metric euclidean", PLANE),
    Case("x;y\n1,234;5\n2;8\n9;1\n", "--decimal ,", plane([[1.234, 5], [2, 8], [9, 1]])),
    Case("x;y\n1,234;5\n2;8\n9;1\n", "--decimal .", plane([[1234, 5], [2, 8], [9, 1]])),
    Case(TSPLIB + rows("{n} {} {}"), "--metric haversine", GLOBE),
    Case(
        "T1\nX0100Y0200\nX04Y06\n",
        "--drill-format",
        plane([[10, 20], [40, 60]]),
        "--drill-format METRIC,LZ,3.3",
    ),
    Case(
        ("name,lat,lon\n" + rows("Дом {n},{},{}")).encode("koi8-r"),
        "--encoding",
        GLOBE,
        "--encoding koi8-r",
    ),
    Case(
        b"\xff\xfe,lat,lon\n" + rows("{name},{},{}").encode() + b"\n",
        "another --encoding",
        GLOBE,
        "--encoding latin-1",
    ),
    # Rows
    Case("name,lat,lon\nZ,,\n" + rows("{name},{},{}"), "--skip-missing", GLOBE),
    Case(
        "name,x,y\n" + rows("{name},{},{}", WHOLE) + "Max,9,9\n",
        "--keep-lines 8",
        plane([*WHOLE, [9, 9]]),
    ),
    Case("x,y\n" + rows("{},{}", WHOLE) + "27,28\n", "--skip-lines 8", plane(WHOLE)),
    Case("0,1\n" + rows("{},{}", ARRAY * 50), "--header 1", plane(ARRAY * 50)),
    Case(
        "2024,foo\n" + rows("{},{}", WHOLE), "--header 1", plane(WHOLE), "--header 1 --columns 1,2"
    ),
    # Matrices
    Case(
        "0,5,1\n2,0,7\n9,4,0\n",
        "--layout matrix",
        Instance.from_matrix([[0, 5, 1], [2, 0, 7], [9, 4, 0]]),
    ),
    Case("0,5,1\n2,0,7\n9,4,0\n", "--layout points", plane([[0, 5, 1], [2, 0, 7], [9, 4, 0]])),
    Case(square(np.tril(COSTS)), "--directed", Instance.from_matrix(np.tril(COSTS))),
    Case(
        square(ONE_WAY).replace(",5,", ",X,"),
        "to --no-arc",
        without(DIRECTED, (1, 2)),
        "--no-arc X",
    ),
    Case(
        "to/from,A,B,C,D\n" + rows("{name},{},{},{},{}", np.transpose(ONE_WAY)),
        "--swap-axes",
        DIRECTED,
    ),
    Case(re.sub(r"\b0\b", "", square(BORDERED)), "--header 0", Instance.from_matrix(BORDERED)),
    Case(
        json.dumps(
            {
                a: dict(zip("ABCD", own, strict=True))
                for a, own in zip("ABCD", np.transpose(ONE_WAY).tolist(), strict=True)
            }
        ),
        "--swap-axes",
        DIRECTED,
    ),
    Case(json.dumps({"durations": COSTS, "distances": ONE_WAY}), "--columns distances", DIRECTED),
    Case(
        MARKET + pairs("{} {} {}", "1234"),
        "--directed",
        Instance.from_matrix(np.where(np.tri(4, k=-1), np.inf, COSTS)),
        "--directed --open",
    ),
    Case(square(ONE_WAY).replace("0,1,", "0,-1,"), "--no-arc -1", without(DIRECTED, (0, 1))),
    Case(
        "from,to,km\nA,B,1\nB,C,2\nB,D,4\n",
        "--revisit",
        Instance.from_matrix([[0, 1, 3, 5], [1, 0, 2, 4], [3, 2, 0, 6], [5, 4, 6, 0]]),
    ),
    # From/to lists
    Case(rows("{} {} {}", TRIPLES), "--layout edges", NETWORK),
    Case(rows("{} {} {}", TRIPLES), "--layout points", plane(TRIPLES)),
    Case(pairs("{},{},{}"), "--layout edges", NETWORK),
    Case(rows("{} {} {}", GAPPED), "--layout points or --layout edges", RING, "--layout edges"),
    Case("from,to\n" + pairs("{},{}"), "--layout edges", Instance.from_matrix(1 - np.eye(4))),
    Case("from,to,year\n" + pairs("{},{},{}"), "with --columns", NETWORK, "--columns year"),
    Case("from,to,p,q\n" + pairs("{},{},900,{}"), "with --columns", NETWORK, "--columns q"),
    Case(
        "from,to,cost,cost2\n" + pairs("{},{},{},{back}", costs=ONE_WAY),
        "--roles 4=reverse_cost",
        DIRECTED,
    ),
    Case("from,to,cost,cost2\n" + pairs("{},{},9,{}"), "--columns 4", NETWORK),
    Case(CYCLE, "--directed", Instance.from_matrix(LOOP)),
    # Several tables in one file
    Case(
        workbook(a="x,y\n1,2\n3,4", b="lat,lon\n" + rows("{},{}")),
        "with --sheet",
        GLOBE,
        "--sheet b",
    ),
    Case(
        workbook(a="x,y\n" + "1,2\n" * 30 + "1,?", b="lat,lon\n" + rows("{},{}")),
        "another with --sheet",
        GLOBE,
        "--sheet b",
    ),
    Case(arrays(a=ARRAY * 2, b=ARRAY), "with --sheet", PLANE, "--sheet b"),
]


STOPS = "name,x,y,{}\nD,0,0,{}\nA,3,0,{}\nB,3,4,{}\nC,0,4,{}\n"
DUE = STOPS.format("due", "", "", "5", "")
MEASURES = {"costs": COSTS, "durations": ONE_WAY}
TIMED = {"vehicles": [{"start_index": 0, "time_window": [0, 99]}], "matrices": {"car": MEASURES}}
# The content, the flags that bring the advice, the advice, the flags that follow it, and a length.
VRPTW = (
    "TYPE: VRPTW\nCAPACITY: 1\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n"
    "DEMAND_SECTION\n1 0\n2 1\nTIME_WINDOW_SECTION\n1 0 9\n2 0 9\n"
)
RULE_CASES = [
    (DUE, "", "--windows ,due", "--windows ,due", 16),
    (DUE, "--windows due", "--windows ,CLOSES", "--windows ,due", 16),
    (DUE.replace("x,y", "x_km,y_km"), "", "--speed KM/H", "--windows ,due --speed 60", 16),
    (DUE, "--shift 8:00-9:00", "--unit km", "--shift 8:00-9:00 --unit km --speed 14", 14),
    (square(COSTS), "--shift 8:00-9:00", "--unit min", "--shift 8:00-9:00 --unit min", None),
    (STOPS.format("kg", 0, 1, 1, 1), "", "--capacity MOST", "--demand kg --capacity 2", 18),
    (STOPS.format("van", "", 1, 2, 2), "", "--by van", "--by van --start D", 18),
    ("M48\nMETRIC\nT1\nX0.Y0.\nX3.Y4.\nT2\nX1.Y1.\nX1.Y2.\n", "", "--by tool", "--by tool", 12),
    (json.dumps(VROOM | TIMED), "", "--columns durations", "--columns durations", 15),
    (
        STOPS.format("due", "", 9, 10, 11),
        "--windows ,due --unit km --speed 1",
        "give --shift in times of day",
        "--windows ,due --unit km --speed 60 --shift 8:00-17:00",
        14,
    ),
    (VRPTW, "", "--metric trunc1", "--metric trunc1", 2.8),
]


def solved(cli, path, *flags):
    return cli("--instance", path, "--strategy", "edge", "--backend", "native", *flags)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.advice)
def test_following_the_advice_gives_the_right_answer(cli, write, case):
    path = write(case.content)
    flags = shlex.split(case.flags or case.advice)
    _, output, errors = solved(cli, path)
    assert case.advice in " ".join((output + errors).split())

    status, output, errors = solved(cli, path, "--json", *flags)
    assert status == 0, errors
    ends = {"open": "--open" in flags, "start": 0 if "--start" in flags else None}
    answer = json.loads(output)
    best = shortest_route(case.meant, **ends)
    assert (answer["cities"], answer["length"]) == (case.meant.cities, pytest.approx(best.length))
    assert case.advice not in errors or "--open" in flags  # a reader sees no flag of the route
    if not case.meant.symmetric:
        assert case.meant.tour_length(answer["tour"], open=ends["open"]) == best.length


@pytest.mark.parametrize(("content", "before", "advice", "flags", "length"), RULE_CASES)
def test_following_the_advice_about_a_rule_keeps_it(
    cli, write, content, before, advice, flags, length
):
    assert advice in cli(write(content), *before.split())[2]
    answer = json.loads(cli(write(content), "--json", *flags.split())[1])
    assert answer["feasible"]
    assert answer["strategy"] == "ruin" or answer["route_names"]
    assert answer["length"] == (length or shortest_route(Instance.from_matrix(COSTS)).length)


def test_a_result_given_as_an_instance_can_be_the_initial_tour(cli, write):
    result = write(RESULT, "result.json")
    costs = write(square(COSTS))
    assert "--initial-tour" in solved(cli, result)[2]
    words = ("--instance", costs, "--iterations", 0, "--particles", 1, "--json")
    assert json.loads(cli(*words, "--initial-tour", result)[1])["length"] == 14 + 6 + 17 + 5


def street_refusals(write):
    ring = "from,to,km\n" + "".join(f"n{n},n{n + 1},{-1 if n == 9 else 1}\n" for n in range(10_001))
    path = write(ring, "ring.csv")
    stops = write("n0\nn5\n", "stops.txt")
    return [path], [path, "--stops", stops]


def test_following_the_advice_about_streets(cli, write):
    whole, chosen = street_refusals(write)
    assert "without --stops" in cli(*whole)[2]
    assert "give --no-arc -1" in cli(*chosen)[2]
    assert json.loads(cli(*chosen, "--no-arc", "-1", "--json")[1])["length"] == 10


def test_following_the_advice_about_a_square_of_vectors(cli, write):
    words = (write(square(COSTS)), "--metric", "cityblock", "--json")
    assert "give --layout points" in cli(*words)[2]
    assert json.loads(cli(*words, "--layout", "points")[1])["length"] == 124


def advising_texts():
    """Yield the pieces of text in the readers that name a flag, other than as a fault's place."""
    for path in (ROOT / "gpu_hdpso" / "readers").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in set(ast.walk(tree)) - docstrings:
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and re.search(r" --[a-z]", text):
                yield text.strip()


def workbook_with_shipments(write, first_title="pickup"):
    stops = Sheet("Stops", [["name", "x", "y"], ["A", 0, 0], ["B", 1, 0], ["C", 2, 0], ["D", 3, 0]])
    parcels = Sheet("Parcels", [[first_title, "delivery", "kg"], ["D", "B", 2], ["B", "C", 2]])
    return write(xlsx_bytes([stops, parcels], "", None), "day.xlsx")


def test_following_the_advice_about_a_sheet_of_shipments_keeps_them(cli, write):
    path = workbook_with_shipments(write)
    answer = json.loads(cli(path, "--shipments", path, "--iterations", 3, "--json")[1])
    assert (answer["routes"], answer["warnings"]) == ([[0, 3, 1, 2]], [])


def said_of_data_sets(cli, monkeypatch):
    """The tests of `labels` follow this advice."""
    points = np.random.default_rng(0).random((2, 6, 2))
    halves = np.full((2, 6), 0.5)
    said = ""
    for rules in ({"penalty": halves}, {"prize": halves}, {"demand": halves, "capacity": 10}):
        np.savez("set.npz", locs=points, **rules)
        said += cli("set.npz", "--output", "labels.npz", "--iterations", 1)[2]
    said += cli("set.npz")[2]
    monkeypatch.setattr("gpu_hdpso.readers.text.source.MAX_FILE_BYTES", 100)
    return said + cli("set.npz")[2]


def test_every_advice_of_the_readers_is_among_the_cases(cli, write, monkeypatch):
    contents = [RESULT, *(case.content for case in CASES)]
    said = " ".join(" ".join(solved(cli, write(content))[1:]) for content in contents)
    said += " ".join(cli(write(case[0]), *case[1].split())[2] for case in RULE_CASES)
    said += "".join(cli(*words)[2] for words in street_refusals(write))
    said += cli(write(square(COSTS)), "--metric", "cosine")[2]
    said += "".join(
        cli(ROOT / "examples/fleet.xlsx", *words)[2]
        for words in (["--vehicles", 3], ["--iterations", 0])
    )
    said += cli(workbook_with_shipments(write), "--iterations", 0)[2]
    # test_own_tables.py and test_streets.py follow these two.
    said += cli(workbook_with_shipments(write, "Nutzlast"), "--iterations", 0)[2]
    planar = (ROOT / "examples/town.graphml").read_text().replace("4326", "")
    said += cli(write(planar), "--stops", ROOT / "examples/shops.csv")[2]
    said += said_of_data_sets(cli, monkeypatch)
    said = " ".join(said.split())
    assert {text for text in advising_texts() if text not in said} == set()
