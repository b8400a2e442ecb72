"""Whatever is inferred has a flag, and the flag wins."""

import json

import numpy as np
import pytest

from gpu_hdpso import InputError, load, solve, sweep

POINTS = [[59.5, 10.25], [60.125, 12.5], [58.75, 9.5], [61.5, 14.75]]
SWAPPED = [point[::-1] for point in POINTS]
ONE_WAY = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
INF = np.inf


def rows(pattern):
    return "".join(
        pattern.format(*point, name=name) + "\n" for name, point in zip("ABCD", POINTS, strict=True)
    )


def geojson(points):
    shapes = [point and {"type": "Point", "coordinates": point} for point in points]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("content", "keywords", "points"),
    [
        ("lat,lon\n" + rows("{},{}"), {"swap_axes": True}, SWAPPED),
        ("x,y\n" + rows("{},{}"), {"swap_axes": True}, SWAPPED),
        ("wkt\n" + rows("POINT ({} {})"), {"swap_axes": True}, POINTS),
        (geojson(POINTS), {"swap_axes": True}, POINTS),
        ("EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 3 4\n", {"swap_axes": True}, [[4, 3]]),
        ("7,8\n" + rows("{},{}"), {"header": 1}, POINTS),
        (",0,1\n" + rows("{name},{},{}"), {"header": 0}, [[0, 1], *POINTS]),
        ("x,y\n" + rows("{},{}"), {"skip_lines": "2,4-5"}, POINTS[1:2]),
        ("x,y\nno idea,\n" + rows("{},{}"), {"skip_lines": [2]}, POINTS),
        (
            "name,x,y\n" + rows("{name},{},{}") + "Min,58.75,9.5",
            {"keep_lines": 6},
            [*POINTS, POINTS[2]],
        ),
        ("x,x,y\n" + rows("1,{},{}"), {"roles": "1=ignore"}, POINTS),
        ("lat,lon,NS\n" + rows("{},{},S"), {"roles": {"NS": "ignore"}}, POINTS),
        ("lat,q,lon\n1,30,2\n", {"roles": "q=latitude_minutes"}, [[1.5, 2]]),
        ("x,y\n" + rows("{1},{0}"), {"crs": 4326}, POINTS),
        ("x,y,srid\n" + rows("{},{},4326"), {"crs": "EPSG:32633"}, POINTS),
        ("lat,lon\n595000000,102500000\n", {"unit": "E7"}, POINTS[:1]),
        ("lat_rad,lon_rad\n" + rows("{},{}"), {"unit": "deg"}, POINTS),
    ],
)
def test_a_flag_decides_the_points(write, content, keywords, points):
    assert load(write(content), **keywords).coordinates == pytest.approx(np.array(points))


@pytest.mark.parametrize(
    ("content", "keywords", "costs"),
    [
        (",A,B,C\nA,0,3,5\nB,1,0,6\nC,2,4,0", {"swap_axes": True}, ONE_WAY),
        (
            "from,to,km\n1,2,1\n2,3,4\n3,1,5",
            {"directed": True},
            [[0, 1, INF], [INF, 0, 4], [5, INF, 0]],
        ),
        (
            "from,to,km,oneway\n1,2,1,y\n2,3,4,y\n3,1,5,y",
            {"directed": False},
            [[0, 1, 5], [1, 0, 4], [5, 4, 0]],
        ),
        (
            "from,to,km,q\n1,2,1,y\n2,3,4,n\n3,1,5,y",
            {"roles": "q=one_way"},
            [[0, 1, INF], [INF, 0, 4], [5, 4, 0]],
        ),
        (
            "from,to,km,q\n1,2,1,7\n2,3,4,8\n3,1,5,9",
            {"roles": "q=cost"},
            [[0, 7, 9], [7, 0, 8], [9, 8, 0]],
        ),
        ("7\n1,7\n2,4,7", {"diagonal": True}, [[0, 1, 2], [1, 0, 4], [2, 4, 0]]),
        (
            "0\n1,0\n2,4,0",
            {"diagonal": False},
            [[0, 0, 1, 2], [0, 0, 0, 4], [1, 0, 0, 0], [2, 4, 0, 0]],
        ),
    ],
)
def test_a_flag_decides_the_costs(write, content, keywords, costs):
    assert load(write(content), **keywords).matrix.tolist() == costs


def test_rows_with_no_coordinates_are_left_out_only_on_request_and_are_named(write):
    path = write("name,lat,lon\nYew,,\n" + rows("{name},{},{}") + "Zelkova,#N/A,#N/A\n")
    with pytest.raises(InputError, match="line 2"):
        load(path)
    result = solve(path, skip_missing=True)
    assert len(result.tour) == 4
    assert result.reading_in_doubt
    assert "line 2 ('Yew') and line 7 ('Zelkova') are ignored" in result.warnings[0]


def test_a_damaged_number_is_not_a_missing_one(write):
    with pytest.raises(InputError, match="'59.5.1' on line 2"):
        load(write("lat,lon\n59.5.1,10\n" + rows("{},{}")), skip_missing=True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"roles": "q=cost"}, "column 'q' cannot hold the cost"),
        ({"roles": "q=latitude_hemisphere"}, "'59.5 7' on line 2|cannot hold"),
        ({"roles": "x=name", "columns": "x,y"}, "cannot hold the name"),
        ({"roles": "r=name"}, "--roles: 'r' is not exactly one"),
        ({"roles": "q=colour"}, "a role must be"),
        ({"roles": "name"}, "Shop=name"),
        ({"skip_lines": "5-2"}, "2,7-9"),
        ({"header": 9}, "line 9"),
        ({"swap_axes": "yes"}, "swap_axes"),
        ({"unit": "mi", "metric": "haversine"}, "angles are in"),
    ],
)
def test_a_flag_that_cannot_be_kept_is_refused(write, keywords, message):
    with pytest.raises(InputError, match=message):
        load(write("x,y,q\n" + rows("{},{},7")), **keywords)


def test_a_flag_of_tables_says_that_it_does_nothing_elsewhere():
    assert "--skip-lines changes nothing" in load("eil51", skip_lines=7).warnings[0]


KEYWORDS = {"skip_lines": [2], "roles": {"q": "name"}, "swap_axes": False, "header": 1}


def test_a_replay_reads_the_file_as_the_run_did(cli, write):
    path = write("x,y,q\n1,1,1\n" + rows("{},{},7"))
    words = ("--skip-lines", 2, "--roles", "q=name", "--no-swap-axes", "--header", 1)
    answer = json.loads(cli("--instance", path, "--json", *words)[1])
    result = solve(path, **KEYWORDS)
    for replay in (answer["replay"], result.replay):
        assert list(solve(path, **replay).tour) == list(result.tour) == answer["tour"]
    assert len(result.tour) == 4


def test_a_sweep_takes_the_flags_as_keywords_and_from_its_file(cli, write, tmp_path):
    path = write("x,y,q\n1,1,1\n" + rows("{},{},7"), "stops.csv")
    sweep(path, tmp_path / "a.jsonl", runs=1, iterations=5, **KEYWORDS)
    config = 'instance="stops.csv"\noutput="b.jsonl"\nruns=1\nskip-lines=[2]\nroles={q="name"}\n'
    assert cli("sweep", write(config, "sweep.toml"))[0] == 0
    for name in ("a.jsonl", "b.jsonl"):
        assert load(path, **KEYWORDS).fingerprint in (tmp_path / name).read_text()
