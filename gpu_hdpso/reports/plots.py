"""The figures that compare the settings of a sweep on one problem."""

from __future__ import annotations

import numpy as np

from gpu_hdpso.plots.canvas import COLOURS, INK, Figure, caption, new_figure, styled
from gpu_hdpso.plots.panels import BAND_NOTE, draw_curves
from gpu_hdpso.reports.groups import Problem

LINE_STYLES = ("-", "--", ":", "-.")


@styled()
def distribution_figure(problem: Problem) -> Figure:
    groups = problem.groups
    figure = new_figure(9, 1.1 + 0.34 * len(groups))
    axes = figure.subplots()
    for row, group in enumerate(groups):
        lengths = group.lengths[np.isfinite(group.lengths)]
        if not len(lengths):
            continue
        if np.ptp(lengths) > 1e-9 * abs(lengths[0]):
            sample = np.quantile(lengths, np.linspace(0, 1, min(len(lengths), 2000)))
            shape = axes.violinplot(
                sample, [row], orientation="horizontal", widths=0.85, showextrema=False
            )
            shape["bodies"][0].set(facecolor=COLOURS[row % len(COLOURS)], alpha=0.45)  # type: ignore[index]
        least, lower, median, upper, most = np.percentile(lengths, [0, 25, 50, 75, 100])
        axes.hlines([row, row], [least, lower], [most, upper], INK, linewidths=[0.7, 3.5])
        axes.plot(median, row, "o", color="white", markeredgecolor=INK, markersize=5)
    if problem.optimum:
        axes.axvline(problem.optimum, color=INK, linestyle=":", linewidth=0.9, label="optimum")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    axes.set_yticks(range(len(groups)), [caption(group.label) for group in groups])
    axes.set(ylim=(len(groups) - 0.4, -0.6), xlabel="length", title="Range, quartiles and median")
    return figure


@styled()
def convergence_figure(problem: Problem) -> Figure:
    figure = new_figure(9, 3.4 + 0.07 * len(problem.groups))
    convergence, diversity = figure.subplots(1, 2, sharex=True)
    for index, group in enumerate(problem.groups):
        colour, style = COLOURS[index % len(COLOURS)], LINE_STYLES[index // len(COLOURS) % 4]
        draw_curves(
            convergence,
            [(c[0], c[1]) for c in group.curves],
            colour,
            caption(group.label, 50),
            style,
        )
        draw_curves(diversity, [(c[0], c[2]) for c in group.curves], colour, style=style)
    convergence.set(ylabel="best length", title=BAND_NOTE.capitalize())
    diversity.set(ylabel="mean diversity", ylim=(0, None))
    # The random start would flatten all that follows.
    settled = [
        curve[1, curve[0] >= curve[0, -1] / 10]
        for group in problem.groups
        for curve in group.curves
    ]
    if len(values := (joined := np.concatenate(settled))[np.isfinite(joined)]) and np.ptp(values):
        convergence.set_ylim(values.min() - 0.03 * np.ptp(values), values.max())
    figure.legend(loc="outside lower center", ncols=3)
    return figure
