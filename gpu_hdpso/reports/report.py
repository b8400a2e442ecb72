"""Gather results files into a Report, and render it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

from gpu_hdpso.checks import finite_number, one_of
from gpu_hdpso.errors import InputError
from gpu_hdpso.reports.analysis.effort import Effort, RunLengths, run_lengths
from gpu_hdpso.reports.analysis.flags import flags, is_compiled, runs_in_python
from gpu_hdpso.reports.analysis.means import Mean, Score, find_control, means_of, scores_of
from gpu_hdpso.reports.analysis.ranking import RankDifference, Ranking, Standing, rank_settings
from gpu_hdpso.reports.analysis.sets import (
    DataSet,
    compare,
    gathered,
    instances_of,
    summarise_set,
)
from gpu_hdpso.reports.analysis.statistics import Comparison, Summary, summarise
from gpu_hdpso.reports.output import presentation
from gpu_hdpso.reports.output.ioh import export_ioh
from gpu_hdpso.reports.output.latex import latex_comment, latex_paragraph, latex_table
from gpu_hdpso.reports.output.screen import screen_paragraph, screen_tables
from gpu_hdpso.reports.output.tables import TextTable, csv_text, markdown_text
from gpu_hdpso.reports.runs.courses import EFFORTS
from gpu_hdpso.reports.runs.frames import sources_in
from gpu_hdpso.reports.runs.groups import ProblemRuns, read_problems
from gpu_hdpso.reports.runs.labels import shortened
from gpu_hdpso.reports.runs.others import add_table, is_table
from gpu_hdpso.warning import WarningText, announce

if TYPE_CHECKING:
    from matplotlib.figure import Figure


FORMATS = ("table", "csv", "markdown", "latex", "html")
PLOTS = ("ranks", "convergence", "targets")
TABLES = ("means", "summary", "tests", "effort", "instances", "ranks")
ACROSS_INSTANCES = ("instances", "ranks")


@dataclass(frozen=True, repr=False)
class Report:
    """What `report` finds. `means`, `scores`, `summaries`, `comparisons`, `efforts` and
    `ranking.standings` are lists of dataclasses, which pandas.DataFrame accepts.
    `flags` are warnings about the comparison."""

    _problems: Sequence[ProblemRuns]
    _within: float = 0.0
    _control: str | None = None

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
            for comparison in compare(problem, combinations(problem.groups, 2))
        ]

    @cached_property
    def means(self) -> list[Mean]:
        return means_of(self._problems, self._control)

    @cached_property
    def scores(self) -> list[Score]:
        """Each setting's wins, ties and losses against the control, if one was chosen."""
        return scores_of(self._problems, self.means, self._control) if self._control else []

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
        """Give the report as "table", "csv", "markdown", "latex" or "html". `table` keeps only
        "means", "summary", "tests", "effort", "instances" or "ranks"; CSV can hold only one, by
        default the summary, or with a control the means. Only HTML has "tests" unasked."""
        one_of("format", format, FORMATS)
        if table is not None:
            one_of("table", table, TABLES)
        if format == "csv":
            return csv_text(*self._rows(table or ("means" if self._control else "summary")))
        brief, shared = self._brief
        tables = brief._tables(table, has_tests=format == "html")
        notes = list(filter(None, [shared, self._optima_note]))
        if format == "html":
            from gpu_hdpso.reports.output.page import page

            return page(
                brief._problems, brief._run_lengths, brief.ranking, tables, self.flags, notes
            )
        if format == "table":
            settings = list(dict.fromkeys(summary.setting for summary in brief.summaries))
            opening = [*(f"Warning. {flag}" for flag in self.flags), *notes]
            return "".join([*map(screen_paragraph, opening), *screen_tables(tables, settings)])
        if format == "latex":
            opening = [*map(latex_comment, self.flags), *map(latex_paragraph, notes)]
            return "\n".join([*opening, *map(latex_table, tables.values())])
        opening = [f"**Warning.** {markdown_text(flag)}\n" for flag in self.flags]
        opening += [f"{markdown_text(note)}\n" for note in notes]
        return "\n".join([*opening, *(f"## {t.title}\n\n{t.markdown()}" for t in tables.values())])

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str = "ranks",
        against: str = "evaluations",
    ) -> Figure:
        """Draw all settings in one figure, and save it too if given a .png, .svg or .pdf path.

        `kind` is "ranks" for the critical-difference diagram, "convergence" for the gap as runs go
        on, or "targets" for the share of runs and targets reached. The last two are drawn
        `against` "evaluations" or "seconds".
        """
        from gpu_hdpso.plots.canvas import save_figure

        one_of("against", against, tuple(EFFORTS))
        is_ranks = one_of("kind", kind, PLOTS) == "ranks"
        brief = self._brief[0]
        return save_figure(brief._ranks_plot() if is_ranks else brief._plot(kind, against), path)

    def export_ioh(self, folder: str | os.PathLike[str]) -> None:
        """Write the runs in IOHprofiler's format, which IOHanalyzer and iohinspector read."""
        export_ioh(self._instances, folder)

    def _ranks_plot(self) -> Figure:
        from gpu_hdpso.reports.output.plots import critical_difference_figure

        if not self.ranking.differences:
            raise InputError(
                "the diagram needs two settings that have run on the same two instances; for one "
                'instance, give --kind convergence (kind="convergence")'
            )
        return critical_difference_figure(self.ranking)

    def _plot(self, kind: str, against: str) -> Figure:
        from gpu_hdpso.reports.output import progress_plots as plots

        drawn, left_out = plots.settings_with(self._problems, against)
        if not drawn:
            raise InputError(
                f"no setting stores the {against} of its improvements. A sweep into a new file "
                "does, and a solver's evaluations need its `record` parameter"
            )
        if left_out:
            announce(WarningText(plots.left_out_note(left_out, against), "report"))
        groups = [g for problem in self._instances for g in problem.groups if g.label in drawn]
        is_mixed = any(map(runs_in_python, groups)) and any(map(is_compiled, groups))
        if against == "seconds" and is_mixed:
            text = "The plot sets the seconds of Python beside those of compiled kernels."
            announce(WarningText(text, "report"))
        draw = plots.convergence_figure if kind == "convergence" else plots.targets_figure
        return draw(self._problems, against)

    @cached_property
    def _brief(self) -> tuple[Report, str]:
        """Give the same report with each setting named by what sets it apart, and what they
        share."""
        groups = (group for problem in self._instances for group in problem.groups)
        short, shared = shortened(list({tuple(g.words): None for g in groups if g.words}))
        imported = {g.label for problem in self._instances for g in problem.groups if not g.words}
        if not shared or imported & {*short.values()}:
            return self, ""

        def renamed(problem: ProblemRuns) -> ProblemRuns:
            groups = [replace(g, label=short.get(g.label, g.label)) for g in problem.groups]
            if isinstance(problem, DataSet):
                return replace(problem, groups=groups, members=list(map(renamed, problem.members)))
            return replace(problem, groups=groups)

        control = self._control and short.get(self._control, self._control)
        return Report(list(map(renamed, self._problems)), self._within, control), shared

    @property
    def _optima_note(self) -> str:
        is_assumed = any(problem.is_known_by_name for problem in self._instances)
        return "Imported instances are taken to be TSPLIB's of the same name." if is_assumed else ""

    @cached_property
    def _instances(self) -> list[ProblemRuns]:
        return instances_of(self._problems)

    @cached_property
    def _run_lengths(self) -> list[list[RunLengths]]:
        return [run_lengths(problem, self._within) for problem in self._problems]

    def _rows(self, table: str) -> tuple[type, Sequence[Any]]:
        if table == "means":
            return Mean, self.means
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

    def _tables(self, only: str | None, has_tests: bool) -> dict[str, TextTable]:
        makers = {
            "means": lambda: presentation.means_table(self.means, self.scores),
            "summary": lambda: presentation.summary_table(self.summaries),
            "tests": lambda: presentation.tests_table(self.comparisons),
            "effort": lambda: presentation.effort_table(self.efforts),
            "instances": lambda: presentation.instances_table(self.ranking),
            "ranks": lambda: presentation.ranks_table(self.ranking),
        }
        if only:
            return {only: makers[only]()}
        left_out = set() if has_tests else {"tests"}
        if len(self._instances) == 1:
            left_out.update(ACROSS_INSTANCES)
        if len({summary.setting for summary in self.summaries}) == 1:
            left_out.add("means")
        names = [name for name in TABLES if name not in left_out]
        tables = {name: makers[name]() for name in names}
        return {name: table for name, table in tables.items() if table.rows}


def report(
    results: Any,
    *,
    each: bool = False,
    within: float = 0.0,
    control: str | None = None,
) -> Report:
    """Give statistics on results files of `sweep`, and on CSV files of other solvers' runs.

    `results` is a path, a data frame of either kind, or a list of these.
    A data set or a folder is summarised as a whole, unless `each` asks for its instances. Effort
    is measured to a target `within` so many percent of a run's goal. `control` names the setting
    against which the table of means tests the others.
    """
    findings = read_report(results, each, within, control)
    log_flags(findings)
    return findings


def read_report(results: Any, each: bool, within: float, control: str | None = None) -> Report:
    if finite_number("within", within) < 0:
        raise InputError(f"within must be 0 percent or more, not {within}")
    paths = sources_in(results)
    tables = [path for path in paths if is_table(path)]
    problems = read_problems(path for path in paths if path not in tables)
    for path in tables:
        add_table(path, problems)
    if not problems:
        raise InputError("report needs at least one results file")
    if control is not None:
        control = find_control(problems, control)
    return Report(problems if each else gathered(problems), within, control)


def log_flags(findings: Report) -> None:
    for flag in findings.flags:
        announce(WarningText(str(flag), "report"))
