"""`report`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from gpu_hdpso.reports.groups import Problem, read_problems
from gpu_hdpso.reports.statistics import Comparison, Summary, compare, summarise
from gpu_hdpso.reports.tables import TextTable, csv_text
from gpu_hdpso.search.settings import one_of

FORMATS = ("csv", "markdown", "latex", "html")
TABLES = ("summary", "tests")
SUMMARY_NOTE = (
    "The interval is Student's, at 95%. Gap is the mean's, to the published optimum. Success is "
    "the share of runs that reach the target, else the optimum, else the best found here. Seconds "
    "are a batch's wall time over its runs."
)
TESTS_NOTE = (
    "Two-sided Mann-Whitney tests, with Holm's correction within each instance. A12 is the chance "
    "that a run of A is shorter than a run of B. Shorter is named where the corrected p is "
    "under 0.05."
)


@dataclass(frozen=True)
class Report:
    """`summaries` and `comparisons` are lists of dataclasses, which pandas.DataFrame accepts."""

    _problems: Sequence[Problem]

    @cached_property
    def summaries(self) -> list[Summary]:
        return [summarise(problem, group) for problem in self._problems for group in problem.groups]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [comparison for problem in self._problems for comparison in compare(problem)]

    def render(self, format: str, table: str | None = None) -> str:
        """As "csv", "markdown", "latex" or "html". `table` keeps only "summary" or "tests";
        CSV can hold only one, and gives the summary by default."""
        one_of("format", format, FORMATS)
        if table is not None:
            one_of("table", table, TABLES)
        if format == "html":
            from gpu_hdpso.reports.page import page

            return page(self._problems)
        if format == "csv":
            if table == "tests":
                return csv_text(Comparison, self.comparisons)
            return csv_text(Summary, self.summaries)
        if format == "latex":
            return "\n".join(text.latex() for text in self._tables(table))
        return "\n".join(f"## {text.title}\n\n{text.markdown()}" for text in self._tables(table))

    def _tables(self, only: str | None) -> list[TextTable]:
        tables = [] if only == "tests" else [summary_table(self.summaries)]
        if only == "tests" or (only is None and self.comparisons):
            tables.append(tests_table(self.comparisons))
        return tables


def report(results: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> Report:
    """Statistics on one or more results files of `sweep`."""
    return Report(read_problems([results] if isinstance(results, str | os.PathLike) else results))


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
            f"{row.runs:,}" + (f" ({row.infeasible:,} infeasible)" if row.infeasible else ""),
            *map(figure_text, (row.best, row.mean)),
            "-"
            if math.isnan(row.ci_low)
            else f"{figure_text(row.ci_low, 5)} to {figure_text(row.ci_high, 5)}",
            *map(figure_text, (row.geometric_mean, row.median)),
            figure_text(row.std, 3),
            figure_text(row.worst),
            "-" if math.isnan(row.gap_percent) else f"{row.gap_percent:.2f}%",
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
