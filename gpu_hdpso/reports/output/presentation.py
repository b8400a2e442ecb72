"""Set a report's figures as tables of text."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

from gpu_hdpso.problem.optima import gap_text
from gpu_hdpso.reports.analysis.effort import Effort
from gpu_hdpso.reports.analysis.means import Mean, Score
from gpu_hdpso.reports.analysis.ranking import Ranking, Standing
from gpu_hdpso.reports.analysis.sets import LISTED_MEMBERS
from gpu_hdpso.reports.analysis.statistics import Comparison, Summary
from gpu_hdpso.reports.output.tables import Bold, TextTable

SUMMARY_NOTE = (
    "The interval is Student's, at 95%. Gap is the mean's, to the optimum. Success is "
    "the share of runs that reach the target, else the optimum, else the best found here. Seconds "
    "are a batch's wall time over its runs. A set's lengths are the means of its instances."
)
TESTS_NOTE = (
    "Two-sided Mann-Whitney tests, with Holm's correction within each instance. A12 is the chance "
    "that a run of A is shorter than a run of B. Shorter is named where the corrected p is "
    "under 0.05. A set has Wilcoxon's test, paired by instance, and A12 is a share of them."
)
EFFORT_NOTE = (
    "Expected effort is that of all runs, each up to its success or its end, over the number of "
    "successes. Iterations and evaluations of different methods are not equal work. A dash means "
    "that the file does not say when the target was reached."
)
MEANS_NOTE = "Mean ± standard deviation. The best mean of a row is bold, or starred in a terminal."
CONTROL_NOTE = (
    "A setting is shorter than the control (+), longer (-) or not told apart (=), by a two-sided "
    "rank-sum test at 0.05 with Holm's correction within the row. The signed-rank test pairs the "
    "means of all instances, with Holm's correction over the settings."
)
MARKS = {"win": " +", "tie": " =", "loss": " -", "": ""}


def figure_text(value: float, digits: int = 6) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def p_text(p: float) -> str:
    return f"{p:.2g}" if p > 1e-300 else "<1e-300"


def percent_text(gap: float) -> str:
    return gap_text(gap) if math.isfinite(gap) else figure_text(gap)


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
            + (f" ({row.infeasible:,} infeasible)" if row.infeasible else "")
            + (f" ({row.no_iteration:,} unstarted)" if row.no_iteration else ""),
            *map(figure_text, (row.best, row.mean)),
            "-"
            if math.isnan(row.ci_low)
            else f"{figure_text(row.ci_low, 5)} to {figure_text(row.ci_high, 5)}",
            *map(figure_text, (row.geometric_mean, row.median)),
            figure_text(row.std, 3),
            figure_text(row.worst),
            percent_text(row.gap_percent),
            f"{row.success_percent:.1f}%"
            + ("" if row.success_means == "optimum" else f" ({row.success_means})"),
            figure_text(row.seconds, 3),
        ]
        for row in summaries
    ]
    return TextTable("Summary", header.split(","), rows, 2, SUMMARY_NOTE, sectioned=True)


def means_table(means: Sequence[Mean], scores: Sequence[Score]) -> TextTable:
    settings = list(dict.fromkeys(mean.setting for mean in means))
    by_instance: dict[str, dict[str, Mean]] = {}
    for mean in means:
        by_instance.setdefault(mean.instance, {})[mean.setting] = mean
    rows = []
    narrow_rows = []
    for instance, own in by_instance.items():
        cells = [_mean_cells(own.get(setting)) for setting in settings]
        whole, upper, lower = zip(*cells, strict=True)
        rows.append([instance, *whole])
        narrow_rows += [[instance, *upper], ["", *lower]]
    last_rows = _score_rows(scores, settings) if scores else []
    note = f"{MEANS_NOTE} {CONTROL_NOTE}" if scores else MEANS_NOTE
    header = ["Instance", *settings]
    return TextTable(
        "Mean lengths", header, rows + last_rows, 1, note, narrow_rows=narrow_rows + last_rows
    )


def _mean_cells(mean: Mean | None) -> tuple[str, str, str]:
    """Give the text of a cell in one line, and then each of two lines."""
    if mean is None:
        return "-", "-", ""
    style = Bold if mean.is_best else str
    length = figure_text(mean.mean)
    spread = "" if math.isnan(mean.std) else f" ± {figure_text(mean.std, 3)}"
    if mean.infeasible:
        spread += f" ({mean.infeasible:,} infeasible)"
    mark = MARKS[mean.outcome]
    return style(length + spread + mark), style(length + mark), spread.strip()


def _score_rows(scores: Sequence[Score], settings: Sequence[str]) -> list[list[str]]:
    by_setting = {score.setting: score for score in scores}
    counts = ["Wins/ties/losses"]
    tests = ["Signed-rank p"]
    for score in map(by_setting.get, settings):
        if score is None:
            counts.append("control")
            tests.append("")
        else:
            counts.append(f"{score.wins}/{score.ties}/{score.losses}")
            tests.append(p_text(score.p_holm) + MARKS[score.outcome] if score.outcome else "-")
    return [counts, tests]


def tests_table(comparisons: Sequence[Comparison]) -> TextTable:
    rows = [
        [
            row.instance,
            row.a,
            row.b,
            "flagged" if row.flagged else _winner(row.shorter, row.a),
            f"{row.a12:.3f}",
            p_text(row.p),
            p_text(row.p_holm),
        ]
        for row in comparisons
    ]
    header = ("Instance", "A", "B", "Shorter", "A12", "p", "p (Holm)")
    return TextTable("Pairwise tests", header, rows, 3, TESTS_NOTE, sectioned=True)


def effort_table(efforts: Sequence[Effort]) -> TextTable:
    def effort(value: float, digits: int) -> str:
        return "never" if value == math.inf else figure_text(value, digits)

    rows = [
        [
            row.instance,
            row.setting,
            row.target_means,
            f"{row.successes:,} of {row.runs:,}",
            effort(row.median_iterations, 4),
            effort(row.expected_iterations, 4),
            effort(row.expected_evaluations, 4),
            effort(row.expected_seconds, 3),
        ]
        for row in efforts
    ]
    header = (
        "Instance,Setting,Target,Reached,Median iteration,Expected iterations,"
        "Expected evaluations,Expected seconds"
    )
    return TextTable(
        "Effort to the target", header.split(","), rows, 2, EFFORT_NOTE, sectioned=True
    )


def instances_table(ranking: Ranking) -> TextTable:
    sizes = Counter(name for name, _ in {(s.set, s.instance) for s in ranking.standings})
    by_row: dict[str, list[Standing]] = {}
    for standing in ranking.standings:
        is_pooled = standing.set and sizes[standing.set] > LISTED_MEMBERS
        name = (
            f"{standing.set} (a set of {sizes[standing.set]:,})" if is_pooled else standing.instance
        )
        by_row.setdefault(name, []).append(standing)
    rows = [
        [
            name + (" *" if any(standing.gap_to == "best found" for standing in own) else ""),
            *(
                percent_text(
                    statistics.fmean(
                        [s.gap_percent for s in own if s.setting == setting] or [math.nan]
                    )
                )
                for setting in ranking.settings
            ),
        ]
        for name, own in by_row.items()
    ]
    rows.append(["Mean gap", *map(percent_text, ranking.mean_gaps)])
    rows.append(["Mean rank", *(figure_text(rank, 3) for rank in ranking.mean_ranks)])
    note = (
        "The gap of each mean length to the optimum, or at * to the best found. The last two rows "
        f"are over the instances on which every setting has sound runs: {ranking.instances:,} of "
        f"{sizes.total():,}."
    )
    return TextTable("Across instances", ["Instance", *ranking.settings], rows, 1, note)


def ranks_table(ranking: Ranking) -> TextTable:
    rows = [
        [
            row.a,
            row.b,
            _winner(row.better, row.a),
            f"{row.mean_rank_a:.2f}",
            f"{row.mean_rank_b:.2f}",
            p_text(row.p_nemenyi),
            p_text(row.p_wilcoxon_holm),
        ]
        for row in ranking.differences
    ]
    note = "Ranks are tested where two settings have run on the same two instances or more."
    if rows:
        note = (
            f"Friedman's test over {ranking.instances:,} instances gives {ranking.statistic:.4g}, "
            f"p = {p_text(ranking.p)}. Better is named where that and Nemenyi's p are under 0.05, "
            f"which takes mean ranks {ranking.critical_difference:.2f} apart. Wilcoxon's "
            "signed-rank test has Holm's correction over all pairs."
        )
    header = ("A", "B", "Better", "Rank of A", "Rank of B", "p (Nemenyi)", "p (Wilcoxon)")
    return TextTable("Ranks across instances", header, rows, 2, note)


def _winner(name: str, a: str) -> str:
    return "neither" if not name else "A" if name == a else "B"
