"""`report`: statistics on the results of a sweep."""

from __future__ import annotations

import textwrap
from pathlib import Path

from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import notes, print_table
from gpu_hdpso.reports.report import FORMATS, TABLES, report
from gpu_hdpso.writers.atomic import check_writable, write_atomically

BY_SUFFIX = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".html": "html", ".htm": "html"}


def run(words: list[str]) -> int:
    parser = options.Parser("report", "Summarise a sweep and test its settings against each other.")
    parser.add_argument("results", nargs="+", metavar="RESULTS.jsonl")
    parser.add_argument(
        "--format", choices=("table", *FORMATS), help="default: by --output, or a table"
    )
    parser.add_argument("--output", metavar="FILE", help="a .csv, .md, .tex or .html file")
    parser.add_argument("--table", choices=TABLES, help="only this one (CSV: default summary)")
    parser.add_argument("--each", action="store_true", help="list each instance of a set")
    arguments = parser.parse_args(words)
    kind = arguments.format or "table"
    if arguments.output is not None:
        kind = arguments.format or BY_SUFFIX.get(Path(arguments.output).suffix.lower(), "table")
        if kind == "table":
            parser.error(f"--output must end in one of {', '.join(BY_SUFFIX)}, or have a --format")
        check_writable(arguments.output, arguments.results)
    with notes(quiet=False):
        findings = report(arguments.results, each=arguments.each)
    if arguments.output is not None:
        write_atomically(
            arguments.output, findings.render(kind, arguments.table).encode("utf-8", "replace")
        )
    elif kind != "table":
        print(findings.render(kind, arguments.table), end="")
    else:
        for table in findings._tables(arguments.table):
            print_table(table.rows, table.header, table.text_columns)
            print(textwrap.fill(table.note, 100))
    return 0
