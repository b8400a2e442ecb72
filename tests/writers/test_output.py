import csv
import json
import os
from pathlib import Path

import pytest
import tsplib95
from helpers import INPUTS, ROOT

from gpu_hdpso import load

AWKWARD = "name,x,y,note\n=1+1,0,0,@a\n[bold]b[/x],4,0,\n$\\oops{x$,4,3,-\n\x1b[2Jd,-2,3,ok\n"
EDGE = ("--strategy", "edge", "--quiet")


def read_csv(path, **dialect):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, **dialect))


@pytest.mark.parametrize(
    "path",
    [ROOT / "instances/berlin52.tsp", INPUTS / "lower_diag_display.tsp", INPUTS / "ceil_huge.tsp"],
)
def test_tsplib95_reads_our_tour_and_agrees_on_its_length(cli, path):
    _, output, _ = cli("--instance", path, *EDGE, "--json", "--output", "out.tour")
    assert tsplib95.load(path).trace_tours(tsplib95.load("out.tour").tours) == [
        json.loads(output)["length"]
    ]


@pytest.mark.parametrize("name", ["out.tour", "out.csv", "out.json", "out.geojson"])
@pytest.mark.parametrize("instance", ["eil51", INPUTS / "semicolon_decimal_comma.csv"])
def test_each_output_serves_as_an_initial_tour(cli, instance, name):
    first = json.loads(cli("--instance", instance, *EDGE, "--json", "--output", name)[1])
    again = cli(
        "--instance",
        instance,
        "--initial-tour",
        name,
        "--iterations",
        0,
        "--particles",
        1,
        "--json",
    )
    assert json.loads(again[1])["tour"] == first["tour"]


def test_a_tour_file_uses_the_instances_own_ids(cli, write):
    nodes = "30 0 0\n10 5 5\n20 5 0\n40 0 5"
    path = write(f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{nodes}")
    cli("--instance", path, *EDGE, "--start", "10", "--output", "out.tour")
    assert tsplib95.load("out.tour").tours[0] in ([10, 20, 30, 40], [10, 40, 30, 20])


def test_csv_gives_back_the_users_rows_with_distances_and_no_formulas(cli, write):
    cli("--instance", write(AWKWARD), *EDGE, "--open", "--start", "=1+1", "--output", "out.csv")
    rows = read_csv("out.csv")
    assert (rows[0]["name"], rows[0]["note"]) == ("'=1+1", "'@a")
    assert "-2" in [row["x"] for row in rows]
    instance = load(write(AWKWARD))
    tour = [int(row["input_row"]) - 1 for row in rows]
    assert [float(row["leg_to_next"]) for row in rows] == pytest.approx(
        [*instance.legs(tour, True), 0]
    )
    assert float(rows[-1]["running_distance"]) == pytest.approx(instance.tour_length(tour, True))


def test_geojson_is_longitude_first_and_closed(cli):
    cli("--instance", INPUTS / "lat_lon.csv", *EDGE, "--output", "out.geojson")
    line, *stops = json.loads(Path("out.geojson").read_text())["features"]
    assert line["geometry"]["coordinates"][0] == line["geometry"]["coordinates"][-1] == [3.7, 48.2]
    assert len(stops) == 6
    assert stops[0]["properties"]["name"] == "S0"


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_names_stay_text_on_the_terminal_and_in_plots(cli, write, name, magic):
    status, output, _ = cli(
        "--instance", write(AWKWARD, "$\\bad{$[red].csv"), "--runs", 3, "--plot", name
    )
    assert status == 0
    assert "[bold]b[/x]" in output
    assert "[red]" in output
    assert "\x1b" not in output
    assert Path(name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    "name", ["matrix_asymmetric.csv", "one_city.tsp", "lower_diag_display.tsp"]
)
@pytest.mark.parametrize("iterations", [0, 9])
def test_any_solve_can_be_plotted(cli, name, iterations):
    assert (
        cli("--instance", INPUTS / name, *EDGE, "--iterations", iterations, "--plot", "a.png")[0]
        == 0
    )
    assert os.path.getsize("a.png") > 5000


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--output", "in.csv", "it is the input"),
        ("--output", "link.csv", "it is the input"),
        ("--output", "nowhere/out.csv", "does not exist"),
        ("--output", "out.doc", "must end in"),
        ("--plot", "out.gif", "must end in"),
        ("--plot", ".", "folder"),
    ],
)
def test_a_bad_output_is_refused_before_the_search(cli, write, flag, name, message):
    os.link(write(AWKWARD, "in.csv"), "link.csv")
    status, _, errors = cli("--instance", "in.csv", "--iterations", 10**9, flag, name)
    assert status == 2
    assert message in errors
    assert sorted(os.listdir()) == ["in.csv", "link.csv"]
    assert Path("in.csv").read_text() == AWKWARD


def test_a_failed_write_keeps_the_old_file_and_still_shows_the_tour(cli, write, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write("old", "out.tour")
    monkeypatch.setattr(os, "fsync", full_disk)
    status, output, errors = cli("--instance", "burma14", *EDGE, "--output", "out.tour")
    assert status == 2
    assert "No space" in errors
    assert "3323" in output
    assert os.listdir() == ["out.tour"]
    assert Path("out.tour").read_text() == "old"
