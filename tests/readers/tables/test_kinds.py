"""A row is dropped, a sign flipped or a column preferred only if a name and the numbers agree."""

import numpy as np
import pytest

from gpu_hdpso import InputError, load

POINTS = [[59.5, 10.25], [60.125, 12.5], [58.75, 9.5], [61.5, 14.75]]
COSTS = [[0, 3, 14, 5], [3, 0, 6, 17], [14, 6, 0, 8], [5, 17, 8, 0]]


def rows(pattern):
    letters = zip("ABCD", "NSNS", "EEWW", POINTS, strict=True)
    return "".join(
        pattern.format(*p, name=name, ns=ns, ew=ew) + "\n" for name, ns, ew, p in letters
    )


def pairs(pattern):
    arcs = [(a, b, COSTS[a][b]) for a in range(4) for b in range(a + 1, 4)]
    return "".join(
        pattern.format(a=a + 1, b=b + 1, cost=cost, n=n, early=100 + 7 * n, late=100 + 7 * n + cost)
        + "\n"
        for n, (a, b, cost) in enumerate(arcs)
    )


@pytest.mark.parametrize(
    ("content", "signs"),
    [
        ("lat,lon,direction\n" + rows("{},{},{ns}"), ""),
        ("lat,Fahrtrichtung,lon\n" + rows("{},{ns},{}"), ""),
        ("lat,platform,lon\n" + rows("{},{ns},{}"), ""),
        ("lat,p,lon,q\n" + rows("{},{ns},{},{ew}").replace("59.5", "-59.5"), "signed"),
        ("lat,lon,hemisphere\n" + rows("{},{},{ns}"), "NS"),
        ("lat,p,lon,q\n" + rows("{},{ns},{},{ew}"), "NSEW"),
        ("lat,lon\n" + rows("{}{ns},{}{ew}").lower(), "NSEW"),
    ],
)
@pytest.mark.parametrize("columns", [None, "lat,lon"])
def test_compass_letters_are_hemispheres_only_by_header_or_as_a_pair(
    write, content, signs, columns
):
    expected = np.array(POINTS)
    expected[0, 0] *= -1 if signs == "signed" else 1
    expected[1::2, 0] *= -1 if "NS" in signs else 1
    expected[2:, 1] *= -1 if "EW" in signs else 1
    assert load(write(content), columns=columns).coordinates.tolist() == expected.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "from,to,departure,duration,arrival\n" + pairs("{a},{b},{early},{cost},{late}"),
        "von,nach,Abfahrt,Ankunft,Dauer\n" + pairs("{a},{b},{early},{late},{cost}"),
        "from,to,km,p,q\n" + pairs("{a},{b},{cost},{early},{late}"),
        ", shop1, shop2, minutes, km\n" + pairs("{n}, {a}, {b}, {cost}, {n}.5"),
        ",shop1,shop2,km\n" + pairs("{n},{a},{b},{cost}"),
        "km,row,here,year,there\n" + pairs("{cost},{n},{a},20{n}5,{b}"),
    ],
)
def test_the_ends_and_the_cost_of_a_list_are_found(write, content):
    assert load(write(content)).matrix.tolist() == COSTS


@pytest.mark.parametrize("name", ["Somme", "Total", "Max", "Media"])
def test_a_place_may_be_named_like_a_summary(write, name):
    labels = ["A", "B", "C", name]
    lines = [["", *labels], *([label, *row] for label, row in zip(labels, COSTS, strict=True))]
    matrix = load(write("".join(",".join(map(str, line)) + "\n" for line in lines)))
    points = load(write("name,lat,lon\n" + rows("{name},{},{}").replace("C", name)))
    assert (matrix.cities, points.cities, matrix.warnings, points.warnings) == (4, 4, (), ())


@pytest.mark.parametrize(
    ("title", "cells", "note"),
    [
        ("Zeitfenster", "8-12 9-11 8-12 14-16", "time windows"),
        ("aika", "8:00 9:30 10:15 14:00", "time windows"),
        ("deadline", "120 90 300 45", "time windows"),
        ("service_min", "5 5 5 5", "time at the stops"),
        ("Demand", "1 2 3 4", "no load"),
        ("chauffeur", "Ann Bo Ann Bo", "one route is made for all"),
        ("Weekday", "Mon Tue Mon Mon", "all days"),
        ("priority", "1 2 1 2", "whatever order"),
        ("status", "open done open open", "every row is taken"),
        ("driver", "Ann Ann Ann Ann", None),
        ("order id", "17 19 23 29", None),
        ("phone", "1 2 3 4", None),
    ],
)
def test_a_column_that_looks_like_a_rule_is_named(write, title, cells, note):
    lines = zip(rows("{name},{},{}").split(), cells.split(), strict=True)
    instance = load(write(f"name,lat,lon,{title}\n" + "\n".join(map(",".join, lines))))
    assert instance.coordinates.tolist() == POINTS
    assert [repr(title) in text and note in text for text in instance.warnings] == (
        [True] if note else []
    )


@pytest.mark.parametrize(
    ("content", "slip"),
    [
        (rows("1{1},{0}"), "columns are swapped"),
        (rows("{},1{}") + "110.5,59.5", "this row were swapped"),
        ("59.123.456,10.234.567\n58.223.456,11.234.567", "thousands mark"),
        ("59123456,10234567\n58223456,11234567", "decimal point were lost"),
        ("59,1234\n58,2234", "decimal commas"),
    ],
)
def test_an_angle_out_of_range_is_explained_and_not_sent_to_the_plane(write, content, slip):
    with pytest.raises(InputError, match=slip) as refusal:
        load(write("lat,lon\n" + content))
    assert "euclidean" not in str(refusal.value)


@pytest.mark.parametrize("cells", ["5h30m00s,-10d15m00s", "5H30M00S,-10D15M00S", "82.5,-10.25"])
def test_right_ascension_is_the_longitude(write, cells):
    instance = load(write(f"RA,Dec\n{cells}\n"))
    assert (instance.metric, instance.coordinates.tolist()) == ("haversine", [[-10.25, 82.5]])


@pytest.mark.parametrize(
    "content",
    [
        "Distances\n\nA,0\nB,3,0\nC,14,6,0\nD,5,17,8,0\n",
        "0\n3,0\n14,6,0\n5,17,8,0\n\nSource: survey\n",
        "city,1,2,3,4\n1,,,,\n2,3,,,\n3,14,6,,\n4,5,17,8,\n",
        ",C,A,D,B\nA,14,0,,3\nB,6,,,0\nC,0,,,\nD,8,5,0,17\n",
        ",d,C,b,A\nA,5,14,3,0\nB,17,6,0,3\nC,8,0,6,14\nD,0,8,17,5\n",
        "D,C,B,A,\n5,14,3,0,A\n17,6,0,3,B\n8,0,6,14,C\n0,8,17,5,D\n",
        "7 9999 3 14 5\n8 3 9999 6 17\n9 14 6 9999 8\n10 5 17 8 9999\n",
    ],
)
def test_matrices_with_titles_sorted_rows_and_other_labels(write, content):
    instance = load(write(content))
    assert instance.matrix.tolist() == COSTS
    assert not instance.warnings


def test_a_symmetric_matrix_never_loses_its_first_row_to_a_column_of_names(write):
    lines = ([*row, name] for row, name in zip(COSTS, "ABCD", strict=True))
    assert load(write("".join(",".join(map(str, line)) + "\n" for line in lines))).cities == 4


def test_a_square_with_negative_entries_and_a_full_diagonal_may_be_vectors():
    vectors = np.random.default_rng(0).normal(size=(12, 12))
    assert "vectors" in load(vectors).warnings[0]
    assert not load(vectors * (1 - np.eye(12))).warnings
