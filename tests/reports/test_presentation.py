"""A report fits the screen, and says only what its runs can show."""

from itertools import combinations

import pandas
from matplotlib.backends.backend_agg import FigureCanvasAgg

from gpu_hdpso import report


def test_a_table_fits_80_columns_and_says_once_what_is_shared(twelve, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    findings = report(twelve)
    text = findings.render("table")
    assert text == cli("report", twelve)[1]
    assert max(map(len, text.splitlines())) <= 80
    for rendered in (text, *map(findings.render, ("markdown", "latex", "html"))):
        assert rendered.count("iterations=7") == 1
    assert "iterations=7" in findings.summaries[0].setting  # programs and CSV keep whole labels


def test_no_labels_overlap_in_the_diagram(twelve):
    figure = report(twelve).plot()
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    boxes = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
    assert figure.get_figwidth() < 8
    assert len(boxes) == 13
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_flag_names_three_places_and_counts_the_rest():
    frame = pandas.DataFrame({"instance": "eil51", "solver": list("abcdefg"), "length": 400})
    assert report(frame).flags[0].endswith("a on eil51, b on eil51, c on eil51 and 4 more.")


def test_ranks_are_not_tested_on_one_instance():
    frame = pandas.DataFrame({"instance": "a", "solver": ["x", "y"], "length": [1, 2]})
    assert report(frame).ranking.mean_ranks == [1, 2]
    assert not report(frame).ranking.differences
