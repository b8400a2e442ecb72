"""Write the report as one HTML file that loads nothing and runs no script."""

import base64
import html
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from gpu_hdpso.errors import InputError
from gpu_hdpso.plots.canvas import Figure, image_bytes
from gpu_hdpso.reports.analysis.effort import RunLengths
from gpu_hdpso.reports.analysis.ranking import Ranking
from gpu_hdpso.reports.analysis.sets import DataSet
from gpu_hdpso.reports.output import plots, progress_plots
from gpu_hdpso.reports.output.tables import TextTable
from gpu_hdpso.reports.runs.groups import ProblemRuns
from gpu_hdpso.writers.escaping import printable

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2228; background: #fff; margin: 2rem auto;
       max-width: 70rem; padding: 0 1rem }
h2 { border-bottom: 2px solid #1c2228; margin-top: 2.5rem; overflow-wrap: anywhere }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #d8dde2; padding: .25rem .6rem; text-align: left }
td { white-space: nowrap }
.figure { text-align: right } .scroll { overflow-x: auto } .note { color: #56606a }
.flag { background: #fff3e0; border-left: 4px solid #d55e00; padding: .5rem;
        overflow-wrap: anywhere }
img { margin: 1rem 1rem 0 0; max-width: 100%; vertical-align: top; width: 30rem }
"""


def page(
    problems: Sequence[ProblemRuns],
    run_lengths: Sequence[Sequence[RunLengths]],
    ranking: Ranking,
    tables: Mapping[str, TextTable],
    flags: Sequence[str],
    notes: Sequence[str],
) -> str:
    """Each of the given tables comes with its plots."""
    parts = [_tagged("p", flag, "flag") for flag in flags] + [_tagged("p", note) for note in notes]
    for table in tables.values():
        if not table.sectioned:
            parts += [_tagged("h2", table.title), table.html(), _tagged("p", table.note, "note")]
    if "ranks" in tables and ranking.differences:
        parts.append(_image(plots.critical_difference_figure(ranking), "Critical differences"))
    if "effort" in tables:
        parts += _progress(problems)
    sections = {name: table.sections() for name, table in tables.items() if table.sectioned}
    for problem, lengths in zip(problems, run_lengths, strict=True):
        own = {
            name: found[problem.label] for name, found in sections.items() if problem.label in found
        }
        parts += _section(problem, lengths, own)
    parts += [_tagged("p", f"{t.title}. {t.note}", "note") for t in tables.values() if t.sectioned]
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>gpu_hdpso report</title><style>{STYLE}</style></head><body>\n"
        f"<h1>gpu_hdpso report</h1>\n{body}\n</body></html>\n"
    )


def _progress(problems: Sequence[ProblemRuns]) -> Iterator[str]:
    for against, figure, description in (
        ("evaluations", progress_plots.convergence_figure, "Convergence against evaluations"),
        ("seconds", progress_plots.targets_figure, "The share of targets reached, against seconds"),
    ):
        drawn, left_out = progress_plots.settings_with(problems, against)
        with suppress(InputError):  # the settings have no instance in common
            if drawn:
                yield _image(figure(problems, against), description)
            if drawn and left_out:
                yield _tagged("p", progress_plots.left_out_note(left_out, against), "note")


def _section(
    problem: ProblemRuns, lengths: Sequence[RunLengths], tables: Mapping[str, TextTable]
) -> Iterator[str]:
    if tables:
        yield _tagged("h2", problem.label)
    for name, table in tables.items():
        yield _tagged("h3", table.title) + table.html()
        if name == "effort" and (figure := plots.run_length_figure(lengths)):
            yield _image(figure, "The share of runs within the target, against iterations")
        if name != "summary":
            continue
        yield _image(
            plots.distribution_figure(problem), "The distribution of lengths for each setting"
        )
        if any(group.curves for group in problem.groups):
            yield _image(plots.curves_figure(problem), "Convergence and diversity")
        elif not isinstance(problem, DataSet):
            yield _tagged("p", "For plots of diversity, run the sweep with --curves.", "note")


def _tagged(tag: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{tag}{attribute}>{html.escape(printable(text))}</{tag}>"


def _image(figure: Figure, description: str) -> str:
    encoded = base64.b64encode(image_bytes(figure, "svg")).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{encoded}">'
