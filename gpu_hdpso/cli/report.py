"""The command `report`, which gives statistics on the results of a sweep."""

import argparse
from pathlib import Path

from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import notes
from gpu_hdpso.reports.report import FORMATS, PLOTS, TABLES, Report, log_flags, read_report
from gpu_hdpso.reports.runs.courses import EFFORTS
from gpu_hdpso.writers.atomic import check_writable, write_atomically

BY_SUFFIX = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".html": "html", ".htm": "html"}


def run(words: list[str]) -> int:
    parser = options.Parser(
        "report",
        "Summarise a sweep and test its settings against each other.",
        "Warnings about the runs stand at the top of every format but CSV.",
        [
            "runs.jsonl",
            "runs.jsonl theirs.csv --output report.html --plot ranks.pdf",
            "runs.jsonl --plot gaps.pdf --kind convergence --against seconds",
            "runs.jsonl --control nearest --table means --output table.tex",
        ],
    )
    parser.add_argument(
        "results",
        nargs="+",
        metavar="RESULTS",
        help="a sweep's file, or a CSV of instance, solver and length",
    )
    output = parser.add_argument_group("output")
    output.add_argument("--format", choices=FORMATS, help="default: by --output, or a table")
    output.add_argument("--output", metavar="FILE", help="a .csv, .md, .tex or .html file")
    content = parser.add_argument_group("content")
    content.add_argument("--table", choices=TABLES, help="only this one (CSV: default summary)")
    content.add_argument("--control", metavar="SETTING", help="test the others against this one")
    content.add_argument("--each", action="store_true", help="list each instance of a set")
    content.add_argument(
        "--within",
        type=float,
        default=0.0,
        metavar="PERCENT",
        help="measure effort to this far above the goal",
    )
    output.add_argument("--plot", metavar="FILE", help="draw all settings: .png, .svg or .pdf")
    output.add_argument("--kind", choices=PLOTS, help="of the plot (default: ranks)")
    output.add_argument("--against", choices=EFFORTS, help="its effort (default: evaluations)")
    output.add_argument("--ioh", metavar="FOLDER", help="export the runs in IOHprofiler's format")
    arguments = parser.parse_args(words)
    kind = arguments.format or "table"
    if arguments.output is not None:
        kind = arguments.format or BY_SUFFIX.get(Path(arguments.output).suffix.lower(), "table")
        if kind == "table" and not arguments.format:
            parser.error(f"--output must end in one of {', '.join(BY_SUFFIX)}, or have a --format")
        check_writable(arguments.output, arguments.results)
    if arguments.plot is not None:
        check_writable(arguments.plot, arguments.results)
    elif arguments.kind or arguments.against:
        parser.error("--kind and --against need --plot FILE")
    if arguments.against and not arguments.kind:
        arguments.kind = "convergence"  # ranks have no effort
    with notes(arguments):
        findings = read_report(
            arguments.results, arguments.each, arguments.within, arguments.control
        )
        if arguments.output is not None or kind == "csv":  # otherwise the report opens with them
            log_flags(findings)
        if arguments.plot is not None:
            findings.plot(arguments.plot, **options.given(arguments, ("kind", "against")))
        if arguments.ioh is not None:
            findings.export_ioh(arguments.ioh)
        _deliver(findings, kind, arguments)
    return 0


def _deliver(findings: Report, kind: str, arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        write_atomically(
            arguments.output, findings.render(kind, arguments.table).encode("utf-8", "replace")
        )
    else:
        print(findings.render(kind, arguments.table), end="")
