"""Folders and data sets: reading them, sweeping them and reporting on them."""

import json
import pickle

import numpy as np
import pytest
from helpers import stored_runs

from gpu_hdpso import InputError, Instance, load, report, solve, solve_batch, sweep
from gpu_hdpso.api.loading import load_all
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.readers.hints import Hints

SQUARES = np.random.default_rng(0).random((12, 15, 2))


def load_set(path, **hints):
    return load_all(path, Hints.of(**hints))


def set_line(points, tour):
    return f"{' '.join(map(repr, points.ravel().tolist()))} output {' '.join(map(str, tour))} \n"


def saved(folder, form):
    path = folder / f"squares.{form}"
    if form == "npy":
        np.save(path, SQUARES)
    elif form == "npz":
        np.savez_compressed(path, locs=SQUARES, lengths=np.ones(12))
    elif form == "txt":
        tours = [
            np.add(result.tour, 1).tolist() for result in solve_batch(SQUARES, strategy="edge")
        ]
        path.write_text(
            "".join(set_line(p, t + t[:1]) for p, t in zip(SQUARES, tours, strict=True))
        )
    else:
        path.mkdir()
        (path / "README.md").write_text("Not an instance.")
        for index, points in enumerate(SQUARES):
            np.savetxt(path / f"{index}.csv", points, delimiter=",")
    return path


@pytest.mark.parametrize("form", ["npy", "npz", "txt", "folder"])
def test_each_form_holds_the_same_instances(tmp_path, form):
    path = saved(tmp_path, form)
    assert np.array_equal([one.coordinates for one in load_set(path)], SQUARES)
    assert [r.tour for r in solve_batch(path, iterations=3)] == [
        r.tour for r in solve_batch(SQUARES, iterations=3)
    ]
    with pytest.raises(InputError, match="sweep"):
        load(path)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(tmp_path, write):
    np.save(tmp_path / "objects.npy", np.array([Trap()]))
    np.savez(tmp_path / "objects.npz", np.array([Trap()]))
    for path in (*tmp_path.iterdir(), write(pickle.dumps(Trap()), "set.pkl")):
        with pytest.raises(InputError, match="never opened"):
            load_set(path)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("0 0 1 1 2", "output"),
        ("0 0 1 1 2 output", "not pairs"),
        ("0 0 1 x output 1 2", "'x' is not a number"),
        ("0 0 1 1 2 0 output 1 2 2 1", "each of the 3 cities once"),
    ],
)
def test_a_bad_line_is_named(write, second, message):
    with pytest.raises(InputError, match=rf"line 2 \(instance 1\): .*{message}"):
        load_set(write(f"0 0 1 1 2 0 output 1 2 3 1\n{second}\n"))


def test_a_cut_array_and_a_choice_of_arrays_are_refused(tmp_path, write):
    with pytest.raises(InputError, match="cut short"):
        load_set(write(saved(tmp_path, "npy").read_bytes()[:-8]))
    np.savez(tmp_path / "two.npz", train=SQUARES, test=SQUARES[:2])
    with pytest.raises(InputError, match="--sheet"):
        load_set(tmp_path / "two.npz")
    assert len(load_set(tmp_path / "two.npz", sheet="test")) == 2


def test_a_sweep_batches_across_instances_and_resumes(cli, tmp_path, monkeypatch):
    sizes = []
    start = NativeBackend.start
    monkeypatch.setattr(NativeBackend, "start", lambda *a: sizes.append(len(a[1])) or start(*a))
    monkeypatch.setattr("gpu_hdpso.batching.sizing.SWEEP_BATCH_SECONDS", 1e9)
    words = ("sweep", "--instance", saved(tmp_path, "npy"), "--strategy", "edge", "--runs", 1)
    words += ("--threads", 1, "--output", "out.jsonl")
    assert cli(*words)[0] == 0
    assert sizes[-2:] == [1, 11]
    output = tmp_path / "out.jsonl"
    whole = stored_runs(output)
    lines = output.read_text().splitlines(keepends=True)
    for points, record in zip(SQUARES, map(json.loads, lines), strict=True):
        assert record["tour"] == solve(points, strategy="edge").tour
        assert record["set"] == "squares"
    output.write_text("".join(lines[::2]))
    assert cli(*words)[0] == 0
    assert stored_runs(output) == whole


def test_a_report_takes_a_set_as_a_whole(cli, tmp_path):
    output = tmp_path / "out.jsonl"
    sweep(saved(tmp_path, "txt"), output, strategy=["edge", "none"], runs=2)
    edge, none = report(output).summaries
    (test,) = report(output).comparisons
    best = [result.length for result in solve_batch(SQUARES, strategy="edge")]
    assert (edge.instances, edge.runs, edge.success_means) == (12, 24, "reference")
    assert edge.mean == pytest.approx(np.mean(best))
    assert abs(edge.gap_percent) < 1e-9
    assert none.gap_percent > 0
    assert test.shorter == "edge"
    assert len(report(output, each=True).summaries) == 24
    status, page, _ = cli("report", output, "--format", "html")
    assert status == 0
    assert "a set of 12" in page
    assert page.count("<h2>squares") == 1


def test_an_array_is_a_set_too(tmp_path):
    sweep(
        [SQUARES, Instance.from_coordinates(SQUARES[0, :5])], tmp_path / "o", runs=1, iterations=1
    )
    assert [summary.instances for summary in report(tmp_path / "o").summaries] == [12, 1]
