import io
import random

import numpy as np
import openpyxl
import pytest
from helpers import INPUTS

from gpu_hdpso import InputError, load, solve
from gpu_hdpso.readers.routes.tours import read_tour

POINTS = [[1.5, 20], [30, -4.25], [5, 60], [7.5, 8]]
ROWS = "1.5,20\n30,-4.25\n5,60\n7.5,8\n"
NAMED = "name,x,y\nCafé,1.5,20\nB,30,-4.25\nC,5,60\nD,7.5,8\n"
COSTS = [[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0]]
BLOCK = ["0,1,2,3", "4,0,5,6", "7,8,0,9", "1,2,3,0"]


def each_row(pattern, rows=ROWS):
    return "".join(
        pattern.format(*row.split(","), n=n, row=row) + "\n"
        for n, row in enumerate(rows.split(), 1)
    )


def labelled(labels, rows=BLOCK):
    return "".join(f"{label},{row}\n" for label, row in zip(labels, rows, strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    file = io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "4\n" + ROWS.replace(",", " "),
        each_row("{n} {0} {1}") + "EOF\n",
        "# x y\n" + each_row("  {0}   {1}"),
        ROWS.replace(",", " ").replace(".", ","),
        "sep=|\nX (m)|Y (m)\n" + ROWS.replace(",", "|"),
        "y\tx\r" + each_row("{1}\t{0}").replace("\n", "\r"),
        '"x","y"\n' + each_row('"{0}","{1}"').replace(".", ","),
        "Survey 12, 2024\n\n,,\nid,x,y,demand\n" + each_row("10{n},{row},7") + ",,\nSource: us\n",
        ",0,1\n" + each_row("{n},{row}"),
        "east_m,north_m,name\nm,m,-\n" + each_row("{row},#{n}"),
        "a,b\n" + ROWS,
        each_row("Stop number {n}   {0}   {1}"),
        each_row('"Stop {n}" {0} {1}'),
        NAMED + "Total,44,83.75\n",
        NAMED.replace("-", "\u2212"),
        *(NAMED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        workbook(
            notes=[["read me"]],
            stops=[["Title"], [], [None, "x", "y"], *([None, *p] for p in POINTS)],
        ),
    ],
    ids=lambda content: repr(content[:10]),  # a workbook's next bytes are the time
)
def test_points_are_the_same_however_they_are_saved(write, content):
    instance = load(write(content))
    assert instance.coordinates.tolist() == POINTS
    assert instance.metric == "euclidean"


@pytest.mark.parametrize(
    ("name", "encoding"), [("Café", "cp1252"), ("Нижний Новгород", "cp1251"), ("Café", "utf-16")]
)
def test_names_survive_their_encoding(write, name, encoding):
    assert load(write(NAMED.replace("Café", name).encode(encoding))).find(name.upper()) == 0


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lat,lon\n" + ROWS, {}),
        ("Longitude (deg),Latitude (deg),z\n" + each_row("{1},{0},5"), {}),
        ("stop_lat,stop_lon\n1°30'N,20°E\n30°N,4°15'W\n5°,60°\n7.5,8", {}),
        (ROWS, {"metric": "haversine"}),
        ("x,y\n" + each_row("{1},{0}"), {"metric": "haversine"}),
        ("x,y,lon,lat\n" + each_row("0,0,{1},{0}"), {"columns": "lon,lat"}),
    ],
)
def test_latitude_comes_first_whatever_the_file_does(write, content, options):
    instance = load(write(content), **options)
    assert instance.coordinates.tolist() == POINTS
    assert instance.metric == "haversine"


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(BLOCK),
        "\n".join(BLOCK).replace("0", "").replace(",", ";"),
        "\n".join(BLOCK).replace("0", "9999"),
        "A,B,C,D\n" + "\n".join(BLOCK),
        labelled("ABCD"),
        "A B C D\n" + labelled("ABCD").replace(",", " "),
        "from/to,x,y,z,w\n" + labelled("xyzw"),
        ",1,2,3,4\n" + labelled("1234"),
        "id,11,12,13,14\n" + labelled(["11", "12", "13", "14"]),
        ",0,1,2,3\n" + labelled("0123"),
        ",D,C,B,A\n" + labelled("ABCD", [row[::-1] for row in BLOCK]),
        "Costs\n\n,A,B,C,D,note\n"
        + labelled("ABCD", [row + ",ok" for row in BLOCK])
        + "Total,12,11,10,18,",
        workbook(
            costs=[
                [None, *"ABCD"],
                *([label, *row] for label, row in zip("ABCD", COSTS, strict=True)),
            ]
        ),
    ],
    ids=lambda content: repr(content[:10]),  # a workbook's next bytes are the time
)
def test_a_matrix_is_the_same_however_it_is_labelled(write, content):
    assert load(write(content)).matrix.tolist() == COSTS


def test_gaps_forbid_arcs_but_a_triangle_is_mirrored(write):
    matrix = load(write("0,,2,3\n4,0,inf,6\n7,8,0,9\n1,2,3,0")).matrix
    assert np.argwhere(np.isinf(matrix)).tolist() == [[0, 1], [1, 2]]
    triangle = load(write(",A,B,C,D\nA,0\nB,4,0\nC,7,8,0\nD,1,2,3,0"))
    assert triangle.symmetric
    assert triangle.matrix[0].tolist() == [0, 4, 7, 1]


@pytest.mark.parametrize(
    ("content", "flag", "options", "first_row"),
    [
        (each_row("{row},{n},{n}"), "--layout", {"columns": "1,2"}, [1.5, 20]),
        ("0,5\n5,0", "--layout", {"layout": "points"}, [0, 5]),
        ('x,y\n"1,234",5\n7,"2,500"', "--decimal", {"decimal": "."}, [1234, 5]),
        ("x;y\n1.234;5\n7;2.500", "--decimal", {"decimal": ","}, [1234, 5]),
        ("a,b,c\n" + each_row("{row},7"), "--columns", {"columns": "b,a"}, [20, 1.5]),
        (each_row("{n}0,{row}"), "--columns", {"columns": [2, 3]}, [1.5, 20]),
        ("from_x,from_y,to_x,to_y\n1,2,3,4", "--columns", {"columns": "to_x,to_y"}, [3, 4]),
        (workbook(a=POINTS, b=POINTS[::-1]), "--sheet", {"sheet": "b"}, [7.5, 8]),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_ambiguity_names_the_flag_that_settles_it(write, content, flag, options, first_row):
    with pytest.raises(InputError, match=flag):
        load(write(content))
    assert load(write(content), **options).coordinates[0].tolist() == first_row


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("x,y\n#DIV/0!,2\n" + ROWS, 2),
        ("x,y\nn/a,n/a\n" + ROWS, 2),
        ("1.5,oops\n" + ROWS, 1),
        (NAMED + "Depot,,\n", 6),
        (NAMED + "E,1,5,2,25\n", 6),
        (NAMED.replace("B,", '"B,'), 3),
        ("5\n" + ROWS, 1),
        ("lat,lon\n" + ROWS + "91,0", 6),
        ("x;y\n1,5;2\n3.25;4", 3),
        (each_row("{0} {1}") + "1 2 3", 5),
        ("\n".join([BLOCK[0], "4,0,5", *BLOCK[2:]]), 2),
    ],
)
def test_a_damaged_row_is_never_dropped_or_misread(write, content, line):
    with pytest.raises(InputError, match=rf"line {line}\b"):
        load(write(content))


def test_the_quick_reader_of_large_workbooks_agrees_and_leaves_error_cells_to_the_other(
    write, monkeypatch
):
    rows = [
        ["Title"],
        [],
        [None, "id", "x", "y"],
        *([None, 10 * n, *p] for n, p in enumerate(POINTS)),
    ]
    path = write(workbook(stops=rows))
    slow = load(path)
    monkeypatch.setattr("gpu_hdpso.readers.sheets.excel.QUICK_READER_BYTES", 0)
    with pytest.raises(InputError, match="#REF!"):
        load(write(workbook(costs=[[0, "#REF!", 2, 3], *COSTS[1:]]), "errors.xlsx"))
    monkeypatch.delattr("gpu_hdpso.readers.sheets.excel._by_openpyxl")
    quick = load(path)
    assert (quick.fingerprint, quick.ids, quick.origin.summary) == (
        slow.fingerprint,
        slow.ids,
        slow.origin.summary,
    )


def damaged(content, chance):
    content = bytearray(content)
    junk = [
        b"",
        b"\n",
        b",",
        b'"',
        b"-",
        b"\0",
        b"\xff",
        b" ",
        b"1e999",
        b"nan",
        b"9" * 30,
        b":",
        b"#",
        b"0",
    ]
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(content) + 1)
        piece = chance.choice([*junk, bytes(content[chance.randrange(start + 1) : start])])
        content[start : start + chance.choice([0, 1, 1, 3, 20, 10**4])] = piece
    return bytes(content)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", [*sorted(path.name for path in INPUTS.iterdir()), "workbook"])
@pytest.mark.slow
def test_a_damaged_file_gives_a_result_or_our_error(write, name):
    content = workbook(a=POINTS) if name == "workbook" else (INPUTS / name).read_bytes()
    chance = random.Random(name)
    refused = 0
    for _ in range(120):
        try:
            instance = load(write(damaged(content, chance)))
            result = solve(instance, strategy="edge", backend="native", threads=1, particles=2)
            assert sorted(result.tour) == list(range(instance.cities))
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "content",
    [
        b"TYPE: TOUR\nTOUR_SECTION\n1 3 2 4 -1",
        b"4\n0 2 1 3",
        b'{"tour": [0, 2, 1, 3]}',
        b"a,input_row\nA,1\nB,3\nC,2\nD,4",
    ],
)
def test_a_damaged_tour_gives_a_tour_or_our_error(write, content):
    instance = load(write(ROWS))
    chance = random.Random(0)
    assert read_tour(write(content), instance) == [0, 2, 1, 3]
    for _ in range(300):
        try:
            assert sorted(read_tour(write(damaged(content, chance)), instance)) == [0, 1, 2, 3]
        except InputError as error:
            assert "input.txt" in str(error)
