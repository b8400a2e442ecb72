"""The default command, which solves one instance or a data set."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from gpu_hdpso.api.call import Call
from gpu_hdpso.api.loading import load_all, load_one
from gpu_hdpso.api.output import input_paths
from gpu_hdpso.api.request import Unnamed
from gpu_hdpso.checks import whole_number
from gpu_hdpso.cli import options
from gpu_hdpso.cli.rescue import rescuing
from gpu_hdpso.cli.summary import summary
from gpu_hdpso.cli.terminal import notes, print_table, shows_bar
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import KEYWORDS, Certify
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.search.batch_results import BatchResults
from gpu_hdpso.search.result import Interrupted, Result
from gpu_hdpso.search.settings import MAX_SEED
from gpu_hdpso.version import __version__
from gpu_hdpso.warning import WarningText, announce
from gpu_hdpso.writers import drill
from gpu_hdpso.writers.arrays import is_npz, npz_bytes
from gpu_hdpso.writers.atomic import check_writable, write_atomically
from gpu_hdpso.writers.escaping import printable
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
        "a data set as .npz",
    )
    output.add_argument(
        "--plot", metavar="FILE", help="draw the tour and its curves: .png, .svg or .pdf"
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
    with notes(arguments) as heard:
        runs = whole_number("runs", arguments.runs, 1, MAX_SEED)
        seeds = range(arguments.seed, arguments.seed + runs)
        given = options.given(arguments, KEYWORDS)
        load = load_all if is_npz(arguments.output or "") and not arguments.by else load_one
        unnamed = Unnamed.PAPER if arguments.file is None else Unnamed.STRONGEST
        call = Call(arguments.instance, load, seeds, given, unnamed, arguments.warnings)
        _check_outputs(arguments, call.instances)
        solve = _solve_batch if len(call.instances) > 1 else _solve_one
        answers = solve(arguments, call)
    return heard.status(is_feasible=all(result.feasible for result in answers))


def _solve_one(arguments: argparse.Namespace, call: Call) -> list[Result]:
    """Give the best run. After Ctrl-C that is still delivered."""
    certify = arguments.certify or ("none" if arguments.file is None else "auto")
    try:
        results = call.run(shows_bar(arguments.quiet), certify)
    except Interrupted as stop:
        _deliver(arguments, Outcome(call.instances[0], stop.results))
        raise
    outcome = Outcome(call.instances[0], results)
    _deliver(arguments, outcome)
    return [outcome.best]


def _solve_batch(arguments: argparse.Namespace, call: Call) -> list[Result]:
    """Solve a data set or a folder into an .npz file."""
    if arguments.runs > 1 or arguments.json or arguments.plot:
        raise InputError("--runs, --json and --plot are for one instance; for many, use a sweep")
    try:
        results = call.run(shows_bar(arguments.quiet), arguments.certify or "none")
    except Interrupted as stop:
        _save_batch(arguments.output, npz_bytes(stop.results, stop.indices))
        text = f"The file has {len(stop.results)} results, and its `indices` say which."
        announce(WarningText(text, "output"))
        raise
    _save_batch(arguments.output, npz_bytes(results))
    print(printable(f"{arguments.output}: {BatchResults(results).summary}"))
    return results


def _save_batch(path: str, content: bytes) -> None:
    with rescuing(path, ".npz", lambda: content):
        write_atomically(path, content)


def _check_outputs(arguments: argparse.Namespace, instances: Sequence[Instance]) -> None:
    if arguments.output is None and arguments.plot is None:
        return
    from gpu_hdpso.writers.output import check_format, image_kind

    instance = instances[0]
    read: Sequence[str | int] = input_paths(instances) or [STDIN]
    sources = [*read, arguments.stops, *_side_files(arguments)]
    if arguments.output is not None:
        check_writable(arguments.output, sources)
        check_format(arguments.output, instance)
        is_drill = Path(arguments.output).suffix.lower() in drill.SUFFIXES
        if is_drill and not arguments.by and len({row[0] for row in instance.provenance.rows}) > 1:
            raise InputError("a machine drills tool by tool, so a drill file needs --by tool")
    if arguments.plot is not None:
        check_writable(arguments.plot, sources)
        image_kind(arguments.plot)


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
