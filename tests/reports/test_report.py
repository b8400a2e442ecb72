import io
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import TESTS

from gpu_hdpso import report
from gpu_hdpso.reports.analysis.statistics import holm

FIXTURE = TESTS / "data/results_v1.jsonl"
AWKWARD = "=<script>$\\x{_|&"


@pytest.fixture
def made_up(write):
    """A results file with lengths chosen so that its statistics can be worked out on paper."""
    template = json.loads(FIXTURE.read_text().splitlines()[0]) | {"instance": AWKWARD, "seconds": 2}
    lengths = {"ant": [426, 430, 434, 438, 442], "none": [450, 460, 470, 480, 490, None]}
    lines = [
        json.dumps(template | {"strategy": strategy, "seed": seed, "length": length})
        for strategy, values in lengths.items()
        for seed, length in enumerate(values)
    ]
    return write("\n".join(lines + lines[:2]))


def test_the_statistics_match_a_calculation_on_paper(made_up):
    findings = report(made_up)
    ant, none = findings.summaries
    assert (ant.runs, ant.best, ant.mean, ant.median, ant.success_percent, ant.seconds) == (
        5,
        426,
        434,
        434,
        20,
        2,
    )
    assert (ant.std, ant.ci_high - 434) == pytest.approx((40**0.5, 2.7764 * 8**0.5), rel=1e-4)
    assert ant.geometric_mean == pytest.approx((426 * 430 * 434 * 438 * 442) ** 0.2)
    assert ant.gap_percent == pytest.approx(800 / 426)
    assert (none.runs, none.infeasible, none.mean) == (6, 1, 470)
    [test] = findings.comparisons
    assert (test.p, test.a12) == pytest.approx((2 / 462, 1))
    assert test.shorter == ant.setting


def test_holms_correction_is_stepwise_and_monotone():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_names_stay_text_in_every_format(cli, made_up):
    outputs = {
        kind: cli("report", made_up, "--format", kind)[1]
        for kind in ("table", "csv", "markdown", "latex", "html")
    }
    assert AWKWARD in outputs["table"]
    assert pd.read_csv(io.StringIO(outputs["csv"]))["instance"][0].startswith("'" + AWKWARD)
    assert r"\<script\>\$\\x{" in outputs["markdown"]
    assert r"\$\textbackslash{}x\{\_\textbar{}\&" in outputs["latex"]
    assert "<script" not in outputs["html"]
    assert "&lt;script&gt;" in outputs["html"]


def test_the_page_is_one_file_with_both_kinds_of_plot(cli):
    assert cli("report", FIXTURE, "--output", "page.html")[0] == 0
    page = Path("page.html").read_text()
    assert "distribution of lengths" in page
    assert "Convergence and diversity" in page
    assert {source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:"}


def test_bad_requests_exit_2(cli, write, made_up):
    for words, message in (
        (["missing.jsonl"], "No such file"),
        ([write("", "empty.jsonl")], "no runs"),
        ([made_up, "--output", made_up, "--format", "csv"], "it is the input"),
        ([made_up, "--output", "a.doc"], "must end in"),
    ):
        status, _, errors = cli("report", *words)
        assert status == 2
        assert message in errors
