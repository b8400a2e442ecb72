"""Draw the figure of `--plot`: the best routes, and for a study its convergence and diversity."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_hdpso.plots.canvas import COLOURS, INK, Figure, caption, line_look, new_figure, styled
from gpu_hdpso.plots.panels import BAND_NOTE, MOST_BANDS, draw_curves, draw_routes
from gpu_hdpso.problem.optima import gap_phrase
from gpu_hdpso.search.registry import STRONGEST
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import SETTING_NAMES, Settings
from gpu_hdpso.writers.outcome import Outcome

RUNS_DRAWN = 1000


@styled()
def solution_figure(outcome: Outcome) -> Figure:
    instance = outcome.instance
    best = outcome.best
    optimum = outcome.optimum
    has_map = instance.map_points is not None
    is_route = len(outcome.results) == 1 and best.settings.method in STRONGEST
    is_route |= bool(best.route_names)
    layout, height = ("T", 7) if is_route else ("TTTCC;TTTDD", 5.4)
    figure = new_figure(10, height if has_map else 3.6)
    panels = figure.subplot_mosaic(layout if has_map else "CD")
    gap = f", {gap_phrase(best.value, optimum)}" if optimum and best.feasible else ""
    title = f"{caption(instance.name, 30)}, {best.settings.method}: length {outcome.headline}"
    if not outcome.verdict:
        title += gap
    if has_map:
        routes = enumerate(zip(best.routes, outcome.lines, strict=True))
        draw_routes(panels["T"], instance, {outcome.route_name(i): route for i, route in routes})
    figure.suptitle(title)
    if "C" in panels:
        _draw_search(panels, _by_method(outcome.results), optimum)
    return figure


def _draw_search(
    panels: Mapping[str, Any], methods: Mapping[str, list[Result]], optimum: float | None
) -> None:
    has_bands = len(methods) <= MOST_BANDS
    is_one = len(methods) == 1
    for index, (label, results) in enumerate(methods.items()):
        colour, style = line_look(index)
        results = results[:RUNS_DRAWN]
        lengths = [(np.arange(1, run.iterations + 1), run.history) for run in results]
        diversities = [(np.arange(1, run.iterations + 1), run.diversity) for run in results]
        draw_curves(panels["C"], lengths, colour, None if is_one else label, style, has_bands)
        draw_curves(
            panels["D"], diversities, COLOURS[2] if is_one else colour, None, style, has_bands
        )
    if optimum:
        panels["C"].axhline(optimum, color=INK, linestyle=":", linewidth=0.9, label="optimum")
    if lines := [line for line in panels["C"].lines if line.get_label() in (*methods, "optimum")]:
        panels["C"].legend(lines, [str(line.get_label()) for line in lines])
    runs = sum(min(len(results), RUNS_DRAWN) for results in methods.values())
    note = BAND_NOTE if has_bands else "median"
    several = f"{runs:,} runs: {note}" if runs > len(methods) else "Convergence"
    panels["C"].set(title=several, ylabel="best length")
    panels["D"].set(ylabel="mean diversity", ylim=(0, None))
    panels["D"].sharex(panels["C"])


def _by_method(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Group runs by their settings. A label names the method, and what sets its runs apart from
    others of that method."""
    groups: dict[Settings, list[Result]] = {}
    for result in results:
        groups.setdefault(result.settings, []).append(result)
    labelled: dict[str, list[Result]] = {}
    for settings, own in groups.items():
        siblings = [_described(other) for other in groups if other.method == settings.method]
        words = [
            f"{name}={value}"
            for name, value in _described(settings).items()
            if any(other.get(name) != value for other in siblings)
        ]
        labelled.setdefault(caption(" ".join([settings.method, *words])), []).extend(own)
    return labelled


def _described(settings: Settings) -> dict[str, object]:
    """Leave out first tours and restarts, which differ between the runs of one method."""
    names = set(SETTING_NAMES) - {
        "strategy",
        "parameters",
        "initial_tour",
        "restarts",
        "constraints",
    }
    described = {name: getattr(settings, name) for name in sorted(names)}
    source = settings.mutation and settings.mutation.digest[:8]
    return described | dict(settings.parameters) | {"source": source}
