import errno
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, stored_runs, wait_for

from gpu_hdpso import InputError, report, solve, sweep

SMALL = {"instance": "burma14", "runs": 4, "iterations": 5, "particles": 8, "backend": "native"}
LONG = "sweep --instance eil51 berlin52 --strategy reversion nearest --particles 20 40 --iterations 300 --runs 25 --threads 1 --backend native"


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results.jsonl"


def test_pandas_reads_the_file_and_each_line_is_that_seeds_solve(results):
    import pandas as pd

    sweep(output=results, curves=3, strategy=["ant", "edge"], algorithm="hdpso", **SMALL)
    frame = pd.read_json(results, lines=True)
    assert frame.groupby("strategy").size().to_dict() == {"ant": 4, "edge": 4}
    for row in frame.itertuples():
        alone = solve(
            "burma14",
            strategy=row.strategy,
            seed=row.seed,
            iterations=5,
            particles=8,
            backend="native",
        )
        assert (row.tour, row.length, row.format_version) == (alone.tour, alone.length, 5)
        assert row.curve_iterations == [1, 2, 5]
        assert row.history == alone.history[[0, 1, 4]].tolist()


def test_only_what_is_missing_runs_after_more_seeds_settings_or_another_backend(results, backend):
    assert sweep(output=results, **SMALL).resumed == 0
    before = results.read_bytes()
    done = sweep(
        output=results,
        **SMALL | {"runs": 6, "particles": [8, 9], "backend": backend, "neighbours": 2},
    )
    assert (done.resumed, done.done, done.total) == (4, 12, 12)
    assert results.read_bytes().startswith(before)
    assert len(stored_runs(results)) == 12


def test_settings_that_a_method_ignores_do_not_multiply_its_runs(results):
    options = SMALL | {
        "backend": "auto",
        "algorithm": ["hdpso", "ga"],
        "strategy": ["ant", "none"],
        "q0": [0.1, 0.9],
    }
    assert sweep(output=results, **options).total == 4 * 4


def test_a_changed_instance_is_not_taken_for_the_old_one(results, write):
    text = (ROOT / "instances/eil51.tsp").read_text()
    for content in (text, text.replace("1 37 52", "1 37 53")):
        assert (
            sweep(output=results, **SMALL | {"instance": write(content, "mine.tsp")}).resumed == 0
        )
    assert len({summary.instance for summary in report(results).summaries}) == 2


def test_a_file_cut_at_any_point_resumes_to_the_same_runs(results):
    sweep(output=results, **SMALL)
    whole = results.read_bytes()
    expected = stored_runs(results)
    line = whole.index(b"\n")
    for end in (0, 1, 10, 200, line - 1, line, line + 1, line + 5, len(whole) - 2, len(whole) - 1):
        for tail in (b"", b"\0" * 50)[: 1 + (end > 0)]:
            results.write_bytes(whole[:end] + tail)
            sweep(output=results, **SMALL)
            assert stored_runs(results) == expected, end


@pytest.mark.slow
def test_a_sweep_killed_again_and_again_equals_an_uninterrupted_one(cli, results):
    cli(*LONG.split(), "--output", "whole.jsonl")
    size = Path("whole.jsonl").stat().st_size
    results.touch()
    for share, kill in (
        (0.001, signal.SIGKILL),
        (0.2, signal.SIGKILL),
        (0.4, signal.SIGINT),
        (0.6, signal.SIGKILL),
    ):
        process = subprocess.Popen([*COMMAND, *LONG.split(), "--output", results, "--quiet"])
        enough = max(share * size, results.stat().st_size)
        wait_for(lambda enough=enough: results.stat().st_size > enough)
        process.send_signal(kill)
        assert process.wait() == (130 if kill == signal.SIGINT else -9)
    assert results.stat().st_size < size
    cli(*LONG.split(), "--output", results)
    assert stored_runs(results) == stored_runs("whole.jsonl")


def test_a_full_disk_leaves_whole_lines_and_resumes(cli, results):
    words = [
        "sweep",
        "--instance",
        "eil51",
        "--iterations",
        "5",
        "--runs",
        "40",
        "--backend",
        "native",
        "--output",
    ]
    cli(*words, "whole.jsonl")

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    done = subprocess.run(
        [*COMMAND, *words, results],
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # some Pythons would leave it cut short
        cwd=ROOT,
        preexec_fn=little_room,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "make room" in done.stderr
    assert 0 < len(stored_runs(results)) < 40
    cli(*words, results)
    assert stored_runs(results) == stored_runs("whole.jsonl")


def test_a_second_writer_is_refused(results):
    refusals = []

    def intrude(_):
        with pytest.raises(InputError, match="another sweep") as caught:
            sweep(output=results, **SMALL)
        refusals.append(caught.value)

    sweep(output=results, progress=intrude, **SMALL)
    assert refusals
    assert len(stored_runs(results)) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x,y\n1,2\n", "not a gpu_hdpso"),
        (b"precious", "not a gpu_hdpso"),
        (b'{"seed": 1}\n', "not a gpu_hdpso"),
        (b'{"other": "tool", "torn', "not a gpu_hdpso"),
        (b'{"package":"gpu_hdpso","format_version":99}\n', "upgrade"),
        (b'{"package":"gpu_hdpso","format_version":1}\n', "line 1 has no valid"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_untouched(results, content, message):
    results.write_bytes(content)
    with pytest.raises(InputError, match=message):
        sweep(output=results, **SMALL)
    assert results.read_bytes() == content


def test_a_bad_setting_anywhere_stops_the_sweep_before_it_begins(results):
    with pytest.raises(InputError, match="particles"):
        sweep(output=results, **SMALL | {"particles": [8, 0]})
    assert not results.exists()


def test_toml_gives_the_same_runs_as_flags_which_override_it(cli, tmp_path):
    (tmp_path / "study").mkdir()
    plan = 'instance = ["burma14"]\nstrategy = ["ant", "none"]\niterations = 5\nruns = 9\ndiversity-threshold = 0.5\noutput = "a.jsonl"'
    (tmp_path / "study/plan.toml").write_text(plan)
    assert cli("sweep", "study/plan.toml", "--runs", 2)[0] == 0
    cli(
        "sweep",
        "--instance",
        "burma14",
        "--strategy",
        "ant",
        "none",
        "--iterations",
        "5",
        "--runs",
        "2",
        "--diversity-threshold",
        "0.5",
        "--output",
        "b.jsonl",
    )
    assert stored_runs("study/a.jsonl") == stored_runs("b.jsonl") != []
    (tmp_path / "study/plan.toml").write_text(plan.replace("runs", "rnus"))
    assert "Did you mean runs" in cli("sweep", "study/plan.toml")[2]


def test_a_file_system_without_locks_is_named_with_what_to_do(results, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.raises(InputError, match=r"results\.jsonl: .*no locks.*local disk"):
        sweep(output=results, **SMALL)
