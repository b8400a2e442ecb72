"""The table of means, its tests against a control, and the labels of its rows and columns."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import TESTS
from scipy import stats

from gpu_hdpso import InputError, report, sweep

SOLVERS = {"base": 0.0, "good": -1.5, "alike": 0.05, "bad": 1.5}
INSTANCES = [f"place{number}" for number in range(14)]


@pytest.fixture(scope="module")
def runs():
    random = np.random.default_rng(0)
    rows = [
        (instance, solver, length)
        for size, instance in enumerate(INSTANCES, 1)
        for solver, shift in SOLVERS.items()
        for length in size * (100 + shift + random.normal(size=15))
    ]
    return pd.DataFrame(rows, columns=["instance", "solver", "length"])


def lengths(runs, instance, solver):
    return runs.query("instance == @instance and solver == @solver").length.to_numpy()


def holm(p_values):
    order = sorted(p_values)
    return [
        min(1, max(one * (len(order) - rank) for rank, one in enumerate(order) if one <= p))
        for p in p_values
    ]


def test_each_cell_agrees_with_scipy(runs):
    means = report(runs, control="base").means
    for instance in INSTANCES:
        control, *others = [mean for mean in means if mean.instance == instance]
        base, *samples = [lengths(runs, instance, solver) for solver in SOLVERS]
        corrected = holm([stats.mannwhitneyu(sample, base).pvalue for sample in samples])
        assert (control.mean, control.std) == pytest.approx((base.mean(), base.std(ddof=1)))
        assert control.outcome == ""
        assert [mean.p_holm for mean in others] == pytest.approx(corrected)
        for mean, sample, p in zip(others, samples, corrected, strict=True):
            direction = "win" if np.median(sample) < np.median(base) else "loss"
            assert mean.outcome == (direction if p < 0.05 else "tie")
            assert mean.is_best == (mean.setting == "good")


def test_the_signed_rank_test_pairs_any_instances_and_friedmans_p_has_no_floor(runs):
    findings = report(runs, control="base")
    table = runs.pivot_table("length", "instance", "solver")
    relative = [(table[s] - table.base) / (table[s] + table.base) for s in list(SOLVERS)[1:]]
    expected = [stats.wilcoxon(differences).pvalue for differences in relative]
    assert [score.p for score in findings.scores] == pytest.approx(expected)
    assert [score.p_holm for score in findings.scores] == pytest.approx(holm(expected))
    assert [score.outcome for score in findings.scores] == ["win", "tie", "loss"]
    assert [pair.p_wilcoxon for pair in findings.ranking.differences[:3]] == pytest.approx(expected)
    friedman = stats.friedmanchisquare(*table.to_numpy().T).pvalue
    assert friedman < 1e-6
    assert findings.ranking.p == pytest.approx(friedman, rel=1e-9)


def test_every_format_marks_the_best_and_counts_the_wins(runs):
    findings = report(runs, control="base")
    best = next(mean for mean in findings.means if mean.is_best)
    mean = f"{best.mean:.6g}"
    std = f"{best.std:.3g}"
    wins = sum(one.outcome == "win" for one in findings.means if one.setting == "good")
    for kind, cell in {
        "markdown": f"**{mean} ± {std} +**",
        "html": f"<b>{mean} ± {std} +</b>",
        "latex": rf"\textbf{{{mean} $+$}}",
        "table": f"*{mean} +",
    }.items():
        text = findings.render(kind)
        assert cell in text
        assert f"{wins}/{14 - wins}/0" in text
        assert ("Pairwise tests" in text) == (kind == "html")
    assert findings.render("latex", "means").count(r"\begin{tabular}") == 1
    assert len(pd.read_csv(io.StringIO(findings.render("csv"))).outcome.dropna()) == 14 * 3


def test_a_control_is_named_by_the_words_that_tell_it_apart(twelve):
    findings = report(twelve, control="diversity_threshold=0.3 particles=5 ant")
    assert findings.scores[0].control.startswith("ant particles=5 ")
    assert "| control |" in findings.render("markdown", "means")
    with pytest.raises(InputError, match="could be any of: ant particles=5"):
        report(twelve, control="ant")
    with pytest.raises(InputError, match="is none of"):
        report(twelve, control="ants")


def test_a_budget_and_default_parameters_make_one_column(tmp_path):
    path = tmp_path / "runs.jsonl"
    options = {"strategy": ["ga", "mmas"], "evaluations": 500, "runs": 2}
    parameters = {"beta": [2, 5], "local_search": [False, True]}
    sweep(["burma14", "eil51"], path, parameters=parameters, **options)
    assert report(path, control="ga").ranking.settings == [
        "ga evaluations=500",
        "ga evaluations=500 local_search",
        "mmas evaluations=500 beta=2",
        "mmas evaluations=500 beta=2 local_search",
        "mmas evaluations=500 beta=5",
        "mmas evaluations=500 beta=5 local_search",
    ]
    assert report(pd.read_json(path, lines=True)).ranking.settings == report(path).ranking.settings
    assert sweep(["burma14", "eil51"], path, **options).resumed == 8


def test_a_solver_gets_the_budget_or_is_named(tmp_path, caplog):
    def sampling(instance, seed, evaluations, record):
        for _ in range(evaluations):
            record(range(instance.cities))

    def in_order(instance, seed):
        return range(instance.cities)

    path = tmp_path / "runs.jsonl"
    solvers = {"sampling": sampling, "in_order": in_order}
    sweep("burma14", path, solvers=solvers, evaluations=7, runs=1)
    assert "no effect on in_order" in caplog.text
    assert "no effect on sampling" not in caplog.text
    sweep("burma14", path, solvers={"sampling": sampling}, parameters={"evaluations": 9}, runs=1)
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [line["evaluations"] for line in lines if line["strategy"] == "sampling"] == [7, 9]


def test_rules_are_labelled_by_what_differs_and_part_a_set(tmp_path):
    path = tmp_path / "runs.jsonl"
    squares = np.random.default_rng(0).random((2, 9, 2))
    rules = {"routes": [2, 3], "demand": 1, "capacity": 5, "iterations": 2, "runs": 1}
    sweep("burma14", path, **rules | {"capacity": 9})
    sweep(squares, path, **rules)
    labels = [summary.instance for summary in report(path).summaries]
    assert labels[:2] == [f"burma14 (GEO, total under routes={n} from row 0)" for n in (2, 3)]
    assert [f"routes={n} (a set of 2" in labels[n] for n in (2, 3)] == [True, True]


def test_annealing_of_revision_1_stays_apart(tmp_path):
    path = tmp_path / "runs.jsonl"
    path.write_bytes((TESTS / "data/baselines_by_9babec9.jsonl").read_bytes())
    done = sweep("burma14", path, algorithm="sa", runs=2)
    assert done.resumed == 0
    assert [(one.setting, one.runs) for one in report(path).summaries] == [
        ("sa rules_revision=1", 2),
        ("sa rules_revision=2", 2),
    ]


def test_each_instance_has_a_panel(tmp_path):
    path = tmp_path / "runs.jsonl"
    squares = np.random.default_rng(0).random((13, 8, 2))
    sweep(squares, path, strategy=["ga", "none"], iterations=3, runs=1)
    assert len(report(path).plot(kind="convergence").axes) == 13
