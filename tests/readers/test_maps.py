"""Map files, routing services' replies and the other workbooks."""

import io
import json
import zipfile

import gpxpy
import numpy as np
import pytest
import xlwt
from helpers import INPUTS, ROOT

from gpu_hdpso import InputError, load

PLACES = [[59.5, 10.25], [60.125, 12.5], [58.75, 9.5]]
TIMES = [[0, 5, None], [6, 0, 7], [8, 9, 0]]
METRES = [[0, 50, None], [60, 0, 70], [80, 90, 0]]
CELLS = [[(i, j, TIMES[i][j], METRES[i][j]) for j in range(3)] for i in range(3)]
POINTS = [{"type": "Point", "coordinates": [lon, lat, 9]} for lat, lon in PLACES]
FEATURES = [{"type": "Feature", "geometry": point, "properties": None} for point in POINTS]
LINE = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
MARKS = "".join(
    f"<Placemark><Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
    for lat, lon in PLACES
)


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


def gpx(tag, around="{}", places=PLACES):
    points = "".join(f'<{tag} lon="{lon}" lat="{lat}"/>' for lat, lon in places)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{around.format(points)}</gpx>'


def ods(*rows):
    body = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
    return zipped(content_xml=f'<doc><table:table table:name="s">{body}</table:table></doc>')


def cells(*values, more=""):
    return "".join(
        f"<table:table-cell {more}><text:p>{v}</text:p></table:table-cell>" for v in values
    )


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("stops")
    for row, values in enumerate([["lat", "lon"], *PLACES]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


EMPTY_REST = (
    'table:number-rows-repeated="1048000"',
    cells("", more='table:number-columns-repeated="16000"'),
)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (json.dumps({"type": "MultiPoint", "coordinates": [p["coordinates"] for p in POINTS]}), ""),
        ("".join(f"\x1e{json.dumps(feature)}\n" for feature in FEATURES), ""),
        (
            json.dumps({"type": "FeatureCollection", "features": [LINE, *FEATURES]}),
            "1 (LineString)",
        ),
        (json.dumps({"stops": [{"lng": lon, "lat": lat} for lat, lon in PLACES]}), ""),
        (gpx("rtept", "<rte>{}</rte>", PLACES + PLACES[:1]), ""),
        (gpx("trkpt", "<trk><trkseg>{}</trkseg></trk>"), "only a track"),
        (
            gpx("wpt", '{}<rte><rtept lat="1" lon="2"/></rte>').encode("utf-16"),
            "route points left out",
        ),
        (f"<kml><Folder>{MARKS}<Placemark><Polygon/></Placemark></Folder></kml>", "1 (Polygon)"),
        (zipped(doc_kml=f"<kml>{MARKS}</kml>"), ""),
        (ods(*(("", cells(*row)) for row in [("lat", "lon"), *PLACES]), EMPTY_REST), ""),
        (xls(), ""),
    ],
    ids=range(11),
)
def test_places(write, caplog, content, warning):
    instance = load(write(content))
    assert (instance.coordinates.tolist(), instance.metric) == (PLACES, "haversine")
    assert warning in caplog.text
    assert bool(warning) == bool(caplog.text)


def google(time, metres):
    found = {"status": "OK", "duration": {"value": time}, "distance": {"value": metres}}
    return {"status": "ZERO_RESULTS"} if time is None else found


def route_element(i, j, time, metres):
    fields = {
        "originIndex": i,
        "destinationIndex": j,
        "distanceMeters": metres,
        "duration": time is not None and f"{time}s",
    }
    condition = "ROUTE_NOT_FOUND" if time is None else "ROUTE_EXISTS"
    return {key: value for key, value in fields.items() if value} | {"condition": condition}


@pytest.mark.parametrize(
    "reply",
    [
        {"code": "Ok", "distances": METRES, "durations": TIMES},
        {"distances": METRES, "times": TIMES, "info": {}},
        {"sources_to_targets": {"distances": METRES, "durations": TIMES}},
        {
            "sources_to_targets": [
                [{"time": t, "distance": m} for _, _, t, m in row] for row in CELLS
            ],
            "sources": [[{"lat": lat, "lon": lon} for lat, lon in PLACES]],
        },
        {
            "status": "OK",
            "origin_addresses": list("ABC"),
            "destination_addresses": list("ABC"),
            "rows": [{"elements": [google(t, m) for _, _, t, m in row]} for row in CELLS],
        },
        [route_element(*cell) for row in CELLS[::-1] for cell in row],
    ],
    ids="osrm graphhopper concise-valhalla valhalla google google-routes".split(),
)
def test_replies(write, reply):
    path = write(json.dumps(reply))
    for source, columns, table in ((path, None, TIMES), (reply, "distances", METRES)):
        instance = load(source, columns=columns)
        assert np.array_equal(instance.matrix, np.nan_to_num(np.array(table, float), nan=np.inf))
        assert instance.origin.summary.startswith(f"the {columns or 'durations'}")


BOMB = '<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOMB + "<gpx>&b;</gpx>", "entity"),
        ('<!DOCTYPE x [<!ENTITY a SYSTEM "input.txt">]><kml>&a;</kml>', "entity"),
        (zipped(content_xml=BOMB + "<x/>"), "entity"),
        (zipped(stops_csv="1,2"), "zip archive"),
        ("<kml>" + "<Folder>" * 10**5, "nested too deeply"),
        (gpx("wpt")[:-3], "not valid XML"),
        (gpx("wpt").replace("59.5", "north"), "'north' in the point on line 1"),
        (
            ods(
                (
                    'table:number-rows-repeated="999999"',
                    cells(1, more='table:number-columns-repeated="999"'),
                )
            ),
            "spans",
        ),
        (
            ods(
                *(
                    ("", cells(*row))
                    for row in ([0, "#N/A", 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0])
                )
            ),
            "#N/A",
        ),
        (xls()[:600], "no readable xls"),
        (json.dumps(LINE), "no points"),
        (json.dumps(FEATURES).replace("10.25", "500000"), "'500000' in feature 1: out of range$"),
        (json.dumps({"durations": TIMES[:2]}), "same places"),
        (
            json.dumps({"durations": TIMES, "sources": list("ABC"), "destinations": list("ABD")}),
            "same places",
        ),
        (json.dumps({"code": "TooBig", "message": "Too many"}), "refusal: 'TooBig"),
        (
            json.dumps({"durations": TIMES, "sources": ["A", {"location": [None, 59]}, "C"]}),
            "source 2 has no usable position",
        ),
    ],
    ids=range(16),
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


@pytest.mark.parametrize("source", [ROOT / "examples/capitals.csv", "eil51"])
def test_our_geojson_is_the_instance_again_and_its_own_initial_tour(cli, source):
    cli("--instance", source, "--iterations", 1, "--output", "route.geojson")
    assert load("route.geojson").fingerprint == load(source).fingerprint
    assert (
        cli("--instance", "route.geojson", "--initial-tour", "route.geojson", "--iterations", 0)[0]
        == 0
    )


def test_gpx_holds_the_route_for_another_parser(cli, write):
    stops = write('name,lat,lon\n"<A & B>",1e-7,350\nC,2,3\nD,4,-5')
    tour = json.loads(cli("--instance", stops, "--json", "--output", "route.gpx")[1])["labels"]
    with open("route.gpx", encoding="utf-8") as file:
        (route,) = gpxpy.parse(file).routes
    assert [point.name for point in route.points] == tour + tour[:1]
    assert (route.points[0].latitude, route.points[0].longitude) == (1e-7, -10)
    assert list(load("route.gpx").names) == tour
    assert cli("--instance", INPUTS / "osrm_table.json", "--output", "roads.gpx")[0] == 0
    status, _, errors = cli("--instance", "eil51", "--output", "plane.gpx")
    assert status == 2
    assert "latitude and longitude" in errors


def test_a_metric_opens_any_file_with_coordinates():
    with pytest.raises(InputError, match="--metric haversine"):
        load(INPUTS / "geom_north.tsp")
    assert load(INPUTS / "lower_diag_display.tsp", "euclidean").coordinates.shape == (7, 2)
    assert load(INPUTS / "osrm_table.json", "haversine").coordinates[0].tolist() == [59, 10]
    assert load(INPUTS / "waypoints.gpx", "euclidean").coordinates[0].tolist() == [7.6497, 62.4819]


def test_an_optimum_of_ones_own_changes_only_the_gap(cli):
    words = ("--instance", "eil51", "--iterations", 5, "--json")
    plain, own = (json.loads(cli(*words, *more)[1]) for more in ((), ("--optimum", 5000)))
    assert own["tour"] == plain["tour"]
    assert own["runs"] == plain["runs"]
    assert (own["optimum"], own["gap_percent"]) == (5000, pytest.approx(own["length"] / 50 - 100))
    cli("sweep", *words[:-1], "--optimum", 5000, "--runs", 1, "--output", "runs.jsonl")
    assert f"{own['gap_percent']:.2f}%" in cli("report", "runs.jsonl")[1]
