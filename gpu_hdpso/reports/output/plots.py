"""Draw the figures that compare the settings of a sweep. They are narrow, so as to read on a
phone."""

from collections.abc import Sequence

import numpy as np

from gpu_hdpso.plots.canvas import COLOURS, INK, Figure, caption, line_look, new_figure, styled
from gpu_hdpso.plots.panels import BAND_NOTE, MOST_BANDS, draw_curves
from gpu_hdpso.reports.analysis.effort import RunLengths
from gpu_hdpso.reports.analysis.ranking import Ranking
from gpu_hdpso.reports.runs.groups import ProblemRuns

WIDTH = 4.2
LABEL_LENGTH = 55
BACKING = {"color": "white", "pad": 0, "alpha": 0.8}


@styled()
def distribution_figure(problem: ProblemRuns) -> Figure:
    groups = problem.groups
    figure = new_figure(WIDTH, 1.0 + 0.48 * len(groups))
    axes = figure.subplots()
    for row, group in enumerate(groups):
        label = caption(group.label, LABEL_LENGTH)
        axes.text(0, row - 0.33, label, transform=axes.get_yaxis_transform(), bbox=BACKING)
        lengths = group.lengths[np.isfinite(group.lengths)]
        if not len(lengths):
            continue
        if np.ptp(lengths) > 1e-9 * abs(lengths[0]):
            sample = np.quantile(lengths, np.linspace(0, 1, min(len(lengths), 2000)))
            shape = axes.violinplot(
                sample, [row], orientation="horizontal", widths=0.55, showextrema=False
            )
            shape["bodies"][0].set(facecolor=COLOURS[row % len(COLOURS)], alpha=0.45)  # type: ignore[index]
        least, lower, median, upper, most = np.percentile(lengths, [0, 25, 50, 75, 100])
        axes.hlines([row, row], [least, lower], [most, upper], INK, linewidths=[0.7, 3.5])
        axes.plot(median, row, "o", color="white", markeredgecolor=INK, markersize=5)
    if problem.optimum:
        axes.axvline(problem.optimum, color=INK, linestyle=":", linewidth=0.9, label="optimum")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    axes.spines["left"].set_visible(False)
    axes.locator_params("x", nbins=5)
    axes.set(
        ylim=(len(groups) - 0.6, -0.7), yticks=[], xlabel="length", title="Range and quartiles"
    )
    return figure


@styled()
def curves_figure(problem: ProblemRuns) -> Figure:
    figure = new_figure(WIDTH, 4.4 + 0.2 * len(problem.groups))
    convergence, diversity = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    has_bands = len(problem.groups) <= MOST_BANDS
    for index, group in enumerate(problem.groups):
        colour, style = line_look(index)
        draw_curves(
            convergence,
            [(c[0], c[1]) for c in group.curves],
            colour,
            caption(group.label, LABEL_LENGTH),
            style,
            has_bands,
        )
        draw_curves(diversity, [(c[0], c[2]) for c in group.curves], colour, None, style, has_bands)
    convergence.set(
        xlabel="", ylabel="best length", title=BAND_NOTE.capitalize() if has_bands else "Median"
    )
    diversity.set(ylabel="mean diversity", ylim=(0, None))
    # The random start would flatten all that follows.
    settled = [
        curve[1, curve[0] >= curve[0, -1] / 10]
        for group in problem.groups
        for curve in group.curves
    ]
    joined = np.concatenate(settled)
    values = joined[np.isfinite(joined)]
    if len(values) and np.ptp(values):
        convergence.set_ylim(values.min() - 0.03 * np.ptp(values), values.max())
    figure.legend(loc="outside lower left")
    return figure


@styled()
def run_length_figure(settings: Sequence[RunLengths]) -> Figure | None:
    """Plots the run-length distributions, or returns None if none is known."""
    figure = new_figure(WIDTH, 2.8 + 0.2 * len(settings))
    axes = figure.subplots()
    for index, (effort, hits, longest) in enumerate(
        (s.effort, s.hits, s.longest) for s in settings
    ):
        if np.isnan(hits).any():
            continue
        reached = np.maximum(np.sort(hits[np.isfinite(hits)]), 1)
        steps = np.unique([1, *reached, max(longest, 2)])
        shares = 100 * np.searchsorted(reached, steps, "right") / len(hits)
        colour, style = line_look(index)
        label = caption(effort.setting, LABEL_LENGTH)
        axes.step(steps, shares, style, where="post", color=colour, linewidth=1.2, label=label)
    if not axes.lines:
        return None
    axes.set(xscale="log", xlabel="iteration", ylim=(-3, 103), ylabel="% of runs")
    axes.set_title(f"Runs within the target ({caption(settings[0].effort.target_means, 22)})")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(which="minor", labelbottom=False)
    figure.legend(loc="outside lower left")
    return figure


@styled()
def critical_difference_figure(ranking: Ranking) -> Figure:
    """Draw Demšar's diagram, with all names to the left of it, where no line can cover them."""
    ranked = sorted(zip(ranking.mean_ranks, ranking.settings, strict=True))
    count = len(ranked)
    cliques = _cliques(ranking, [name for _, name in ranked])
    top = 0.6 + 0.45 * len(cliques)
    names = [f"{caption(name, LABEL_LENGTH)} ({rank:.2f})" for rank, name in ranked]
    width = max(WIDTH, 3 + 0.075 * max(map(len, names)))
    figure = new_figure(width, 1.3 + 0.26 * (count + top))
    axes = figure.subplots()
    edge = 1 - 0.06 * count
    axes.set_xlim(edge, max(count, 1 + ranking.critical_difference) + 0.04 * count)
    for row, ((rank, _), name) in enumerate(zip(ranked, names, strict=True)):
        depth = top + 0.5 + row  # below all better ones, so that no lines cross
        axes.plot([rank, rank, edge], [0, depth, depth], color=COLOURS[0], linewidth=0.9)
        axes.text(edge - 0.02 * count, depth, name, ha="right", va="center")
    for row, (first, last) in enumerate(cliques):
        ends = [ranked[first][0], ranked[last][0]]
        axes.plot(ends, [0.5 + 0.45 * row] * 2, color=INK, linewidth=3, solid_capstyle="round")
    bottom = top + count + 1.0
    axes.plot([1, 1 + ranking.critical_difference], [bottom] * 2, "|-", color=COLOURS[1])
    axes.text(1, bottom - 0.3, f"critical difference, {ranking.critical_difference:.2f}")
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.set(yticks=[], ylim=(bottom + 0.4, 0), xticks=range(1, count + 1, 1 + count // 15))
    axes.set_title(
        f"Mean rank on {ranking.instances:,} instances; a bar\njoins those not told apart"
    )
    return figure


def _cliques(ranking: Ranking, order: list[str]) -> list[tuple[int, int]]:
    """Give the longest runs of settings among which none is better."""
    apart = {frozenset((d.a, d.b)) for d in ranking.differences if d.better}
    cliques: list[tuple[int, int]] = []
    for first, name in enumerate(order):
        last = max(i for i in range(first, len(order)) if frozenset((name, order[i])) not in apart)
        if last > max(first, cliques[-1][1] if cliques else 0):
            cliques.append((first, last))
    return cliques
