"""The default command, which solves one instance or a data set."""

import argparse
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import get_args

from gpu_hdpso.api.call import Call
from gpu_hdpso.api.loading import load_one
from gpu_hdpso.api.output import input_paths
from gpu_hdpso.api.request import Loader, Unnamed
from gpu_hdpso.checks import whole_number
from gpu_hdpso.cli import options
from gpu_hdpso.cli.rescue import rescuing
from gpu_hdpso.cli.summary import summary
from gpu_hdpso.cli.terminal import notes, print_table, shows_bar
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import KEYWORDS, Certify
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.result import Interrupted, Result
from gpu_hdpso.search.settings import MAX_SEED
from gpu_hdpso.version import __version__
from gpu_hdpso.writers import drill
from gpu_hdpso.writers.arrays import is_npz
from gpu_hdpso.writers.atomic import check_writable
from gpu_hdpso.writers.line_sets import is_line_set
from gpu_hdpso.writers.outcome import Outcome

STDIN = 0
COMMON_FLAGS = {
    "--start CITY": "begin here (default: the first row)",
    "--end CITY, --open": "end there, or anywhere (default: back at the start)",
    "--time-limit SECONDS": "search for so long (default: until it has converged)",
    "--routes N": "share the stops among several routes (default: 1)",
    "--output FILE": "save as .html, .xlsx, .csv, .gpx, .geojson or .json",
}


def _parser() -> options.Parser:
    parser = options.Parser(
        "",
        "Find a short route through the places in a table, a map or a TSPLIB file.",
        "Other commands, each with its own --help: check, sweep, report, reproduce, doctor. "
        "Exit status: 0 done, 2 bad input, 3 backend unavailable, 4 a warning or a broken rule "
        "under --strict, 130 interrupted.",
        [
            "stops.csv --output route.html",
            "stops.xlsx --start Depot --open --time-limit 5",
            "stops.csv --routes 5",
            "visits.xlsx --vehicles vans.csv --demand kg --output plan.xlsx",
            "points.npy --effort quick --output tours.npz",
            "--instance eil51 --strategy ant --runs 100",
        ],
        COMMON_FLAGS,
    )
    parser.add_argument("--version", action="version", version=__version__)
    source = parser.add_argument_group("input")
    source.add_argument(
        "file",
        nargs="?",
        metavar="STOPS",
        help="a table, workbook, map or TSPLIB file, or - for stdin; runs edge and certifies it",
    )
    source.add_argument(
        "--instance",
        metavar="NAME_OR_PATH",
        help="the same, or eil51, berlin52 or burma14; runs the paper's method by default",
    )
    runs = parser.add_argument_group("runs and proofs")
    runs.add_argument(
        "--certify",
        choices=get_args(Certify),
        help="find a lower bound, or try for a proof (default: auto for a route from STOPS)",
    )
    runs.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    runs.add_argument("--runs", type=int, default=1, metavar="N", help="solve seeds S to S+N-1")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print one JSON object, not a table")
    output.add_argument(
        "--verbose", action="store_true", help="with rules, also say how the plan was found"
    )
    output.add_argument(
        "--output",
        metavar="FILE",
        help="save as .csv, .xlsx, .html, .json, .geojson, .gpx, .drl, .tour, .sol or .vroom.json; "
        "a data set's labels as .npz or .txt",
    )
    output.add_argument(
        "--plot", metavar="FILE", help="draw the tour and its curves: .png, .svg or .pdf"
    )
    cluster = parser.add_argument_group("cluster")
    cluster.add_argument(
        "--scheduler", metavar="ADDRESS", help="label a data set on this Dask cluster"
    )
    options.add_search(parser)
    options.add_problem(parser)
    options.add_execution(parser)
    options.add_messages(parser)
    options.add_reading(parser)
    return parser


def run(words: list[str]) -> int:
    parser = _parser()
    if not words:
        print(f"{parser.description}\n\ngpu-hdpso --help lists every flag.")
        return 0
    arguments = parser.parse_args(words)
    if (arguments.file is None) == (arguments.instance is None):
        parser.error("give either a file of stops, or --instance NAME_OR_PATH")
    if arguments.file is not None:
        arguments.instance = arguments.file
    with notes(arguments) as heard, ExitStack() as files:
        is_feasible = _solve(arguments, files)
    return heard.status(is_feasible)


def _solve(arguments: argparse.Namespace, files: ExitStack) -> bool:
    """Return whether the answer keeps all rules."""
    began = perf_counter()
    runs = whole_number("runs", arguments.runs, 1, MAX_SEED)
    seeds = range(arguments.seed, arguments.seed + runs)
    given = options.given(arguments, KEYWORDS)
    unnamed = Unnamed.PAPER if arguments.file is None else Unnamed.STRONGEST
    writes_lines = is_line_set(arguments.output or "")
    load: Loader = load_one
    if writes_lines or (is_npz(arguments.output or "") and not arguments.by):
        from gpu_hdpso.api.data_sets import loaded_set, open_streamed
        from gpu_hdpso.cli.label import label
        from gpu_hdpso.labels.job import Job

        data_set = open_streamed(arguments.instance, given, files)
        data_set = data_set or loaded_set(arguments.instance, given)
        loaded = getattr(data_set, "instances", ())
        if data_set.count > 1 or writes_lines:
            read = [arguments.instance, *input_paths(loaded)]
            check_writable(arguments.output, _sources(arguments, read))
            job = Job(given, arguments.seed, arguments.certify or "none", unnamed, writes_lines)
            return label(arguments, data_set, job, began)
        load = lambda *_: loaded  # noqa: E731
    if arguments.scheduler is not None:
        raise InputError("--scheduler is for a data set with --output, or for a sweep")
    call = Call(arguments.instance, load, seeds, given, unnamed, arguments.warnings)
    _check_outputs(arguments, call.instances[0])
    return _solve_one(arguments, call).feasible


def _solve_one(arguments: argparse.Namespace, call: Call) -> Result:
    """Give the best run. After Ctrl-C that is still delivered."""
    certify = arguments.certify or ("none" if arguments.file is None else "auto")
    try:
        results = call.run(shows_bar(arguments.quiet), certify)
    except Interrupted as stop:
        _deliver(arguments, Outcome(call.instances[0], stop.results))
        raise
    outcome = Outcome(call.instances[0], results)
    _deliver(arguments, outcome)
    return outcome.best


def _check_outputs(arguments: argparse.Namespace, instance: Instance) -> None:
    if arguments.output is None and arguments.plot is None:
        return
    from gpu_hdpso.writers.output import check_format, image_kind

    sources = _sources(arguments, input_paths([instance]))
    if arguments.output is not None:
        check_writable(arguments.output, sources)
        check_format(arguments.output, instance)
        is_drill = Path(arguments.output).suffix.lower() in drill.SUFFIXES
        if is_drill and not arguments.by and len({row[0] for row in instance.provenance.rows}) > 1:
            raise InputError("a machine drills tool by tool, so a drill file needs --by tool")
    if arguments.plot is not None:
        check_writable(arguments.plot, sources)
        image_kind(arguments.plot)


def _sources(arguments: argparse.Namespace, read: Sequence[str]) -> list[str | int | None]:
    """List the inputs, which no output may replace."""
    stdin = [STDIN] if arguments.instance == "-" else []
    return [*read, *stdin, arguments.stops, *_side_files(arguments)]


def _side_files(arguments: argparse.Namespace) -> list[str]:
    """Give the tables of vehicles and of shipments, each with and without the name of a sheet."""
    named = filter(None, (arguments.vehicles, arguments.shipments))
    return [path for name in named for path in (name, re.split("[:#](?=[^:#]*$)", name)[0])]


def _deliver(arguments: argparse.Namespace, outcome: Outcome) -> None:
    """Write the file and then print the result, even if writing failed, so no tour is lost."""
    if arguments.output or arguments.json:  # the table alone needs none of the writers
        from gpu_hdpso.writers.output import json_text, write_output
    try:
        if arguments.output:
            with rescuing(arguments.output, ".json", lambda: json_text(outcome).encode()):
                write_output(arguments.output, outcome)
    finally:
        if arguments.json:
            print(json_text(outcome))
        else:
            print_table(summary(outcome, arguments.verbose))
    if arguments.plot:
        from gpu_hdpso.plots.canvas import save_figure
        from gpu_hdpso.plots.solution import solution_figure

        save_figure(solution_figure(outcome), arguments.plot)
