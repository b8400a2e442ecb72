"""The plot of a route shows its stops, in any script."""

from itertools import combinations

import numpy as np
import pytest
from generated import uniform
from matplotlib.backends.backend_agg import FigureCanvasAgg

from gpu_hdpso import Instance, plot, shortest_route, solve, solve_many
from gpu_hdpso.plots import fonts

AWKWARD = ["=1+1", "</script><img src=x onerror=alert(1)>", "#N/A", "@@DATA@@ $x$"]


def test_plot_returns_the_figure_and_a_notebook_can_show_it(tmp_path):
    figure = plot(solve_many("burma14", range(3), iterations=5), tmp_path / "runs.svg")
    assert len(figure.axes) == 3
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert (tmp_path / "runs.svg").read_text().count("<svg") == 1


def test_letters_get_a_font_or_a_warning(monkeypatch, caplog):
    stops = Instance.from_coordinates([(0, 0), (1, 2), (3, 1)], names=["東京", "B", "\u2ac5"])
    own = [
        font for font in fonts._installed() if font[0] == "STIXGeneral"
    ]  # which matplotlib ships
    monkeypatch.setattr(fonts, "_installed", lambda: own)
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    labels = {text.get_text()[2:]: text for text in plot(solve(stops, iterations=1)).axes[0].texts}
    assert "STIXGeneral" in labels["\u2ac5"].get_fontfamily()
    assert "No installed font has the letters 京東" in caplog.text


@pytest.fixture
def route(write):
    rows = zip(AWKWARD, ("01234", "5", "6", "7"), (0, 3, 3, 0), (0, 0, 4, 4), strict=True)
    text = "name,zip,x,y\n" + "".join(f"{name},{code},{x}km,{y}km\n" for name, code, x, y in rows)
    return shortest_route(write(text, "<b>.csv"))


def test_the_plot_numbers_the_stops_that_fit_and_shows_direction_and_units(route):
    axes = plot(route).axes[0]
    assert axes.get_xlabel() == "x (km)"
    assert axes.texts[0].get_text() == "1 =1+1"
    arrows = [line for line in axes.lines if isinstance(line.get_marker(), list)]
    stops = route.instance.coordinates[route.tour]
    for arrow, here, there in zip(arrows, stops, np.roll(stops, -1, axis=0), strict=True):
        tip = arrow._marker.get_transform().transform(arrow._marker.get_path().vertices)[0]
        assert np.sign(tip.round(6)).tolist() == np.sign(there - here).tolist()
    figure = plot(solve(uniform(200), strategy="edge", effort="quick"))
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    boxes = [text.get_window_extent(renderer).padded(-1) for text in figure.axes[0].texts]
    assert 100 < len(boxes) < 200
    assert sum(a.overlaps(b) for a, b in combinations(boxes, 2)) < 3
