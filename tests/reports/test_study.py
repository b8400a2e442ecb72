"""Fair comparisons, on made-up runs whose statistics are known."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, ROOT, TESTS
from scipy import stats

from gpu_hdpso import InputError, report, solve_many, sweep
from gpu_hdpso.problem.optima import gap_text

TEMPLATE = json.loads((TESTS / "data/results_v2.jsonl").read_text().splitlines()[0])
TEMPLATE |= {"history": None, "improved_at": None, "improved_to": None}


def runs(lengths, instance="a", **fields):
    named = {"instance": instance, "fingerprint": instance}
    return "".join(
        json.dumps(TEMPLATE | named | {"seed": seed, "length": length} | fields) + "\n"
        for seed, length in enumerate(lengths)
    )


def study(table, methods=("ant", "nearest", "reversion", "none")):
    return "".join(
        runs(
            [length],
            f"place{index}",
            strategy=method,
            neighbours=2 if method == "nearest" else None,
        )
        for index, row in enumerate(table)
        for method, length in zip(methods, row, strict=False)
    )


@pytest.mark.parametrize(
    ("a", "b", "differ"),
    [(4.624264068711928, 4.624264068711929, False), (10**10, 10**10 + 1, True)],
)
def test_only_rounding_is_a_tie(write, a, b, differ):
    findings = report(write(runs([a] * 20) + runs([b] * 20, strategy="none")))
    assert bool(findings.comparisons[0].shorter) == differ
    assert findings.summaries[1].success_percent == (0 if differ else 100)


def test_runs_that_made_no_iteration_are_flagged_and_name_no_winner(cli, write):
    timed = {"time_limit": 0.05, "stopped": "time"}
    path = write(
        runs(range(900, 920), iterations=0, **timed) + runs(range(20), strategy="none", **timed)
    )
    (test,) = report(path).comparisons
    assert test.p < 1e-6
    assert test.flagged
    assert not test.shorter
    for kind in ("markdown", "latex", "html"):
        assert "made no iteration" in report(path).render(kind)
    assert "made no iteration" in cli("report", path, "--format", "csv")[2]


def test_only_time_limited_runs_are_kept_apart_by_machine(write):
    machines = [("native", 1), ("native", 2), ("numpy", None)]
    for limit, rows in ((None, 1), (0.5, 3)):
        text = "".join(runs([5, 6], time_limit=limit, backend=b, threads=t) for b, t in machines)
        findings = report(write(text))
        assert len(findings.summaries) == rows
        assert len(findings.flags) == (2 if rows > 1 else 0)
    assert "different backends" in findings.flags[0]
    assert "from Python" in findings.flags[1]
    assert findings.summaries[1].setting.endswith("backend=native threads=2")


def test_friedman_agrees_with_scipy_and_nemenyi_with_demsars_table(write):
    table = np.random.default_rng(0).integers(10, 16, (40, 4)) + [0, 0, 2, 5]
    ranking = report(write(study(table.tolist()))).ranking
    assert (ranking.statistic, ranking.p) == pytest.approx(tuple(stats.friedmanchisquare(*table.T)))
    assert ranking.mean_ranks == pytest.approx(stats.rankdata(table, axis=1).mean(axis=0))
    assert ranking.mean_gaps == pytest.approx(
        100 * (table / table.min(axis=1)[:, None] - 1).mean(axis=0)
    )
    assert ranking.critical_difference == pytest.approx(2.569 * math.sqrt(20 / 240), rel=1e-3)
    for pair in ranking.differences:
        assert bool(pair.better) == (
            abs(pair.mean_rank_a - pair.mean_rank_b) > ranking.critical_difference
        )
    assert {bool(pair.better) for pair in ranking.differences} == {True, False}


def test_few_instances_get_the_p_of_counting_and_incomplete_ones_no_rank(write):
    ranking = report(write(study([[1, 2]] * 4 + [[3]]))).ranking
    assert ranking.instances == 4
    assert ranking.p == pytest.approx(2 / 16, abs=0.01)
    assert not ranking.differences[0].better


def test_edge_is_one_column_and_labels_keep_their_digits(tmp_path):
    path = tmp_path / "runs"
    sweep((ROOT / "instances").glob("*.tsp"), path, strategy=["edge", "ant"], q1=0.5000001, runs=1)
    assert report(path).ranking.settings == ["edge", "ant q1=0.5000001"]


@pytest.mark.parametrize(("within", "curves"), [(0, False), (5, False), (60, True)])
def test_effort_is_what_the_histories_say(tmp_path, within, curves):
    options = {"strategy": "reversion", "iterations": 25, "particles": 30}
    sweep("burma14", tmp_path / "runs", runs=40, curves=curves, **options)
    reached = np.array([r.history for r in solve_many("burma14", range(40), **options)]) <= 3323 * (
        1 + within / 100
    )
    spent = np.where(reached[:, -1], reached.argmax(axis=1) + 1, 25)
    (effort,) = report(tmp_path / "runs", within=within).efforts
    assert 0 < effort.successes == reached[:, -1].sum()
    assert effort.expected_iterations == pytest.approx(spent.sum() / effort.successes)


def test_effort_that_was_not_stored_is_not_made_up(write):
    assert math.isnan(report(write(runs([5, 6]))).efforts[0].expected_iterations)
    stopped = runs([5], target=5, stopped="target", iterations=4) + runs(
        [6], target=5, seed=1, iterations=10
    )
    assert report(write(stopped)).efforts[0].expected_iterations == 14


def test_another_solver_stands_beside_ours(write, caplog):
    ours = write(runs([7.123456] * 9) + runs([9.5] * 9, "b"))
    rows = "".join(f"LKH;dir/A.tsp;7,12;{seed};0,5\nLKH;b;9,25;{seed};1,5\n" for seed in range(9))
    findings = report([write("Solver;Instance;Length;seed;seconds\n" + rows, "other.csv"), ours])
    assert [(s.setting, s.runs, s.seconds) for s in findings.summaries[1::2]] == [
        ("LKH", 9, 0.5),
        ("LKH", 9, 1.5),
    ]
    assert [test.shorter for test in findings.comparisons] == ["", "LKH"]  # 7.12 was rounded
    assert findings.ranking.mean_ranks == [1.75, 1.25]
    assert not caplog.text
    alone = report([ours, write("instance,solver,length\nc,LKH,4\nb,LKH,9", "other.csv")])
    assert "no instance called c" in caplog.text
    assert "another metric" in caplog.text
    assert all(alone.render(kind) for kind in ("csv", "markdown", "latex", "html"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("instance,length\na,4", "instance,solver,length"),
        ("instance,solver,length\na,LKH,short", "line 2 has no valid length"),
        ("instance,solver,length\na,LKH,4,5", "line 2 has 4 cells"),
        ("instance,solver,length,seed\na,LKH,4,1\na,LKH,5,1", "lines 2 and 3"),
        ("instance,solver,length\na,LKH,4", "a metric column"),
    ],
)
def test_a_bad_table_is_refused(write, table, message):
    lines = runs([1])
    if "metric" in message:
        lines += runs([1], fingerprint="z", metric="ATT")
    ours = write(lines)
    with pytest.raises(InputError, match=message):
        report([ours, write(table, "other.csv")])


@pytest.fixture
def wide(write):
    awkward = {"diversity_threshold": 0.5000001, "own_best": False, "motion": "merged"}
    text = "".join(
        runs(
            [1435.2 * scale + seed for seed in range(6)],
            "WM_" * 12 + str(scale),
            q0=q0 / 9,
            **awkward,
        )
        for scale in (1, 10**6)
        for q0 in range(5)
    )
    return write(text)


def test_the_terminal_table_fits_80_columns_with_whole_figures(cli, wide, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    output = cli("report", wide)[1]
    assert max(map(len, output.splitlines())) <= 80
    assert output.split().count("1435.2") == output.split().count("1435200000") == 5


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_fits_an_article(cli, wide):
    body = report(wide).render("latex")
    Path("a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, text=True)
    assert done.returncode == 0
    assert "Overfull" not in done.stdout


def test_each_table_can_be_had_alone(cli, wide):
    for table in ("summary", "tests", "effort", "instances", "ranks"):
        page = cli("report", wide, "--format", "html", "--table", table)[1]
        assert len(set(re.findall("<thead>.*", page))) == 1
        assert cli("report", wide, "--format", "csv", "--table", table)[1].count("\n") > 5
    assert cli("report", wide, "--plot", "ranks.pdf")[0] == 0
    assert Path("ranks.pdf").stat().st_size
    assert len(repr(report(wide))) < 80


def test_a_gap_that_is_not_zero_never_prints_as_zero():
    assert list(map(gap_text, (0, 1e-14, 0.0004, -0.003, 1.234))) == [
        "0.00%",
        "0.00%",
        "0.0004%",
        "-0.003%",
        "1.23%",
    ]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_one_line():
    with open("/dev/full", "w") as full:
        words = [*COMMAND, "--instance", "burma14", "--iterations", "1", "--json", "--quiet"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        2,
        "error: standard output: No space left on device\n",
    )


def test_a_warning_is_printed_once(cli, write):
    path = write(runs([5, 6], iterations=0, time_limit=0.05, stopped="time"))
    for flags in ([], ["--format", "csv"], ["--output", "report.md"]):
        _, output, error = cli("report", path, *flags)
        assert " ".join((output + error).split()).count("made no iteration") == 1
