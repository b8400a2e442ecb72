"""The statistics, against figures from textbooks' tables and from counting."""

from itertools import product

import numpy as np
import pytest

from gpu_hdpso import report
from gpu_hdpso.reports.groups import Group
from gpu_hdpso.reports.statistics import corrected, holm, rank_test, signed_rank_test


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
    assert test.p == pytest.approx(counted_p(ranks)) and test.a12 == pytest.approx(share)
    assert verdict(test) == shorter


def test_ranks_and_wins_that_lean_opposite_ways_give_the_true_p_and_no_verdict():
    ranks = np.arange(1, 101) * np.where(np.arange(100) < 51, -1, 1)
    test = signed_rank_test(1e6 + ranks, np.full(100, 1e6))
    # z = (2525 - 1326) / sqrt(100 * 101 * 201 / 24) = 4.1226
    assert test.p == pytest.approx(3.746e-5, rel=1e-2) and test.a12 == 0.51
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
