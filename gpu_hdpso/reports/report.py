"""`report`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from gpu_hdpso.reports.groups import Problem, read_problems
from gpu_hdpso.reports.presentation import summary_table, tests_table
from gpu_hdpso.reports.sets import DataSet, compare_set, gathered, summarise_set
from gpu_hdpso.reports.statistics import Comparison, Summary, compare, summarise
from gpu_hdpso.reports.tables import TextTable, csv_text
from gpu_hdpso.search.settings import one_of

FORMATS = ("csv", "markdown", "latex", "html")
TABLES = ("summary", "tests")


@dataclass(frozen=True)
class Report:
    """`summaries` and `comparisons` are lists of dataclasses, which pandas.DataFrame accepts."""

    _problems: Sequence[Problem]

    @cached_property
    def summaries(self) -> list[Summary]:
        return [
            summarise_set(problem, group)
            if isinstance(problem, DataSet)
            else summarise(problem, group)
            for problem in self._problems
            for group in problem.groups
        ]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [
            comparison
            for problem in self._problems
            for comparison in (
                compare_set(problem) if isinstance(problem, DataSet) else compare(problem)
            )
        ]

    def render(self, format: str, table: str | None = None) -> str:
        """As "csv", "markdown", "latex" or "html". `table` keeps only "summary" or "tests";
        CSV can hold only one, and gives the summary by default."""
        one_of("format", format, FORMATS)
        if table is not None:
            one_of("table", table, TABLES)
        if format == "html":
            from gpu_hdpso.reports.page import page

            return page(self._problems, self.summaries, self.comparisons)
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


def report(
    results: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, each: bool = False
) -> Report:
    """Statistics on one or more results files of `sweep`. A data set or a folder is summarised
    as a whole, unless `each` asks for its instances."""
    problems = read_problems([results] if isinstance(results, str | os.PathLike) else results)
    return Report(problems if each else gathered(problems))
