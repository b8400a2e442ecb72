"""A saved file holds the route that was meant for it, and nothing is lost."""

import csv
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from generated import uniform
from helpers import ROOT

from gpu_hdpso import (
    InputError,
    load,
    save,
    solve,
    solve_batch,
)
from gpu_hdpso.writers.atomic import write_atomically

CAPITALS = ROOT / "examples/capitals.csv"
pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder
STOPS = "name,x,y,code\n_x0041_,0,0,1.10\nB,4,0,1.1\nC,4,3,2\nD,0,3,3.25\n"


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpx", "tour"])
def test_save_writes_what_the_command_line_does(cli, tmp_path, suffix):
    _, output, _ = cli(
        "--instance", CAPITALS, "--iterations", 3, "--json", "--output", f"a.{suffix}"
    )
    result = solve(CAPITALS, iterations=3)
    save(result, tmp_path / f"b.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert result.stops == json.loads(output)["labels"]


def test_a_result_stays_light_and_never_stands_for_another_instance(tmp_path):
    squares = np.random.default_rng(0).random((3, 40, 40))
    results = solve_batch(squares, iterations=1)
    assert np.array_equal(results[2].instance.matrix[0, 1:], squares[2, 0, 1:])
    assert len(pickle.dumps(results[2])) < 2000 > len(repr(asdict(results[2])))
    with pytest.raises(InputError, match="instance="):
        thawed = pickle.loads(pickle.dumps(results[2]))
        save(thawed, tmp_path / "a.csv")
    save(thawed, tmp_path / "a.csv", instance=results[2].instance)
    with pytest.raises(InputError, match="is not of"):
        save(results, tmp_path / "a.csv")


def test_save_never_overwrites_the_input(write):
    with pytest.raises(InputError, match="it is the input"):
        path = write("x,y\n0,0\n1,1", "a.csv")
        save(solve(path, iterations=1), path)


def test_threads_that_save_under_names_that_begin_alike_keep_their_own_content():
    names = [f"{'a' * 60}{number}.csv" for number in range(100)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: write_atomically(name, name.encode() * 999), names))
    assert all(Path(name).read_text() == name * 999 for name in names)


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), ValueError("odd")])
def test_a_route_that_cannot_be_written_is_kept_elsewhere(cli, monkeypatch, error):
    def fail(*_):
        raise error

    np.savetxt("points.txt", np.random.default_rng(0).random((300, 2)))
    monkeypatch.setattr("gpu_hdpso.writers.workbook.xlsx_bytes", fail)
    status, _, message = cli(
        "points.txt", "--iterations", 1, "--certify", "none", "--output", "a.xlsx"
    )
    (kept,) = Path().glob("gpu_hdpso-*.json")
    assert status == 2
    assert kept.name in message.replace("\n", "")
    assert sorted(json.loads(kept.read_text())["tour"]) == list(range(300))


def test_labels_that_cannot_be_written_are_kept_for_the_next_try(cli, monkeypatch):
    def fail(*_):
        raise InputError("the disk is full")

    np.save("sets.npy", np.random.default_rng(0).random((3, 9, 2)))
    with monkeypatch.context() as patch:
        patch.setattr("gpu_hdpso.labels.joining.write_npz", fail)
        assert "are kept in tours.npz.partial" in cli("sets.npy", "--output", "tours.npz")[2]
    monkeypatch.setattr("gpu_hdpso.labels.job.Job.label", fail)
    assert cli("sets.npy", "--output", "tours.npz")[0] == 0
    assert np.load("tours.npz")["tours"].shape == (3, 9)


def test_no_input_of_a_batch_is_overwritten():
    for name in "abc":
        np.savez(name, points=uniform(6).coordinates)
    before = Path("b.npz").read_bytes()
    results = solve_batch(["a.npz", "b.npz", "c.npz"])
    with pytest.raises(InputError, match="is the input"):
        save(results, "b.npz")
    assert Path("b.npz").read_bytes() == before


def table(path):
    if path.endswith(".csv"):
        return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))
    return [list(row) for row in openpyxl.load_workbook(path).active.values]


@pytest.mark.parametrize("first", ["csv", "xlsx"])
@pytest.mark.parametrize("second", ["csv", "xlsx"])
def test_solving_our_own_output_again_replaces_its_legs_and_totals(cli, first, second):
    Path("stops.csv").write_text(STOPS)
    cli("stops.csv", "--output", f"direct.{second}")
    cli("stops.csv", "--output", f"first.{first}")
    assert not load(f"first.{first}").warnings
    assert cli(f"first.{first}", "--output", f"again.{second}")[0] == 0
    assert table(f"again.{second}")[0] == table(f"direct.{second}")[0]


def test_geojson_has_no_longitude_over_180():
    Path("stops.csv").write_text("lat,lon\n20,200\n21,201\n22,200\n21,199\n")
    save(solve("stops.csv", iterations=1), "route.geojson")
    line, *stops = (
        f["geometry"] for f in json.loads(Path("route.geojson").read_text())["features"]
    )
    places = [*line["coordinates"], *(stop["coordinates"] for stop in stops)]
    assert {longitude for longitude, _ in places} == {-159, -160, -161}
