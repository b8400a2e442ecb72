"""Tours change only with a rules revision, and stored runs of all revisions stay usable."""

import json
import pickle
import shutil

import pytest
from helpers import PAPER_STRATEGIES, TESTS
from recorded import cases_of, outcome

from gpu_hdpso import report, solve, sweep
from gpu_hdpso.search.method import method_named, revision_of
from gpu_hdpso.sweeps.records import read_records

DATA = TESTS / "data"


@pytest.mark.parametrize(
    ("method", "case"), [(m, c) for m in ("edge", "ruin", "sa", "acs", "mmas") for c in cases_of(m)]
)
def test_our_strategies_give_the_tours_of_their_revisions(method, case):
    recorded = json.loads((DATA / f"{method}_tours.json").read_text())[str(revision_of(method))]
    assert outcome(method, case, backend="native") == recorded[case], (
        "raise its revision in its method.py, and record its tours under the new number"
    )


def test_the_papers_swarm_stays_at_revision_1():
    assert {revision_of(method) for method in PAPER_STRATEGIES} == {1}


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_file_of_each_format_opens_whole_and_resumes_untouched(tmp_path, version):
    results = shutil.copy(DATA / f"results_v{version}.jsonl", tmp_path / "runs.jsonl")
    before = results.read_bytes()
    lines = [json.loads(line) for line in before.splitlines()]
    summaries = report(results).summaries
    assert {line["format_version"] for line in lines} == {version}
    assert sum(summary.runs for summary in summaries) == len(lines) == 14
    assert summaries[0].best == min(line["length"] for line in lines[:4])
    assert sweep("eil51", results, strategy=["ant", "nearest"], iterations=10, runs=4).resumed == 8
    assert results.read_bytes() == before
    assert sweep("eil51", results, strategy="ant", iterations=10, runs=5).resumed == 4
    assert results.read_bytes().startswith(before)
    assert report(results).summaries[0].runs == 5


def test_the_optional_keys_of_format_2_are_understood():
    pairs, timed, own_optimum = report(DATA / "results_v2_optional.jsonl").summaries
    assert (pairs.instances, pairs.success_means, timed.no_iteration) == (2, "reference", 1)
    assert own_optimum.gap_percent == pytest.approx(own_optimum.mean / 4 - 100)


def test_the_keys_of_format_3_are_understood():
    labels = [summary.setting for summary in report(DATA / "results_v3.jsonl").summaries]
    assert "edge effort=quick" in labels


def test_the_keys_of_format_4_are_understood():
    findings = report(DATA / "results_v4.jsonl", within=200)
    mutation, solver = (summary.setting for summary in findings.summaries[2:])
    assert mutation == "or_opt.cuh iterations=10 longest=2 tries=8"
    assert solver == "sampling iterations=10 start=own heat=0.5"
    assert findings.efforts[2].expected_evaluations == 200


def test_the_keys_of_format_5_are_understood(tmp_path):
    results = shutil.copy(DATA / "results_v5.jsonl", tmp_path / "runs.jsonl")
    (summary,) = report(results).summaries
    assert (summary.runs, summary.best) == (2, 2211)
    with results.open("rb") as file:
        (first, _), _ = read_records(file)
    assert (first["vehicles"], first["unserved"], first["initial_tour"]) == (
        [1],
        [4, 9],
        [[], [1, 2]],
    )


def test_the_budget_and_the_rules_of_format_5_are_understood():
    ants, two_routes, _ = report(DATA / "results_v5_optional.jsonl").summaries
    assert ants.setting == "acs evaluations=40"
    assert "under routes=2" in two_routes.instance


def test_new_rules_run_anew_say_so_and_are_reported_apart(cli, monkeypatch):
    words = (
        "sweep --instance burma14 --strategy ant edge --particles 5 --runs 3 --output runs.jsonl"
    )
    old = revision_of("edge")
    assert cli(*words.split(), "--quiet") == (0, "runs.jsonl: 6 runs added, 0 already there.\n", "")
    assert not any("rules" in summary.setting for summary in report("runs.jsonl").summaries)
    monkeypatch.setattr(method_named("edge"), "revision", old + 1)
    _, output, errors = cli(*words.split(), "--quiet")
    assert "3 runs added, 3 already there" in output
    assert f"runs of edge under rules revision {old} (3)" in errors
    assert "run anew" in errors
    assert cli(*words.split(), "--quiet") == (0, "runs.jsonl: 0 runs added, 6 already there.\n", "")
    assert [(summary.setting, summary.runs) for summary in report("runs.jsonl").summaries] == [
        ("ant particles=5", 3),
        (f"edge particles=5 rules_revision={old}", 3),
        (f"edge particles=5 rules_revision={old + 1}", 3),
    ]


def test_a_result_and_its_json_carry_the_revision(cli, monkeypatch):
    monkeypatch.setattr(method_named("edge"), "revision", 7)
    assert solve("burma14", strategy="edge", particles=2).rules_revision == 7
    for strategy, revision in (("edge", 7), ("ant", 1)):
        output = cli("--instance", "burma14", "--strategy", strategy, "--iterations", 1, "--json")[
            1
        ]
        assert json.loads(output)["rules_revision"] == revision


def test_an_old_pickle_is_revision_1_and_its_replay_warns_under_other_rules(monkeypatch, caplog):
    _, by_edge, _, by_nearest = pickle.loads((DATA / "pickled_by_0ad5ebe.pickle").read_bytes())
    monkeypatch.setattr(method_named("edge"), "revision", 7)
    assert by_nearest.replay
    assert not caplog.text
    assert by_edge.rules_revision == 1
    assert by_edge.replay
    assert "another tour" in caplog.text


def test_default_swarms_of_either_revision_are_labelled_plainly(tmp_path):
    results = shutil.copy(DATA / "results_v1.jsonl", tmp_path / "runs.jsonl")
    assert "edge" in [summary.setting for summary in report(results).summaries]
    sweep("burma14", tmp_path / "new.jsonl", strategy="edge", runs=1)
    assert [summary.setting for summary in report(tmp_path / "new.jsonl").summaries] == ["edge"]
