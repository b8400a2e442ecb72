"""Draw the figures that show all methods of a study against evaluations or seconds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.plots.canvas import Figure, caption, line_look, new_figure, styled
from gpu_hdpso.plots.panels import BAND_NOTE, MOST_BANDS
from gpu_hdpso.reports.analysis.sets import instances_of, listed
from gpu_hdpso.reports.output.plots import LABEL_LENGTH, WIDTH
from gpu_hdpso.reports.runs.courses import EFFORTS
from gpu_hdpso.reports.runs.groups import ProblemRuns
from gpu_hdpso.reports.runs.lengths import slack

MOST_PANELS = 120  # more would not fit in a picture
PANELS_IN_A_ROW = 3
# More of either would not move a line.
GRID_POINTS = 200
MOST_RUNS = 2000
# Gaps in percent. As in COCO, there are five to each factor of ten.
TARGETS = np.append(np.logspace(2, -2, 21), 0)

Steps = tuple[np.ndarray, np.ndarray]  # of one run: the effort, and the gap from there on


def settings_with(problems: Sequence[ProblemRuns], against: str) -> tuple[list[str], list[str]]:
    """Give the settings whose runs can all be drawn against this effort, and then the others."""
    known: dict[str, bool] = {}
    for group in (group for one in instances_of(problems) for group in one.groups):
        is_known = bool(group.courses) and all(run.has(EFFORTS[against]) for run in group.courses)
        known[group.label] = is_known and known.get(group.label, True)
    return [name for name in known if known[name]], [name for name in known if not known[name]]


def left_out_note(settings: Sequence[str], against: str) -> str:
    return (
        f"The plot leaves out settings whose runs do not store the {against} of their "
        f"improvements: {', '.join(settings)}."
    )


@styled()
def convergence_figure(problems: Sequence[ProblemRuns], against: str) -> Figure:
    """Draw a panel for each instance, and one for a large set."""
    settings = settings_with(problems, against)[0]
    panels = [(problem.label, [problem]) for problem in listed(problems)]
    if len(panels) > MOST_PANELS:
        panels = [(f"All {len(instances_of(problems)):,} instances", list(problems))]
    columns = min(len(panels), PANELS_IN_A_ROW)
    rows = -(-len(panels) // columns)
    figure = new_figure(max(WIDTH, 3.3 * columns), 0.6 + 2.6 * rows + 0.2 * len(settings))
    has_bands = len(settings) <= MOST_BANDS
    for place, (title, own) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        for setting, runs in _runs_by_setting(own, settings, against).items():
            grid = _grid(runs)
            gaps = [
                np.append(np.inf, gap)[spent.searchsorted(grid, "right")] for spent, gap in runs
            ]
            low, median, high = np.percentile(gaps, [10, 50, 90], axis=0, method="inverted_cdf")
            colour = _draw(axes, grid, median, setting, settings)
            if has_bands:
                axes.fill_between(grid, low, high, color=colour, alpha=0.2, linewidth=0)
        goals = {one.optimum_means if one.optimum else "best found" for one in instances_of(own)}
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(bottom=min(0, axes.dataLim.y0) - 0.05)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set(title=caption(title, 36), ylabel=f"% above the {' or '.join(sorted(goals))}")
        _label_effort(axes, against)
    _add_legend(figure, BAND_NOTE.capitalize() if has_bands else "Median")
    return figure


@styled()
def targets_figure(problems: Sequence[ProblemRuns], against: str) -> Figure:
    """Draw the share of all pairs of a run and a target that were reached within each effort."""
    settings = settings_with(problems, against)[0]
    figure = new_figure(WIDTH, 3.2 + 0.2 * len(settings))
    axes = figure.subplots()
    for setting, runs in _runs_by_setting(problems, settings, against).items():
        reached = [np.append(spent, np.inf)[(-gap).searchsorted(-TARGETS)] for spent, gap in runs]
        efforts = np.sort(np.ravel(reached))
        grid = _grid(runs)
        shares = 100 * efforts.searchsorted(grid, "right") / len(efforts)
        _draw(axes, grid, shares, setting, settings)
    axes.set(ylim=(-3, 103), ylabel="% of runs and targets reached")
    axes.set_title(f"{len(TARGETS)} targets, from a gap of {TARGETS[0]:g}% down to 0")
    _label_effort(axes, against)
    _add_legend(figure, None)
    return figure


def _runs_by_setting(
    problems: Sequence[ProblemRuns], settings: Sequence[str], against: str
) -> dict[str, list[Steps]]:
    """Pool only the instances that every setting has run, each with as many runs as the others."""
    instances = [
        (one, {group.label: group for group in one.groups if group.label in settings})
        for one in instances_of(problems)
    ]
    present = [name for name in settings if any(name in groups for _, groups in instances)]
    shared = [(one, groups) for one, groups in instances if len(groups) == len(present)]
    if not shared:
        raise InputError("the plot needs an instance on which every setting has run")
    shared = shared[:: -(-len(shared) // MOST_RUNS)]
    runs: dict[str, list[Steps]] = {}
    for name in present:
        each = min(MOST_RUNS // len(shared), *(len(groups[name].courses) for _, groups in shared))
        runs[name] = [
            (spent, _gaps(lengths, goal))
            for one, groups in shared
            for goal in [one.optimum or one.best_found]
            for spent, lengths in (
                run.steps(EFFORTS[against]) for run in groups[name].courses[:each]
            )
        ]
    return runs


def _gaps(lengths: np.ndarray, goal: float) -> np.ndarray:
    if goal == np.inf:
        return np.full(len(lengths), np.inf)
    excess = lengths - goal
    return np.where(abs(excess) <= slack(goal), 0, 100 * excess / (abs(goal) or 1))


def _grid(runs: Sequence[Steps]) -> np.ndarray:
    """Spread points from the first improvement of any run to the end of the longest."""
    first = min(spent[0] for spent, _ in runs)
    last = max(spent[-1] for spent, _ in runs)
    return np.geomspace(max(first, 1e-7), max(last, 1e-7), GRID_POINTS)


def _draw(
    axes: Any, grid: np.ndarray, values: np.ndarray, setting: str, settings: Sequence[str]
) -> str:
    """Draw a line with a dot where its runs end, and return its colour."""
    colour, style = line_look(settings.index(setting))
    look = {"linestyle": style, "linewidth": 1.2, "marker": "o", "markersize": 3, "markevery": [-1]}
    axes.plot(grid, values, color=colour, label=caption(setting, LABEL_LENGTH), **look)
    return colour


def _label_effort(axes: Any, against: str) -> None:
    axes.set(xscale="log", xlabel=against)
    axes.xaxis.set_major_formatter("{x:,.7g}")  # the usual labels need mathtext, which is off
    axes.xaxis.get_major_locator().set_params(numticks=5)
    axes.xaxis.set_minor_formatter("")
    if (ratio := axes.get_xlim()[1] / axes.get_xlim()[0]) < 20:
        axes.set_xlim(axes.get_xlim()[0] * ratio / 20, None)  # so that there is a labelled tick
    axes.grid(axis="y", linewidth=0.4, alpha=0.5)


def _add_legend(figure: Figure, title: str | None) -> None:
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    labels = list(map(str, lines))
    figure.legend(lines.values(), labels, loc="outside lower left", title=title, alignment="left")
