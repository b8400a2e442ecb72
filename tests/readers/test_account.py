"""Whatever changes a table's meaning gives the right answer, a warning or a refusal."""

import json
import zipfile

import numpy as np
import openpyxl
import pytest

from gpu_hdpso import InputError, Instance, load, save, solve
from gpu_hdpso.problem.distances.crs import to_web_mercator

NAMES = ["Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir", "Ginkgo", "Hazel"]
EXTRAS = {
    "phone": lambda random: f"+44 20 {random.integers(1000, 9999)} 0000",
    "notes": lambda random: random.choice(["", "ring twice", "3 boxes, side door"]),
    "rating": lambda random: random.integers(1, 30),
    "floor": lambda random: random.integers(0, 9),
    "zone": lambda random: random.choice(["A", "B"]),
    "paid": lambda random: random.choice(["Y", "N"]),
    "house number": lambda random: random.integers(1, 30),
}


def csv(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(
        ",".join(f'"{c}"' if "," in str(c) else str(c) for c in row) + "\n" for row in rows
    )


def costs_of(instance):
    everyone = np.arange(instance.cities)
    return instance.distances(everyone[:, None], everyone)


def globe(random):
    points = (random.uniform(-1, 1, (8, 2)) + (0.1, 33)).round(4)
    return {"name": NAMES, "lat": points[:, 0], "lon": points[:, 1]}, points


def plane(random):
    points = random.integers(1, 99, (8, 2)).astype(float)
    return {"name": NAMES, "x": points[:, 0], "y": points[:, 1]}, points


def network(random):
    a, b = np.triu_indices(8, 1)
    costs = np.zeros((8, 8))
    costs[a, b] = costs[b, a] = random.integers(10, 99, len(a))
    return {"from": np.take(NAMES, a), "to": np.take(NAMES, b), "cost": costs[a, b]}, costs


def on_globe(points):
    return costs_of(Instance.from_coordinates(points, "haversine"))


def in_plane(points):
    return costs_of(Instance.from_coordinates(points))


def hemispheres(random):
    table, points = globe(random)
    words = random.choice([("N", "S"), ("North", "South"), ("n", "s")])
    table |= {
        "lat": abs(points[:, 0]),
        random.choice(["N/S", "lat_ref", "hemisphere"]): words[(points[:, 0] < 0) * 1],
    }
    return table, on_globe(points)


def minutes_apart(random):
    table, points = globe(random)
    table = {"name": NAMES}
    degrees, minutes = np.divmod(abs(points) * 60, 60)
    for axis, (title, sides) in enumerate((("Lat", "NS"), ("Lon", "EW"))):
        table |= {f"{title}D": degrees[:, axis].astype(int), f"{title}M": minutes[:, axis].round(5)}
        table[sides] = [sides[int(angle < 0)] for angle in points[:, axis]]
    return table, on_globe(points)


def minutes_within(random):
    table, points = globe(random)
    form = random.choice(
        ["{s}{d} {m:.4f}", "{d}:{m:.4f}{s}", "{d}° {m:.4f}' {s}", "{d:02}{m:07.4f}{s}"]
    )
    for title, sides in (("lat", "NS"), ("lon", "EW")):
        table[title] = [
            form.format(s=sides[int(x < 0)], d=int(abs(x)), m=abs(x) % 1 * 60) for x in table[title]
        ]
    return table, on_globe(points)


def a_crs(random):
    table, points = globe(random)
    code = random.choice([4326, 3857])
    x, y = (to_web_mercator(points[:, ::-1]) if code == 3857 else points[:, ::-1]).T
    title, value = [("crs", f"EPSG:{code}"), ("srid", code), ("wkid", code)][random.integers(3)]
    return {"name": NAMES, "x": x, "y": y, title: [value] * 8}, on_globe(points)


def one_unit(random):
    table, points = plane(random)
    unit = random.choice(["mm", " m", " ft"])
    return table | {axis: [f"{x}{unit}" for x in table[axis]] for axis in "xy"}, in_plane(points)


def a_summary_row(random):
    table, points = plane(random)
    name, statistic = [("Total", np.sum), ("Mittelwert", np.mean), ("Max", np.max)][
        random.integers(3)
    ]
    row = [name, *statistic(points, axis=0).round(2)]
    return {k: [*column, x] for (k, column), x in zip(table.items(), row, strict=True)}, in_plane(
        points
    )


def a_hash(random):
    table, points = plane(random)
    names = list(NAMES)
    names[random.integers(8)] = random.choice(["# 12", "#4", "# one"])
    return table | {"name": names}, in_plane(points)


def way_back(random):
    table, costs = network(random)
    back = random.choice([-1, 20, 30, 40], len(table["cost"]))
    costs.T[np.triu_indices(8, 1)] = np.where(back < 0, np.inf, back)
    return table | {random.choice(["reverse_cost", "cost_back", "Return", "rcost"]): back}, costs


def one_way(random):
    table, costs = network(random)
    spellings = [
        ("oneway", "no", "yes"),
        ("One Way", 0, 1),
        ("direction", "both", "forward"),
        ("bidirectional", True, False),
        ("Type", "Undirected", "Directed"),
    ]
    title, *words = spellings[random.integers(len(spellings))]
    is_one_way = random.random(len(table["cost"])) < 0.3
    costs.T[np.triu_indices(8, 1)] = np.where(is_one_way, np.inf, table["cost"])
    return table | {title: [words[int(x)] for x in is_one_way]}, costs


def parts_and_total(random):
    table, costs = network(random)
    whole = table.pop("cost")
    toll = random.integers(1, 9, 28)
    return table | {
        "cost": whole - toll,
        "toll": toll,
        random.choice(["total", "total cost", "Gesamt"]) + "_": whole,
    }, costs


def two_zones(random):
    table, points = plane(random)
    zones = np.resize(random.choice([("32U", "33U"), (17, 18), ("35N", "35S")]), 8)
    return table | {
        "x": points[:, 0] + 5e5,
        "y": points[:, 1] + 5e6,
        random.choice(["zone", "UTM"]): zones,
    }, None


def two_units(random):
    table, _ = network(random)
    units = np.resize(["km", "m", "km"], 28)
    if random.integers(2):
        return table | {"unit": units}, None
    return table | {
        "cost": [f"{x} {unit}" for x, unit in zip(table["cost"], units, strict=True)]
    }, None


def a_slip(random):
    table, points = globe(random)
    points += (45, 0)
    points[3] = [(0, 0), points[3, ::-1], points[3] * (1, -1), (0, points[3, 1])][
        random.integers(4)
    ]
    return table | {"lat": points[:, 0], "lon": points[:, 1]}, None


def an_unnamed_sum(random):
    table, points = plane(random)
    row = ["", *points.sum(axis=0)]
    return {title: [*table[title], cell] for title, cell in zip(table, row, strict=True)}, None


def a_switch(random):
    table, _ = random.choice([plane, network])(random)
    return table | {
        random.choice(["skip", "is_active", "closed"]): np.resize(
            [0, 1], len(table[next(iter(table))])
        )
    }, None


def a_second_pair_or_cost(random):
    if random.integers(2):
        table, points = globe(random)
        return table | {"dropoff lat": points[::-1, 0], "dropoff lon": points[::-1, 1]}, None
    table, _ = network(random)
    return table | {random.choice(["cost2", "woleg"]): random.permutation(table["cost"])}, None


READ = [hemispheres, minutes_apart, minutes_within, a_crs, one_unit, a_summary_row, a_hash]
READ += [way_back, one_way, parts_and_total]
WARNED_OF = [two_zones, two_units, a_slip, an_unnamed_sum, a_switch, a_second_pair_or_cost]


def with_extras(table, random):
    count = len(next(iter(table.values())))
    titles = [
        title for title in random.permutation(list(EXTRAS))[:2].tolist() if title not in table
    ]
    return table | {title: [EXTRAS[title](random) for _ in range(count)] for title in titles}


@pytest.mark.parametrize("change", READ + WARNED_OF)
def test_a_change_of_meaning_is_never_passed_over(write, caplog, change):
    for seed in range(25):
        random = np.random.default_rng(seed)
        table, expected = change(random)
        caplog.clear()
        try:
            instance = load(
                write(
                    csv(
                        with_extras(table, random)
                        if seed % 2 and change is not a_summary_row
                        else table
                    )
                )
            )
        except InputError:
            assert expected is None, seed
            continue
        if expected is None:
            assert caplog.text, seed
        else:
            assert costs_of(instance) == pytest.approx(expected, abs=1e-3), seed


@pytest.mark.parametrize("make", [globe, plane, network])
def test_a_clean_table_with_extra_columns_gives_no_warning(write, caplog, make):
    for seed in range(40):
        random = np.random.default_rng(seed)
        table = with_extras(make(random)[0], random)
        instance = load(write(csv(table)))
        assert not caplog.text
        assert [part.name for part in instance.account] == [f"column {title!r}" for title in table]


def test_the_account_says_what_became_of_each_part(write, caplog):
    instance = load(write("Stops of May\nname,x,y,phone,q,skip\nA,1,2,555,7,0\nB,3,9,556,8,1\n"))
    assert [(part.name, part.status) for part in instance.account] == [
        *((f"column '{title}'", "used") for title in ("name", "x", "y")),
        ("column 'phone'", "harmless"),
        ("column 'q'", "unexplained"),
        ("column 'skip'", "unexplained"),
        ("line 1", "harmless"),
    ]
    assert "column 'skip' is ignored" in caplog.text
    assert "'q'" not in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n0,2\n2,2\n2,0\n1,0\n1,2\n0,1\n2,1\n1,1\n",  # the middle is the mean
        "name,x,y\nAnn,1,7\nMax,4,2\nBo,9,3\nTotal Garage,5,8\nCy,2,2\n",
    ],
)
def test_a_place_is_not_taken_for_a_summary(write, caplog, text):
    assert load(write(text)).cities == text.count("\n") - 1
    assert not caplog.text


def test_a_mean_is_known_by_its_word_and_its_arithmetic(write, caplog):
    text = "name,x,y\nA,1,2\nB,3,5\nC,8,1\nD,4,4\nE,9,9\nKeskiarvo,5,4.2\n"
    assert load(write(text)).cities == 5
    assert "Keskiarvo" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "name,lat lon\nA,N1 30.0 E10 15.0\nB,S2 15.0 W20 30.0\n",
        "name,lat,lon\nA,1 30 00,10 15 00\nB,-2 15 00,-20 30 00\n",
        "Breite;NS;Länge;OW\n1,5;N;10,25;O\n2,25;S;20,5;W\n",
        "name,geom\nA,SRID=4326;POINT(10.25 1.5)\nB,SRID=4326;POINT(-20.5 -2.25)\n",
        "latitudeE7,longitudeE7\n15000000,102500000\n-22500000,-205000000\n",
        "A,10°15′E,1°30′N\nB,20°30′W,2°15′S\n",
        '{"crs": "EPSG:4326", "points": [[10.25, 1.5], [-20.5, -2.25]]}',
    ],
)
def test_other_spellings_of_angles(write, caplog, text):
    assert load(write(text)).coordinates.tolist() == [[1.5, 10.25], [-2.25, -20.5]]
    assert not caplog.text


def test_a_matrix_loses_its_row_and_column_of_totals(write, caplog):
    text = ",A,B,C,Total\nA,0,1,2,3\nB,1,0,4,5\nC,2,4,0,6\nTotal,3,5,6,14\n"
    assert load(write(text)).names == ("A", "B", "C")
    assert "'Total'" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "id,name,7,8,9\n7,A,0,1,2\n8,B,3,0,4\n9,C,5,6,0\n",
        ",,7,8,9\n,,A,B,C\n7,A,0,1,2\n8,B,3,0,4\n9,C,5,6,0\n",
        "name,lat,lon,A,B,C\nA,1.5,2.5,0,1,2\nB,1.6,2.6,3,0,4\nC,1.7,2.7,5,6,0\n",
        ",A,B,C\nA,0 km,1 km,2 km\nB,3 km,0 km,4 km\nC,5 km,6 km,0\n",
        ",A,B,C\nA,0:00:00,0:00:01,0:00:02\nB,0:00:03,,0:00:04\nC,0:00:05,0:00:06,\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 6\n1 2 1\n1 3 2\n2 1 3\n2 3 4\n3 1 5\n3 2 6",
        "# Directed graph\nfrom to cost\n1 2 1\n1 3 2\n2 1 3\n2 3 4\n3 1 5\n3 2 6\n",
        '{"distance_matrix": [[0,1,2],[3,0,4],[5,6,0]], "depot": 0, "num_vehicles": 1}',
    ],
)
def test_other_layouts_of_a_matrix(write, caplog, text):
    assert load(write(text)).matrix.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert not caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "CUST NO.  XCOORD.   YCOORD.    DEMAND   SERVICE   TIME",
        "cust no   x         y          demand   service time",
        "cust no x y demand service time",
    ],
)
def test_titles_of_two_words_do_not_shift_columns(write, caplog, header):
    rows = "".join(
        f"{n:5}{x:8}{y:11}{9:11}{10:11}\n" for n, (x, y) in enumerate([(3, 4), (50, 6), (7, 80)])
    )
    assert load(write(f"{header}\n{rows}")).coordinates.tolist() == [[3, 4], [50, 6], [7, 80]]
    ignored = [record.getMessage().split("'")[1].lower() for record in caplog.records]
    assert ignored == ["demand", "service time"]


STOPS = [{"name": "B", "x": 3, "y": 4}, {"name": "C", "x": 5, "y": 9}]


@pytest.mark.parametrize(
    "document",
    [
        {"home": {"x": 1, "y": 2}, "stops": STOPS, "title": "Monday", "center": {"x": 0, "y": 0}},
        {"customers": STOPS, "depots": [{"name": "A", "x": 1, "y": 2}]},
        {"data": {"start": {"x": 1, "y": 2}, "end": {"x": 1, "y": 2}, "stops": STOPS}},
        {"depot": [1, 2], "stops": [[3, 4], [5, 9]], "colours": ["red", "red", "blue"]},
        {"depot": [1, 2], "stops": {"B": [3, 4], "C": [5, 9]}},
        {"depot": {"x": 1, "y": 2}, "x": [3, 5], "y": [4, 9]},
    ],
)
def test_a_depot_beside_the_stops_is_a_place(write, caplog, document):
    assert load(write(json.dumps(document))).coordinates.tolist() == [[1, 2], [3, 4], [5, 9]]
    assert not caplog.text


@pytest.mark.parametrize(
    "more",
    [
        {"kiosk": {"x": 1, "y": 2}},
        {"depot": [1.5, 2]},
        {"num_vehicles": 3},
        {"scale": 10},
        {"demands": [1, 2]},
    ],
)
def test_another_key_that_could_matter_is_named(write, caplog, more):
    assert load(write(json.dumps({"stops": STOPS} | more))).cities == 2
    assert repr(next(iter(more))) in caplog.text


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table", "values"])
def test_every_orient_of_pandas(write, caplog, orient):
    import pandas as pd

    frame = pd.DataFrame({"name": list("ABCD"), "x": [1, 3, 5, 8], "y": [2, 4, 9, 1]})
    for given in (frame, frame.set_index("name"))[: 1 + (orient not in ("records", "values"))]:
        instance = load(write(given.to_json(orient=orient)))
        assert instance.coordinates.tolist() == [[1, 2], [3, 4], [5, 9], [8, 1]]
        assert list(instance.names) == list("ABCD")
        assert not caplog.text


def test_a_kmz_is_read_from_its_first_file_and_no_link_leaves_it(tmp_path, caplog):
    mark = "<Placemark><Point><coordinates>{},5</coordinates></Point></Placemark>"
    link = "<NetworkLink><Link><href>{}</href></Link></NetworkLink>"
    path = tmp_path / "map.kmz"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("parts/a.kml", f"<kml>{mark.format(2)}{link.format('../trip.kml')}</kml>")
        links = link.format("parts/a.kml") + link.format("../elsewhere.kml")
        archive.writestr("trip.kml", f"<kml>{mark.format(1)}{links}</kml>")
    assert load(path).coordinates.tolist() == [[5, 1], [5, 2]]
    assert "elsewhere.kml" in caplog.text


def test_an_uncalculated_formula_matters_only_where_it_is_used(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y", "note"], [1, 2, "=A2"], [3, 4, "=A3"]):
        book.active.append(row)
    path = tmp_path / "book.xlsx"
    book.save(path)
    assert load(path).cities == 2
    book.active["B3"] = "=A3+1"
    book.save(path)
    with pytest.raises(InputError, match="formula with no stored value"):
        load(path)


@pytest.mark.parametrize("code", [3857, 32633])
def test_geojson_output_keeps_the_crs(write, tmp_path, code):
    points = [[500_000.0, 5_600_000.0], [510_000.0, 5_610_000.0], [490_000.0, 5_620_000.0]]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    result = solve(write(json.dumps({"type": "MultiPoint", "coordinates": points, "crs": crs})))
    path = tmp_path / "route.geojson"
    save(result, path)
    written = json.loads(path.read_text())
    assert written["crs"] == crs
    assert written["features"][1]["geometry"]["coordinates"] == points[0]
    assert load(path).tour_length(result.tour) == pytest.approx(result.length)
    assert result.instance.metric == ("haversine" if code == 3857 else "euclidean")


def test_geojson_output_cuts_lines_at_the_antimeridian(tmp_path):
    result = solve([(10, 170), (40, -160)], metric="haversine")
    path = tmp_path / "route.geojson"
    save(result, path)
    assert json.loads(path.read_text())["features"][0]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [
            [[170, 10], [180, 20]],
            [[-180, 20], [-160, 40], [-180, 20]],
            [[180, 20], [170, 10]],
        ],
    }
    assert load(path).fingerprint == result.instance.fingerprint


def test_a_damaged_end_is_no_new_place(write, caplog):
    text = "from,to,km\n1,2,5\n2,3,6\n{},1,7\n3,1,8\n"
    with pytest.raises(InputError, match="'#N/A' on line 4"):
        load(write(text.replace("{},1", "1,{}").format("#N/A")))
    assert load(write(text.format("about 3"))).cities == 4
    assert "'about 3' on line 4" in caplog.text


@pytest.mark.parametrize("corner", ["", "NaN", "-", "inf"])
def test_a_symmetric_matrixs_first_row_is_never_taken_for_labels(write, corner):
    text = f",A,B,C,D\nA,{corner},20,71,67\nB,20,0,18,43\nC,71,18,0,19\nD,67,43,19,0"
    assert load(write(text)).names == tuple("ABCD")


@pytest.mark.parametrize("diagonal", ["", "NaN", "-"])
@pytest.mark.parametrize("labels", ["none", "rows", "columns"])
def test_nor_is_it_when_the_whole_diagonal_is_left_out(write, caplog, diagonal, labels):
    rows = [
        row.replace("_", diagonal)
        for row in ("_,20,71,67", "20,_,18,43", "71,18,_,19", "67,43,19,_")
    ]
    if labels == "rows":
        rows = [f"{name},{row}" for name, row in zip("ABCD", rows, strict=True)]
    if labels == "columns":
        rows = ["A,B,C,D", *rows]
    instance = load(write("\n".join(rows)))
    assert instance.matrix[0].tolist() == [0, 20, 71, 67]
    assert ("ids or costs" in caplog.text) == (labels == "none" and not diagonal)
