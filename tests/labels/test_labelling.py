"""A data set is labelled in chunks, and the same command goes on after any end."""

import gzip
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from generated import cvrp_set, unit_squares
from helpers import COMMAND, wait_for

from gpu_hdpso import save, solve_batch
from gpu_hdpso.labels import chunking
from gpu_hdpso.labels.job import Job
from gpu_hdpso.labels.journal import Journal

SQUARES = unit_squares(23, 9)
LABEL = ("--effort", "quick", "--output", "labels.npz")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunking, "MOST_INSTANCES", 4)


@pytest.fixture
def solved(monkeypatch):
    """List the chunks that are solved. The one that begins at `fails_at` raises its `error`."""

    class Chunks(list):
        fails_at = None
        error = KeyboardInterrupt

    chunks = Chunks()
    label = Job.label

    def counted(job, chunk, *others):
        if chunk.first == chunks.fails_at:
            chunks.fails_at = None
            raise chunks.error
        chunks.append(chunk.first)
        return label(job, chunk, *others)

    monkeypatch.setattr(Job, "label", counted)
    return chunks


def text_set(squares):
    tour = " ".join(map(str, [*range(1, squares.shape[1] + 1), 1]))
    return "".join(
        f"{' '.join(map(repr, one.ravel().tolist()))} output {tour}\n" for one in squares
    )


def written(name, save_as):
    save_as(name)
    return name


FORMS = {
    "npy": lambda: written("set.npy", lambda name: np.save(name, SQUARES)),
    "fortran": lambda: written("set.npy", lambda name: np.save(name, np.asfortranarray(SQUARES))),
    "npz": lambda: written("set.npz", lambda name: np.savez(name, locs=SQUARES)),
    "deflated": lambda: written("set.npz", lambda name: np.savez_compressed(name, locs=SQUARES)),
    "text": lambda: written("set.txt", lambda name: Path(name).write_text(text_set(SQUARES))),
    "gzip": lambda: written(
        "set.gz", lambda name: Path(name).write_bytes(gzip.compress(text_set(SQUARES).encode()))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_over_the_limit_is_labelled_as_a_batch_is(cli, small_chunks, monkeypatch, form):
    monkeypatch.setattr("gpu_hdpso.readers.text.source.MAX_FILE_BYTES", 100)
    save(solve_batch(SQUARES, strategy="edge", effort="quick"), "expected.npz")
    status, output, _ = cli(FORMS[form](), *LABEL, "--strict")
    assert status == 0
    assert output.startswith("labels.npz: 23 instances of 9 cities, mean length 2.")
    assert ("% on the set's own tours" in output) == (form in ("text", "gzip"))
    labels = np.load("labels.npz")
    assert list(labels) == ["tours", "lengths", "costs", "actions"]
    for name, array in np.load("expected.npz").items():
        assert labels[name].tolist() == array.tolist()
    assert not list(Path().glob("*labels.npz.*"))


def test_the_file_does_not_depend_on_the_chunks(cli, monkeypatch, write):
    """A folder may mix sizes, and instances with rules and without."""
    Path("set").mkdir()
    np.save("set/a.npy", SQUARES[:5])
    np.savez("set/b.npz", **cvrp_set(5, 14))
    np.save("set/c.npy", SQUARES[:3, :6])
    assert cli("set", *LABEL)[0] == 0
    in_one = Path("labels.npz").read_bytes()
    monkeypatch.setattr(chunking, "MOST_INSTANCES", 3)
    assert cli("set", *LABEL)[0] == 0
    assert Path("labels.npz").read_bytes() == in_one
    assert cli("check", "set", "labels.npz", "--strict")[0] == 0


def test_the_text_layout_is_written_and_read_again(cli, small_chunks):
    assert cli(FORMS["npy"](), "--effort", "quick", "--output", "labels.txt")[0] == 0
    results = solve_batch(SQUARES, strategy="edge", effort="quick")
    for line, square, result in zip(
        Path("labels.txt").read_text().splitlines(), SQUARES, results, strict=True
    ):
        numbers, tour = line.split(" output ")
        assert list(map(float, numbers.split())) == square.ravel().tolist()
        assert [int(city) - 1 for city in tour.split()] == result.tour + result.tour[:1]
    assert cli("check", "set.npy", "labels.txt", "--strict")[0] == 0
    np.savez("cvrp.npz", **cvrp_set(2, 5))
    assert "give --output LABELS.npz" in cli("cvrp.npz", "--output", "cvrp.txt")[2]


def test_after_ctrl_c_the_same_command_goes_on(cli, small_chunks, solved):
    words = (FORMS["npz"](), *LABEL)
    cli(*words)
    expected = Path("labels.npz").read_bytes()
    solved.fails_at = 12
    assert cli(*words)[0] == 130
    assert np.load("labels.npz")["indices"].tolist() == list(range(12))
    assert "Labels       12, for 23" in cli("check", "set.npz", "labels.npz")[1]
    solved.clear()
    status, _, errors = cli(*words, "--threads", 1)
    assert (status, solved) == (0, [12, 16, 20])
    assert "has 12 labels to go on from" in errors
    assert Path("labels.npz").read_bytes() == expected


@pytest.mark.parametrize(
    "damage", [lambda content: content[:-7], lambda content: content[:-9] + bytes(9)]
)
def test_a_torn_chunk_is_solved_again(cli, small_chunks, solved, damage):
    words = (FORMS["npy"](), *LABEL)
    solved.fails_at = 12
    cli(*words)
    journal = Path("labels.npz.partial")
    journal.write_bytes(damage(journal.read_bytes()))
    solved.clear()
    assert (cli(*words)[0], solved) == (0, [8, 12, 16, 20])


def test_labels_are_never_kept_for_other_instances_options_or_rules(
    cli, small_chunks, solved, monkeypatch
):
    words = (FORMS["npy"](), *LABEL)
    solved.fails_at = 12
    cli(*words)
    status, _, errors = cli(*words, "--seed", 1)
    assert status == 2
    assert "made with another seed" in errors
    mended = SQUARES.copy()
    mended[5, 0] = 0.5
    np.save("set.npy", mended)
    solved.clear()
    solved.fails_at = 16
    cli(*words)
    assert solved == [4, 12]
    monkeypatch.setattr("gpu_hdpso.labels.running.revision_of", lambda _: 99)
    solved.clear()
    assert (cli(*words)[0], len(solved)) == (0, 6)
    expected = solve_batch(mended, strategy="edge", effort="quick")
    assert np.load("labels.npz")["lengths"].tolist() == expected.lengths.tolist()


def test_no_other_file_is_touched_and_two_runs_do_not_mix(cli):
    words = (FORMS["npy"](), *LABEL)
    with Journal("labels.npz", {}):
        assert "another run is writing" in cli(*words)[2]
    Path("labels.npz.partial").write_text("my notes")
    assert cli(*words)[0] == 2
    assert Path("labels.npz.partial").read_text() == "my notes"


def test_a_fault_is_found_and_named_before_any_work(cli, small_chunks, solved):
    faulty = SQUARES.copy()
    faulty[21, 3, 0] = np.nan
    np.save("set.npy", faulty)
    assert "set.npy: instance 21: nan at row 3" in cli("set.npy", *LABEL)[2]
    Path("set.txt").write_text(text_set(SQUARES)[:-60])
    assert "line 23 (instance 22)" in cli("set.txt", *LABEL)[2]
    Path("set.npy").write_bytes(Path("set.npy").read_bytes()[:-8])
    assert "cut short" in cli("set.npy", *LABEL)[2]
    assert not solved


def test_a_broken_rule_is_counted_over_all_chunks(cli, small_chunks):
    barred = np.tile(1 - np.eye(5), (11, 1, 1))
    barred[[5, 10], :2, :2] = np.inf  # no tour alternates between two cities and three
    barred[[5, 10], 2:, 2:] = np.inf
    np.save("set.npy", barred)
    status, output, errors = cli("set.npy", *LABEL, "--strict")
    assert status == 4
    assert "2 with forbidden arcs" in output
    assert errors.count("was found for instance") == errors.count("instance 5 (2 in all)") == 1


def test_a_time_limit_is_shared_among_the_chunks(cli, small_chunks, monkeypatch):
    limits = []
    label = Job.label

    def noting(job, chunk, limit, *others):
        limits.append(limit)
        now[0] += limit
        return label(job, chunk, 0.01, *others)

    now = [0.0]
    monkeypatch.setattr(Job, "label", noting)
    monkeypatch.setattr(chunking, "perf_counter", lambda: now[0])
    monkeypatch.setattr("gpu_hdpso.cli.solve.perf_counter", lambda: now[0])
    assert cli(FORMS["npy"](), "--output", "labels.npz", "--time-limit", 2.3)[0] == 0
    assert limits == pytest.approx([0.4] * 5 + [0.3])


def test_progress_tells_the_time_left(cli, small_chunks, monkeypatch):
    monkeypatch.setattr("gpu_hdpso.cli.label.CHUNK_SECONDS", 0)
    assert " of 23 instances, 0:00:00 left" in cli(FORMS["npy"](), *LABEL)[2]


@pytest.mark.slow
def test_after_kill_9_the_same_command_ends_with_the_same_file(cli):
    np.save("set.npy", unit_squares(1500, 50))
    process = subprocess.Popen([*COMMAND, "set.npy", *LABEL, "--threads", "1"])
    journal = Path("labels.npz.partial")
    wait_for(lambda: journal.exists() and journal.stat().st_size > 200_000)
    process.kill()
    assert process.wait() == -9
    assert "labels to go on from" in cli("set.npy", *LABEL)[2]
    resumed = Path("labels.npz").read_bytes()
    cli("set.npy", *LABEL)
    assert Path("labels.npz").read_bytes() == resumed


def test_check_scores_anyones_labels(cli, small_chunks):
    results = solve_batch(SQUARES, strategy="edge", effort="quick")
    data = FORMS["text"]()
    np.save("closed.npy", np.hstack([results.tours, results.tours[:, :1]]) + 1)
    score = json.loads(cli("check", data, "closed.npy", "--json")[1])
    assert score["mean_length"] == pytest.approx(results.lengths.mean())
    assert score["mean_gap_percent"] < -20

    tours = results.tours
    tours[17, 3] = tours[17, 4]
    rewards = -results.lengths
    rewards[6] *= 0.99
    np.savez("theirs.npz", actions=tours, costs=rewards, seconds=1)
    status, output, errors = cli("check", FORMS["npy"](), "theirs.npz", "--strict")
    assert status == 4
    assert "22. 1 BREAK A RULE" in output
    assert "instance 17: " in output
    assert "Instance 6: costs has" in errors
    assert "'seconds'" in errors


def test_check_finds_a_broken_rule_and_labels_of_other_data(cli):
    np.savez("set.npz", **cvrp_set(3, 15))
    np.save("one_route.npy", np.tile(np.arange(1, 16), (3, 1)))
    score = json.loads(cli("check", "set.npz", "one_route.npy", "--json")[1])
    assert (score["feasible"], score["mean_cost"]) == (0, None)
    assert "capacity" in score["first_faults"][0]["fault"]
    assert "3 labels, for 23 instances" in cli("check", FORMS["npy"](), "one_route.npy")[2]
    Path("other.txt").write_text(text_set(SQUARES[::-1]))
    assert "instance 0 has another instance's numbers" in cli("check", "set.npy", "other.txt")[2]
