"""A report's figures as tables of text."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gpu_hdpso.problem.optima import gap_text
from gpu_hdpso.reports.statistics import Comparison, Summary
from gpu_hdpso.reports.tables import TextTable

SUMMARY_NOTE = (
    "The interval is Student's, at 95%. Gap is the mean's, to the published optimum. Success is "
    "the share of runs that reach the target, else the optimum, else the best found here. Seconds "
    "are a batch's wall time over its runs. A set's lengths are the means of its instances."
)
TESTS_NOTE = (
    "Two-sided Mann-Whitney tests, with Holm's correction within each instance. A12 is the chance "
    "that a run of A is shorter than a run of B. Shorter is named where the corrected p is "
    "under 0.05. A set has Wilcoxon's test, paired by instance, and A12 is a share of them."
)


def figure_text(value: float, digits: int = 6) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def p_text(p: float) -> str:
    return f"{p:.2g}" if p > 1e-300 else "<1e-300"


def summary_table(summaries: Sequence[Summary]) -> TextTable:
    header = (
        "Instance,Setting,Runs,Best,Mean,95% interval,Geo. mean,Median,Std,Worst,Gap,"
        "Success,Seconds"
    )
    rows = [
        [
            row.instance,
            row.setting,
            f"{row.runs:,}"
            + (f" on {row.instances:,}" if row.instances > 1 else "")
            + (f" ({row.infeasible:,} infeasible)" if row.infeasible else ""),
            *map(figure_text, (row.best, row.mean)),
            "-"
            if math.isnan(row.ci_low)
            else f"{figure_text(row.ci_low, 5)} to {figure_text(row.ci_high, 5)}",
            *map(figure_text, (row.geometric_mean, row.median)),
            figure_text(row.std, 3),
            figure_text(row.worst),
            "-" if math.isnan(row.gap_percent) else gap_text(row.gap_percent),
            f"{row.success_percent:.1f}%"
            + ("" if row.success_means == "optimum" else f" ({row.success_means})"),
            figure_text(row.seconds, 3),
        ]
        for row in summaries
    ]
    return TextTable("Summary", header.split(","), rows, 2, SUMMARY_NOTE)


def tests_table(comparisons: Sequence[Comparison]) -> TextTable:
    rows = [
        [
            *(row.instance, row.a, row.b),
            "neither" if not row.shorter else "A" if row.shorter == row.a else "B",
            *(f"{row.a12:.3f}", p_text(row.p), p_text(row.p_holm)),
        ]
        for row in comparisons
    ]
    header = ("Instance", "A", "B", "Shorter", "A12", "p", "p (Holm)")
    return TextTable("Pairwise tests", header, rows, 4, TESTS_NOTE)
