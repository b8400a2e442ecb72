"""A table is read rightly, or with a warning, or not at all."""

import numpy as np
import pytest

from gpu_hdpso import InputError, load, solve

PLACES = [[59.5, 10.25], [60.125, 12.5], [58.75, 9.5], [61.5, 14.75]]
SYMMETRIC = [[0, 3, 4, 5], [3, 0, 6, 7], [4, 6, 0, 8], [5, 7, 8, 0]]
ONE_WAY = [[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0]]
PAIRS = [(a, b, SYMMETRIC[a][b]) for a in range(4) for b in range(a + 1, 4)]


def rows(pattern):
    return "".join(
        pattern.format(lat=lat, lon=lon, n=n, name="ABCD"[n - 1]) + "\n"
        for n, (lat, lon) in enumerate(PLACES, 1)
    )


def pairs(pattern, labels="ABCD"):
    return "".join(pattern.format(labels[a], labels[b], cost) + "\n" for a, b, cost in PAIRS)


@pytest.mark.parametrize(
    "header",
    "GPSLongitude,GPSLatitude lon1,lat1 LONGDD,LATDD INTPTLON,INTPTLAT Boylam,Enlem 城市经度,城市纬度 "
    "decimalLongitude,decimalLatitude Lengtegraad,Breedtegraad Długość,Szerokość Долгота,Широта "
    "X(lon),Y(lat) Geogr.Länge,Geogr.Breite pickuplng,pickuplat Longitudine_E,Latitudine_N".split(),
)
def test_spellings_of_longitude_and_latitude(write, caplog, header):
    instance = load(write(header + "\n" + rows("{lon},{lat}")))
    assert (instance.coordinates.tolist(), instance.metric, caplog.text) == (
        PLACES,
        "haversine",
        "",
    )


@pytest.mark.parametrize(
    ("content", "warns"),
    [
        ("# lon lat\n" + rows("{lon},{lat}"), False),
        ("# columns: id, lat, lon\n" + rows("{n} {lat} {lon}"), False),
        ("# the longitude and latitude of our stops\n# 2024\n" + rows("{lon} {lat}"), True),
        ("name,lng_lat\n" + rows('{name},"{lon},{lat}"'), False),
        ("name\tLatLong\tfloor\tage\n" + rows("{name}\t({lat}, {lon})\t{n}\t7"), False),
        ("name,location\n" + rows('{name},"({lat}, {lon})"'), True),
        ("id;GPS\n" + rows("{n};{lat} {lon}"), True),
        ("position\n" + rows('"{lat}, {lon}"'), True),
        (rows('{name},"{lat}°N {lon}°E"'), True),
        ("geometry\n" + rows("POINT Z ({lon} {lat} 5)"), False),
        ("a,b,geom\n" + rows("{n},7,SRID=4326;POINT({lon} {lat})"), False),
        ("name,from,to,lat,lon\n" + rows("{name},8,17,{lat},{lon}"), True),
    ],
)
def test_other_ways_to_the_globe(write, caplog, content, warns):
    instance = load(write(content))
    assert (instance.coordinates.tolist(), instance.metric) == (PLACES, "haversine")
    assert bool(caplog.text) == warns


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("foo,bar\n" + rows("{lat},{lon}"), "takes 'foo' as x and 'bar' as y"),
        ("x1,x2\n" + rows("{lat},{lon}"), "not understood"),
        ("vertex,u,demand,v,zip\n" + rows("{n}0,{lat},3,{lon},1"), "'u' as x and 'v' as y"),
        ("Converted to metres\n" + rows("{lat},{lon}"), "look like degrees"),
        ("name,xy\n" + rows('{name},"{lat}, {lon}"'), None),
        ("[" + rows("({lat}, {lon}),") + "]", "look like degrees"),
        (rows("({lat}, {lon})"), "look like degrees"),
        ("[" + rows('["{name}", {lat}, {lon}],') + "]", "look like degrees"),
    ],
)
def test_one_reading_is_taken_with_a_warning_if_words_were_not_understood(
    write, caplog, content, warning
):
    instance = load(write(content))
    assert (instance.coordinates.tolist(), instance.metric) == (PLACES, "euclidean")
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("content", "message", "advice"),
    [
        ("id,zip\n" + rows("{n},1000{n}"), "no coordinate columns", {"columns": "1,2"}),
        (
            "stop,parcels,minutes\n" + rows("{name},{lat},{lon}"),
            "no coordinate",
            {"columns": "2,3"},
        ),
        (rows("{n},{name},1000{n}"), "could be ids", {"columns": "1,3"}),
        ("x,foo\n" + rows("{lat},{lon}"), "x but no y", {"columns": "x,foo"}),
        (rows('{name},"{lat}, {lon}",{lon},{lat}'), "--columns 2", {"columns": "2"}),
        (
            "name,pos\n" + rows('{name},"1{lon}, {lat}"'),
            "--metric haversine",
            {"metric": "haversine"},
        ),
        ("lat,lon\n" + rows("1{lat},{lon}"), "--swap-axes", {"swap_axes": True}),
        ("lat,lon\n" + rows("1{lat},5{lon}"), "--metric euclidean", {"metric": "euclidean"}),
        (pairs("{} {} {}", "1234"), "--layout edges", {"layout": "edges"}),
        (pairs("{} {} {}", "1234"), "--layout points", {"layout": "points"}),
        (pairs("{},{},{},9"), "--layout edges", {"layout": "edges"}),
        (
            "a,b,km,min\n10,20,3,9\n20,30,4,9\n10,30,5,9\n30,40,1,1\n20,40,2,2",
            "--layout edges",
            {"layout": "edges"},
        ),
        ("from,to\n" + pairs("{},{}"), "--layout edges", {"layout": "edges"}),
        ("0,1,X,3\n4,0,5,6\n7,8,0,9\n1,2,3,0", "--no-arc", {"no_arc": "X"}),
    ],
)
def test_a_refusal_gives_advice_that_works(write, content, message, advice):
    with pytest.raises(InputError, match=message):
        load(write(content))
    assert load(write(content), **advice).cities >= 4


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Origin;Destination;lanes;km\n" + pairs("{};{};2;{},0"), {}),
        ("source target weight\n" + pairs("{} {} {}", "0123"), {}),
        ("Roads, 2024\n\nfrom,to,km,minutes\n" + pairs("{},{},99,{}"), {"columns": "minutes"}),
        (
            "from_id,from_lat,from_lon,to_id,to_lat,to_lon,cost\n"
            + pairs("{},1,2,{}.0,3,4,{}", "1234"),
            {},
        ),
        ("km,v,u\n" + pairs("{2},{1},{0}"), {"columns": "u,v,km"}),
        ("i,j,distance\n" + pairs("{},{},{}", "1234"), {}),
        ("von,nach,Länge\n" + pairs("{},{},{}") + "A,A,0\nB,A,3\nA,C,40", {}),
        (pairs("{},{},{}"), {}),
        (
            "from,to,km\n"
            + pairs('"{} 1, 2",{},{}').replace('"A 1, 2"', '"9 A, 1 2"').replace(' 1, 2"', '"')
            + "Total,,33",
            {},
        ),
        ("3\n4 6\n5 7 8", {}),
        ("4\n0\n3 0\n4 6 0\n5 7 8 0", {}),
        ("0 3 4 5\n0 6 7\n0 8\n0", {}),
        ("3,4,5\n6,7\n8", {}),
        ("  1 2 3\n2 3\n3 4 6\n4 5 7 8", {}),
        ("4\nA\nB 3\nC 4 6\nD 5 7 8", {}),
        (",B,C,D\nA,3,4,5\nB,6,7\nC,8", {}),
        (",A,B,C,D\nA,,,,\nB,3,,,\nC,4,6,,\nD,5,7,8,", {}),
        (",A,B,C,D\nA,9999\nB,3,9999\nC,4,6,9999\nD,5,7,8,9999", {}),
        ("0,3,4,5\n0,0,6,7\n0,0,0,8\n0,0,0,0", {}),
        ("0,1,2,3\n" + "\n".join(",".join(map(str, row)) for row in SYMMETRIC), {}),
        ("[[0], [3, 0], [4, 6, 0], [5, 7, 8, 0]]", {}),
    ],
)
def test_lists_and_triangles(write, content, options):
    assert load(write(content), **options).matrix.tolist() == SYMMETRIC


def test_near_spellings_of_a_place_are_pointed_out(write, caplog):
    assert load(write("from,to,km\nOslo,B,1\nB,C,1\nC,oslo.,1")).cities == 4
    assert "'Oslo' and 'oslo.' are taken as two places" in caplog.text


def test_a_triangle_keeps_its_names(write):
    assert load(write("  A B C\nB 3\nC 4 6\nD 5 7 8")).names == tuple("ABCD")


def test_a_list_keeps_directions_and_says_what_it_assumed(write, caplog):
    instance = load(write("from,to,cost\nA,B,1\nB,A,2\nB,C,3\nC,D,4\nD,C,inf\nD,A,5"))
    assert instance.matrix[[0, 1, 1, 2, 2, 3, 0], [1, 0, 2, 1, 3, 2, 2]].tolist() == [
        1,
        2,
        3,
        3,
        4,
        np.inf,
        np.inf,
    ]
    assert "2 in one; those hold both ways" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        str(ONE_WAY),
        repr(np.array(ONE_WAY, np.int16)),
        str(np.array(ONE_WAY, float)),
        "int d[4][4] = {\n"
        + "".join(f"  {{{str(row)[1:-1]}}},  // a row\n" for row in ONE_WAY)
        + "};",
        "# costs\nd = np.array(" + str(ONE_WAY).replace("0", "float('inf')") + ")",
        "\n".join(map(str, ONE_WAY)),
        f'```json\n// a comment\n{{"costs": {ONE_WAY}}}\n```\n',
        "D = [0 1 2 3; 4 0 5 6\n 7 8 0 9; 1 2 3 0];",
        f'{{"name": "four", "distance_matrix": {ONE_WAY}}}',
    ],
)
def test_a_matrix_in_brackets(write, content):
    assert load(write(content)).matrix.tolist() == ONE_WAY


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (str(np.zeros((40, 40))), r"\.\.\."),
        (str(ONE_WAY)[:-1], "brackets"),
        (str(ONE_WAY)[:-5], "brackets"),
        ("Output:\n" + str(np.array(ONE_WAY)).replace("[ ", "["), "brackets"),
        ("[" * 10**5 + "]" * 10**5, "nested too deeply"),
        ('{"a":' * 10**5, "nested too deeply"),
        ('{"a": 1, "b": 2,\n"c": 3, "d": 4}', "its keys are"),
        ("<table>\n<tr> 1 2 </tr>\n<tr> 3 4 </tr></table>", "XML"),
        ("from,to,km\nA,B,1\nB,,2", "to is empty on line 3"),
        ("from,to,km\nA,B,1\nB,C,far\nC,A,2", "'far' on line 3"),
        ("from,to,km\nA,B,1\nB,C\nC,A,2", "line 3"),
        ("from,to,km\nA,B,1\nB,C,1\nD,E,2", "disconnected.*'[DE]' cannot be reached|from '[DE]'"),
        ("0\n3 0\n4 0\n5 7 8 0\n1 2 3 4 0\n1 2 3 4 5 0", "line"),
        ("#lon  lat\t name\n\t60.5\tA\n" + rows("{lon}\t{lat}\t{name}"), "line 2"),
        (b"BZh91AY&SY", "archive"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_no_table_or_is_damaged_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


@pytest.mark.parametrize("quote", ["", '"'])
def test_too_many_rows_are_refused_before_they_are_split(write, monkeypatch, quote):
    monkeypatch.setattr("gpu_hdpso.limits.MAX_CITIES", 3000)
    monkeypatch.setattr("gpu_hdpso.readers.tables.reading.MAX_CITIES", 3000)
    text = "Title\nname,x,y\n" + f"{quote}a place{quote},1.5,2.5\n" * 3000
    assert load(write(text + "\nThe end\n")).cities == 3000
    assert load(write("from,to,km\n" + "A,B,1\n" * 4000)).cities == 2
    monkeypatch.delattr("gpu_hdpso.readers.tables.reading.read_table")
    with pytest.raises(InputError, match="3,001 cities is over the limit"):
        load(write(text + "b,1,2\n"))


@pytest.mark.parametrize("marker", [0, -1])
def test_a_marker_is_literal_with_a_warning_until_it_is_named(caplog, marker):
    costs = np.array(SYMMETRIC)
    costs[0, 1] = costs[1, 0] = marker
    assert solve(costs, strategy="edge").length == marker + 19
    assert f"--no-arc {marker}" in caplog.text
    caplog.clear()
    assert solve(costs, strategy="edge", no_arc=marker).length == 22
    assert not caplog.text


def test_two_names_for_one_place_are_no_marker(caplog):
    twice = [0, 0, 1, 2, 3]
    assert solve(np.array(SYMMETRIC)[twice][:, twice], strategy="edge").length == 22
    assert not caplog.text


def test_ids_beside_small_whole_coordinates_are_no_list(write):
    assert load(write("1 4 5\n2 3 0\n3 4 2\n4 1 0\n5 2 7")).coordinates.shape == (5, 2)


def test_an_id_with_a_decimal_point_and_a_vertex_column(write):
    instance = load(write("vertex,x,y\n" + rows("{n}0.0,{lat},{lon}")))
    assert instance.find("30") == 2
