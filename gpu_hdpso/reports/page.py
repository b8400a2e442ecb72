"""The report as one HTML file that loads nothing and runs no script."""

from __future__ import annotations

import base64
import html
from collections.abc import Sequence
from dataclasses import replace

from gpu_hdpso.plots.canvas import Figure, image_bytes
from gpu_hdpso.reports.groups import Problem
from gpu_hdpso.reports.plots import convergence_figure, distribution_figure
from gpu_hdpso.reports.presentation import SUMMARY_NOTE, TESTS_NOTE, summary_table, tests_table
from gpu_hdpso.reports.sets import DataSet
from gpu_hdpso.reports.statistics import Comparison, Summary
from gpu_hdpso.reports.tables import TextTable
from gpu_hdpso.writers.escaping import printable

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2228; background: #fff; margin: 2rem auto;
       max-width: 70rem; padding: 0 1rem }
h2 { border-bottom: 2px solid #1c2228; margin-top: 2.5rem; overflow-wrap: anywhere }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #d8dde2; padding: .25rem .6rem; text-align: left;
         white-space: nowrap }
.figure { text-align: right } .scroll { overflow-x: auto } .note { color: #56606a }
img { display: block; margin: 1rem 0; max-width: 100%; width: 58rem }
"""


def page(
    problems: Sequence[Problem], summaries: Sequence[Summary], comparisons: Sequence[Comparison]
) -> str:
    sections = (
        _section(
            problem,
            [summary for summary in summaries if summary.instance == problem.label],
            [comparison for comparison in comparisons if comparison.instance == problem.label],
        )
        for problem in problems
    )
    runs = sum(summary.runs for summary in summaries)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>gpu_hdpso report</title><style>{STYLE}</style></head><body>\n"
        f"<h1>gpu_hdpso report</h1><p>{runs:,} runs.</p>"
        f'<p class="note">{SUMMARY_NOTE} {TESTS_NOTE}</p>\n'
        f"{''.join(sections)}</body></html>\n"
    )


def _section(problem: Problem, summaries: list[Summary], comparisons: list[Comparison]) -> str:
    parts = [
        f"<h2>{html.escape(printable(problem.label))}</h2>",
        _without_instance(summary_table(summaries)).html(),
        _image(distribution_figure(problem), "The distribution of lengths for each setting"),
    ]
    if any(group.curves for group in problem.groups):
        parts.append(_image(convergence_figure(problem), "Convergence and diversity"))
    elif not isinstance(problem, DataSet):
        parts.append(
            '<p class="note">For convergence plots, run the sweep with <code>--curves</code>.</p>'
        )
    if comparisons:
        parts += ["<h3>Pairwise tests</h3>", _without_instance(tests_table(comparisons)).html()]
    return "\n".join(parts) + "\n"


def _without_instance(table: TextTable) -> TextTable:
    rows = [row[1:] for row in table.rows]
    return replace(table, header=table.header[1:], rows=rows, text_columns=table.text_columns - 1)


def _image(figure: Figure, description: str) -> str:
    encoded = base64.b64encode(image_bytes(figure, "svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{encoded}">'
