"""The statistics, against figures from textbooks' tables and from counting."""

import json
from itertools import product

import numpy as np
import pytest
from helpers import TESTS

from gpu_hdpso import InputError, report
from gpu_hdpso.reports.analysis.statistics import corrected, holm, rank_test, signed_rank_test
from gpu_hdpso.reports.runs.groups import Group
from gpu_hdpso.reports.runs.labels import _first_edge_size


def counted_p(signed_ranks):
    """The share of all sign patterns whose rank sum is at least as extreme."""
    sums = np.array([*product((-1, 1), repeat=len(signed_ranks))]) @ np.abs(signed_ranks)
    return (np.abs(sums) >= abs(sum(signed_ranks))).mean()


def verdict(test):
    return corrected("set", [(Group({}, label="a"), Group({}, label="b"), test)])[0].shorter


@pytest.mark.parametrize(
    ("ranks", "share", "shorter"),
    [
        ([-1, -2, -3, -4, -5, -6], 1, "a"),
        ([-1, 2, 3, 4, 5, 6, 7, 8], 1 / 8, "b"),
        ([1, -2, -3, 4, -5, -6], 4 / 6, ""),
        ([-1, -2, -3, -4, 5, 6, 7], 4 / 7, ""),
    ],
)
def test_wilcoxons_p_is_exact_and_ranks_relative_differences(ranks, share, shorter):
    scale = 10.0 ** -np.arange(len(ranks))  # which reverses the order of absolute differences
    test = signed_rank_test((1000 + np.array(ranks)) * scale, 1000 * scale)
    assert test.p == pytest.approx(counted_p(ranks))
    assert test.a12 == pytest.approx(share)
    assert verdict(test) == shorter


def test_ranks_and_wins_that_lean_opposite_ways_give_the_true_p_and_no_verdict():
    ranks = np.arange(1, 101) * np.where(np.arange(100) < 51, -1, 1)
    test = signed_rank_test(1e6 + ranks, np.full(100, 1e6))
    # z = (2525 - 1326) / sqrt(100 * 101 * 201 / 24) = 4.1226
    assert test.p == pytest.approx(3.746e-5, rel=1e-2)
    assert test.a12 == 0.51
    assert verdict(test) == ""


def test_mann_whitney_on_samples_that_do_not_overlap():
    test = rank_test(np.arange(4.0), 10 + np.arange(4.0))
    assert (test.p, test.a12) == (pytest.approx(2 / 70), 1)


def test_holm_multiplies_in_order_and_never_lets_a_p_fall():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.7, 0.6]) == [1, 1]


def test_a_summary_has_students_interval(write):
    lines = "".join(f"x,mine,{length}\n" for length in (1, 2, 4, 8, 16))
    (summary,) = report(write("instance,solver,length\n" + lines, "runs.csv")).summaries
    margin = 2.7764 * (37.2 / 5) ** 0.5  # t for 95% at 4 degrees of freedom
    assert (summary.ci_low, summary.ci_high) == pytest.approx(
        (6.2 - margin, 6.2 + margin), abs=1e-3
    )
    assert (summary.geometric_mean, summary.median, summary.std**2) == pytest.approx((4, 4, 37.2))


def test_a12_counts_the_pairs_that_a_wins_and_half_the_ties():
    assert rank_test(np.array([1.0, 3, 5]), np.array([3.0, 4])).a12 == pytest.approx(3.5 / 6)


def test_pairs_that_tie_within_rounding_are_dropped_and_infeasible_ones_lose():
    a = np.array([10, 10 + 1e-12, np.inf, np.inf, 1, 1, 1])
    b = np.array([10, 10, np.inf, 5, np.inf, 2, 3])
    test = signed_rank_test(a, b)
    assert test.a12 == pytest.approx((3 + 3 / 2) / 7)
    assert test.p == pytest.approx(counted_p([3.5, -3.5, -1, -2]))


def test_a_long_table_of_seeded_runs_is_read_and_a_repeated_seed_refused(write):
    text = "instance,solver,length,seed\n" + "".join(f"x,mine,5,{s}\n" for s in range(300))
    assert report(write(text, "runs.csv")).summaries[0].runs == 300
    with pytest.raises(InputError, match="lines 301 and 302"):
        report(write(text + "x,mine,6,299\n", "runs.csv"))


def test_a_setting_with_no_feasible_run_has_no_target(write):
    line = json.loads((TESTS / "data/results_v2.jsonl").read_text().splitlines()[0])
    (effort,) = report(write(json.dumps(line | {"length": None, "fingerprint": "x"}))).efforts
    assert np.isnan(effort.target)
    assert effort.successes == 0


@pytest.mark.parametrize(
    ("cities", "seconds", "size"),
    [(50, None, 100), (20_000, None, 100), (50_000, None, 31), (10**6, None, 10)]
    + [(1000, 1, 82), (1000, 60, 350), (100_000, 10**5, 335)],
)
def test_the_default_swarms_of_revision_1_are_recognised(cities, seconds, size):
    """As release 0ad5ebe chose them."""
    assert _first_edge_size(cities, seconds) == size
