"""The figure of `--plot`: the best tour, convergence and diversity."""

import numpy as np

from gpu_hdpso.plots.canvas import COLOURS, INK, Figure, caption, new_figure, styled
from gpu_hdpso.plots.panels import BAND_NOTE, draw_curves, draw_tour
from gpu_hdpso.problem.optima import gap_phrase
from gpu_hdpso.writers.outcome import Outcome

RUNS_DRAWN = 1000


@styled()
def solution_figure(outcome: Outcome) -> Figure:
    instance, best, optimum = outcome.instance, outcome.best, outcome.optimum
    results, has_map = outcome.results[:RUNS_DRAWN], instance.map_points is not None
    figure = new_figure(10, 5.4 if has_map else 3.6)
    panels = figure.subplot_mosaic(
        "TC;TD" if has_map else "CD", width_ratios=[1.6 if has_map else 1, 1]
    )
    gap = f", {gap_phrase(best.length, optimum)}" if optimum and not best.forbidden_arcs else ""
    title = f"{caption(instance.name, 30)}, {best.settings.method}: length {outcome.headline}"
    title += gap * (not outcome.verdict)
    if has_map:
        draw_tour(panels["T"], instance, best.tour, outcome.problem.open, walk=best.walk)
    figure.suptitle(title)
    steps = [np.arange(1, result.iterations + 1) for result in results]
    draw_curves(panels["C"], [(i, r.history) for i, r in zip(steps, results, strict=True)])
    draw_curves(
        panels["D"], [(i, r.diversity) for i, r in zip(steps, results, strict=True)], COLOURS[2]
    )
    if optimum:
        panels["C"].axhline(optimum, color=INK, linestyle=":", linewidth=0.9, label="optimum")
        panels["C"].legend()
    several = f"{len(results):,} runs: {BAND_NOTE}" if len(results) > 1 else "Convergence"
    panels["C"].set(title=several, ylabel="best length")
    panels["D"].set(ylabel="mean diversity", ylim=(0, None))
    panels["D"].sharex(panels["C"])
    return figure
