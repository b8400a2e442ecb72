"""A workbook keeps text as text and numbers as numbers."""

import csv
import zipfile
from pathlib import Path

import openpyxl
import pytest

from gpu_hdpso import load, save, shortest_route

AWKWARD = ["=1+1", "</script><img src=x onerror=alert(1)>", "#N/A", "@@DATA@@ $x$"]
pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder
STOPS = "name,x,y,code\n_x0041_,0,0,1.10\nB,4,0,1.1\nC,4,3,2\nD,0,3,3.25\n"


@pytest.fixture
def route(write):
    rows = zip(AWKWARD, ("01234", "5", "6", "7"), (0, 3, 3, 0), (0, 0, 4, 4), strict=True)
    text = "name,zip,x,y\n" + "".join(f"{name},{code},{x}km,{y}km\n" for name, code, x, y in rows)
    return shortest_route(write(text, "<b>.csv"))


def test_the_workbook_has_a_row_a_stop_and_runs_no_text(route, tmp_path):
    path = tmp_path / "route.xlsx"
    save(route, path)
    header, *rows = openpyxl.load_workbook(path).active.rows
    titles = ["order", "name", "zip", "x", "y", "leg to next (km)", "running total (km)"]
    assert [cell.value for cell in header] == titles
    leg = 3 if route.tour[1] == 1 else 4
    assert [cell.value for cell in rows[0]] == [1, "=1+1", "01234", "0km", "0km", leg, leg]
    assert [(row[1].value, row[1].data_type) for row in rows] == [
        (name, "s") for name in route.stops
    ]
    assert rows[-1][-1].value == 14


def test_the_workbook_keeps_numbers_as_numbers_and_marks_places_passed(write, tmp_path):
    path = tmp_path / "route.xlsx"
    save(shortest_route(write("x;y\n1,5;2\n4,5;6\n")), path)
    assert list(openpyxl.load_workbook(path).active.values)[1] == (1, "1", 1.5, 2, 5, 5)
    save(shortest_route({("A", "B"): 1, ("B", "C"): 2}, revisit=True), path)
    rows = list(openpyxl.load_workbook(path).active.values)[1:]
    assert [(row[0], row[1], row[-1]) for row in rows][2:] == [
        (3, "C", "stop"),
        (None, "B", "passing"),
    ]


def table(path):
    if path.endswith(".csv"):
        return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))
    return [list(row) for row in openpyxl.load_workbook(path).active.values]


def test_a_workbook_keeps_codes_and_names_as_they_were_written(cli):
    Path("stops.csv").write_text(STOPS)
    cli("stops.csv", "--output", "route.xlsx")
    header, *rows = table("route.xlsx")
    assert {row[header.index("code")] for row in rows} == {"1.10", "1.1", "2", "3.25"}
    assert {row[header.index("x")] for row in rows} == {0, 4}
    with zipfile.ZipFile("route.xlsx") as book:
        text = "".join(book.read(name).decode() for name in book.namelist())
    assert "_x0041_" not in text  # which Excel would read as A
    assert "_x0041_" in load("route.xlsx").names
