"""Where the words and marks of a report's tables and figures end up."""

import re
from itertools import combinations

import numpy as np
import pytest
from helpers import TESTS
from matplotlib.backends.backend_agg import FigureCanvasAgg

from gpu_hdpso import report
from gpu_hdpso.reports.output import plots, presentation
from gpu_hdpso.reports.output.latex import latex_table
from gpu_hdpso.reports.output.tables import TextTable

STORED = TESTS / "data/results_v2.jsonl"


def drawn_boxes(figure, artists):
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    return [artist.get_window_extent(renderer) for artist in artists]


def lies_in(inner, outer):
    return all(outer.padded(1).contains(*corner) for corner in inner.corners())


def imported(write, table, name="solver {}"):
    lines = (f"place{i},{name.format(j)},{x}\n" for (i, j), x in np.ndenumerate(table))
    return report(write("instance,solver,length\n" + "".join(lines), "runs.csv"))


@pytest.mark.parametrize("count", [2, 5, 12])
@pytest.mark.parametrize("name", ["{}", "{} " + "long name " * 9])
def test_the_critical_difference_diagram_is_readable(write, count, name):
    findings = imported(write, np.tile(100 + np.arange(count), (8, 1)), name)
    figure = findings.plot()
    (axes,) = figure.axes
    boxes = drawn_boxes(figure, axes.texts)
    assert len(boxes) == count + 1
    assert all(lies_in(box, figure.bbox) for box in boxes)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert axes.get_xticks().tolist() == list(range(1, count + 1))
    leaders = axes.lines[:count]
    bars = axes.lines[count:-1]
    scale = axes.lines[-1]
    difference = findings.ranking.critical_difference
    assert scale.get_xdata().tolist() == [1, 1 + difference]
    depths = [line.get_ydata()[-1] for line in leaders]
    assert np.diff(depths) == pytest.approx(1)
    assert all(box.x1 < axes.bbox.x0 for box in boxes[:count])  # clear of every line
    for rank, (line, text) in enumerate(zip(leaders, axes.texts, strict=False), 1):
        x, y = line.get_xydata()[-1]
        assert line.get_xydata()[0].tolist() == [rank, 0]
        assert f"({rank}.00)" in text.get_text()
        assert x == axes.get_xlim()[0] < 1
        assert text.get_position()[1] == y
    assert axes.get_xlim()[1] > max(count, 1 + difference)
    assert 1 <= scale.get_ydata()[0] - max(depths) < 2
    assert 0 < axes.get_ylim()[0] - scale.get_ydata()[0] < 1
    assert axes.get_ylim()[1] == 0
    reach = int(difference)
    assert [bar.get_xdata().tolist() for bar in bars] == [
        [first, first + reach] for first in range(1, count - reach + 1) if reach
    ]
    assert np.diff([0, *(bar.get_ydata()[0] for bar in bars)]) == pytest.approx(0.5, abs=0.1)
    assert all(min(depths) - bar.get_ydata()[0] >= 1 for bar in bars)


def test_the_distribution_shows_each_settings_range_quartiles_and_median():
    problem = report(STORED)._problems[0]
    figure = plots.distribution_figure(problem)
    (axes,) = figure.axes
    *labels, legend, frame = drawn_boxes(figure, [*axes.texts, axes.get_legend(), axes])
    assert legend.y0 >= frame.y1 - 1
    assert lies_in(legend, figure.bbox)
    assert all(lies_in(label, frame) for label in labels)
    spans = [c for c in axes.collections if hasattr(c, "get_segments")]
    for row, group in enumerate(problem.groups):
        lengths = np.sort(group.lengths)
        whole, middle = spans[row].get_segments()
        assert whole.tolist() == [[lengths[0], row], [lengths[-1], row]]
        assert middle[:, 0] == pytest.approx(np.percentile(lengths, [25, 75]))
        assert axes.lines[row].get_xydata().tolist() == [[np.median(lengths), row]]
        assert row - 0.5 < axes.texts[row].get_position()[1] < row - 0.2
    assert axes.lines[-1].get_xdata()[0] == 426
    assert axes.yaxis_inverted()


def test_convergence_is_scaled_to_what_follows_the_first_tenth():
    problem = report(STORED)._problems[0]
    for group in problem.groups:
        group.curves = [np.array([[1, 9, 10, 100], [9000, 5000, 600, 500], [1, 0.5, 0.2, 0.1]])]
    convergence, diversity = plots.curves_figure(problem).axes
    assert convergence.get_ylim() == (497, 600)
    assert diversity.get_ylim()[0] == 0
    assert convergence.lines[0].get_ydata()[-1] == 500
    assert diversity.lines[0].get_ydata()[-1] == 0.1


def test_the_run_length_curve_rises_at_each_success():
    (lengths, *_), *_ = report(STORED)._run_lengths
    lengths = type(lengths)(lengths.effort, np.array([8, 2, np.inf, 2.0]), 20)
    (axes,) = plots.run_length_figure([lengths]).axes
    assert axes.lines[0].get_xydata().tolist() == [[1, 0], [2, 50], [8, 75], [20, 75]]
    assert axes.get_ylim()[0] < 0
    assert 100 < axes.get_ylim()[1] < 110


@pytest.mark.parametrize(
    ("room", "panels"),
    [
        (200, [[50, 10, 10, 10]]),
        (80, [[42, 10, 10, 10]]),  # the words take what the figures leave
        (60, [[22, 10, 10, 10]]),
        (50, [[18, 10, 10], [18, 10]]),  # but at least two fifths, less the gap
        (40, [[16, 10, 10], [16, 10]]),
        (39, [[16, 10]] * 3),
    ],
)
def test_a_wide_table_is_cut_into_panels(room, panels):
    table = TextTable("", ["Name", "a", "b", "c"], [["x" * 50, *["1" * 10] * 3]], 1)
    assert [widths for _, widths in table.panels(room)] == panels


def test_a_latex_page_counts_headings_and_wrapped_lines():
    def tabulars(rows):
        text = latex_table(TextTable("", ["Place", "Name", "n"], rows, 2, sectioned=True))
        return [part.count(" & 7") for part in text.split("begin{tabular}")[1:]]

    assert tabulars([["here", "a", "7"]] * 50) == [43, 7]
    assert tabulars([[str(row), "a", "7"] for row in range(30)]) == [22, 8]
    assert tabulars([["here", "word " * 20, "7"]] * 30) == [21, 9]


def test_latex_columns_are_as_wide_as_their_words():
    text = latex_table(TextTable("", ["Place", "Name", "n"], [["p", "x" * 10, "7"]], 2, "", True))
    assert re.findall(r"p\{([\d.]+)pt", text) == ["47", "51.7"]
    assert "pt}r@{}}" in text


def test_each_instance_heads_its_own_rows():
    page = report(STORED).render("html")
    assert re.findall("<h3>(.*?)<", page)[:3] == [
        "Summary",
        "Pairwise tests",
        "Effort to the target",
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [(999_999.4, "999999"), (1_234_567.8, "1234568"), (2e15, "2e+15"), (0.12345678, "0.123457")],
)
def test_figures_keep_their_whole_digits(value, text):
    assert presentation.figure_text(value) == text
