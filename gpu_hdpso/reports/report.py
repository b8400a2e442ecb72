"""`report`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.reports import presentation
from gpu_hdpso.reports.effort import Effort, RunLengths, run_lengths
from gpu_hdpso.reports.flags import flags
from gpu_hdpso.reports.groups import Problem, read_problems
from gpu_hdpso.reports.latex import latex_comment, latex_table
from gpu_hdpso.reports.others import add_table, is_table
from gpu_hdpso.reports.ranking import RankDifference, Ranking, Standing, rank_settings
from gpu_hdpso.reports.sets import DataSet, compare_set, gathered, summarise_set
from gpu_hdpso.reports.statistics import Comparison, Summary, compare, summarise
from gpu_hdpso.reports.tables import TextTable, csv_text, markdown_text
from gpu_hdpso.search.settings import finite_number, one_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("gpu_hdpso")

FORMATS = ("csv", "markdown", "latex", "html")
TABLES = ("summary", "tests", "effort", "instances", "ranks")


@dataclass(frozen=True, repr=False)
class Report:
    """`summaries`, `comparisons`, `efforts` and `ranking.standings` are lists of dataclasses,
    which pandas.DataFrame accepts. `flags` are reasons for doubt."""

    _problems: Sequence[Problem]
    _within: float = 0.0

    def __repr__(self) -> str:
        runs = sum(summary.runs for summary in self.summaries)
        settings = len({summary.setting for summary in self.summaries})
        sizes = f"runs={runs}, instances={len(self._instances)}, settings={settings}"
        return f"Report({sizes}, flags={len(self.flags)})"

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

    @property
    def efforts(self) -> list[Effort]:
        return [lengths.effort for own in self._run_lengths for lengths in own]

    @cached_property
    def ranking(self) -> Ranking:
        return rank_settings(self._instances)

    @cached_property
    def flags(self) -> list[str]:
        return flags(self._instances)

    def render(self, format: str, table: str | None = None) -> str:
        """As "csv", "markdown", "latex" or "html". `table` keeps only "summary", "tests",
        "effort", "instances" or "ranks"; CSV can hold only one, by default the summary."""
        one_of("format", format, FORMATS)
        if table is not None:
            one_of("table", table, TABLES)
        if format == "csv":
            return csv_text(*self._rows(table or "summary"))
        tables = self._tables(table)
        if format == "html":
            from gpu_hdpso.reports.page import page

            return page(self._problems, self._run_lengths, self.ranking, tables, self.flags)
        if format == "latex":
            return "\n".join([*map(latex_comment, self.flags), *map(latex_table, tables.values())])
        warnings = [f"**Warning.** {markdown_text(flag)}\n" for flag in self.flags]
        return "\n".join([*warnings, *(f"## {t.title}\n\n{t.markdown()}" for t in tables.values())])

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The critical-difference diagram, saved too if given a .png, .svg or .pdf path."""
        from gpu_hdpso.plots.canvas import save_figure
        from gpu_hdpso.reports.plots import critical_difference_figure

        if not self.ranking.differences:
            raise InputError(
                "the diagram needs two settings that have run on the same two instances"
            )
        return save_figure(critical_difference_figure(self.ranking), path)

    @cached_property
    def _instances(self) -> list[Problem]:
        return [
            one for p in self._problems for one in (p.members if isinstance(p, DataSet) else [p])
        ]

    @cached_property
    def _run_lengths(self) -> list[list[RunLengths]]:
        return [run_lengths(problem, self._within) for problem in self._problems]

    def _rows(self, table: str) -> tuple[type, Sequence[Any]]:
        if table in ("summary", "tests"):
            return (Comparison, self.comparisons) if table == "tests" else (Summary, self.summaries)
        if table == "effort":
            return Effort, self.efforts
        ranking = self.ranking
        return (
            (RankDifference, ranking.differences)
            if table == "ranks"
            else (Standing, ranking.standings)
        )

    def _tables(self, only: str | None) -> dict[str, TextTable]:
        makers = {
            "summary": lambda: presentation.summary_table(self.summaries),
            "tests": lambda: presentation.tests_table(self.comparisons),
            "effort": lambda: presentation.effort_table(self.efforts),
            "instances": lambda: presentation.instances_table(self.ranking),
            "ranks": lambda: presentation.ranks_table(self.ranking),
        }
        if only:
            return {only: makers[only]()}
        names = TABLES if len(self._instances) > 1 else TABLES[:3]
        return {name: table for name in names if (table := makers[name]()).rows}


def report(
    results: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    each: bool = False,
    within: float = 0.0,
) -> Report:
    """Statistics on results files of `sweep`, and on CSV files of other solvers' runs.

    A data set or a folder is summarised as a whole, unless `each` asks for its instances. Effort
    is measured to a target `within` so many percent of a run's goal.
    """
    if finite_number("within", within) < 0:
        raise InputError(f"within must be 0 percent or more, not {within}")
    paths = [results] if isinstance(results, str | os.PathLike) else list(results)
    tables = [path for path in paths if is_table(path)]
    problems = read_problems(path for path in paths if path not in tables)
    for path in tables:
        add_table(path, problems)
    findings = Report(problems if each else gathered(problems), within)
    for flag in findings.flags:
        log.warning("%s", flag)
    return findings
