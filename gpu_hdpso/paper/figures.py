"""Draw Figures 2 to 4: nearest's convergence and diversity, and each strategy's best tour."""

from collections.abc import Mapping

from gpu_hdpso.plots.canvas import COLOURS, Figure, new_figure, styled
from gpu_hdpso.plots.panels import BAND_NOTE, draw_curves, draw_tour
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.reports.runs.groups import Group

MUTATIONS = ("reversion", "ant", "nearest")


@styled()
def paper_figure(number: int, instance: Instance, groups: Mapping[str, Group]) -> Figure:
    bests = {strategy: groups[strategy].best for strategy in MUTATIONS}
    # As in the paper's Figure 2, one tour stands for all where they agree.
    if len({record["length"] for record in bests.values()}) == 1:
        bests = {"all three": bests["nearest"]}
    figure = new_figure(10.5, 3.5 if len(bests) == 1 else 6.6)
    panels = figure.subplot_mosaic("abc" if len(bests) == 1 else "aaabbb;ccddee")
    curves = groups["nearest"].curves
    draw_curves(panels["a"], [(curve[0], curve[1]) for curve in curves])
    draw_curves(panels["b"], [(curve[0], curve[2]) for curve in curves], COLOURS[2])
    panels["a"].set(title="(a) nearest: convergence", ylabel="best length")
    panels["b"].set(title="(b) nearest: diversity", ylabel="mean diversity", ylim=(0, None))
    for letter, (strategy, record) in zip("cde", bests.items(), strict=False):
        draw_tour(panels[letter], instance, record["tour"], label_size=7 if len(bests) == 1 else 0)
        panels[letter].set_title(f"({letter}) {strategy}: {record['length']:.4f}")
    figure.suptitle(
        f"Figure {number}: {instance.name}. Curves are the {BAND_NOTE} of {len(curves)} runs."
    )
    return figure
