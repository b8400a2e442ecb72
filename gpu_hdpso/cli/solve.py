"""This is the default command, which solves one instance or a data set."""

import argparse
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

from gpu_hdpso.api.loading import load_all, load_one
from gpu_hdpso.api.output import input_paths
from gpu_hdpso.api.solving import Call
from gpu_hdpso.checks import whole_number
from gpu_hdpso.cli import options
from gpu_hdpso.cli.rescue import rescuing
from gpu_hdpso.cli.terminal import log, notes, print_table, shows_bar
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import KEYWORDS, Certify
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import gap_phrase
from gpu_hdpso.search.batch_results import BatchResults
from gpu_hdpso.search.result import Interrupted
from gpu_hdpso.search.settings import MAX_SEED
from gpu_hdpso.version import __version__
from gpu_hdpso.writers import drill
from gpu_hdpso.writers.arrays import is_npz, npz_bytes
from gpu_hdpso.writers.atomic import check_writable, write_atomically
from gpu_hdpso.writers.escaping import length_text, printable
from gpu_hdpso.writers.outcome import Outcome
from gpu_hdpso.writers.output import check_format, image_kind, json_text, write_output

STOPS_SHOWN, ROUTES_SHOWN = 200, 30
FEW_STOPS = 40  # which come right after the length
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
        "Other commands, each with its own --help: sweep, report, reproduce, doctor. "
        "Exit status: 0 done, 2 bad input, 3 backend unavailable, 130 interrupted.",
        [
            "stops.csv --output route.html",
            "stops.xlsx --start Depot --open --time-limit 5",
            "stops.csv --routes 5",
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
        "--output",
        metavar="FILE",
        help="save as .csv, .xlsx, .html, .json, .geojson, .gpx, .drl or .tour; a data set as .npz",
    )
    output.add_argument(
        "--plot", metavar="FILE", help="draw the tour and its curves: .png, .svg or .pdf"
    )
    options.add_settings(parser)
    options.add_execution(parser)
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
    interruption = None
    with notes(arguments.quiet):
        runs = whole_number("runs", arguments.runs, 1, MAX_SEED)
        seeds, given = (
            range(arguments.seed, arguments.seed + runs),
            options.given(arguments, KEYWORDS),
        )
        load = load_all if is_npz(arguments.output or "") and not arguments.by else load_one
        usual = None if arguments.file is None else "edge"
        call = Call(arguments.instance, load, seeds, given, usual)
        _check_outputs(arguments, call.instances)
        if len(call.instances) > 1:
            return _run_batch(arguments, call)
        certify = arguments.certify or ("none" if arguments.file is None else "auto")
        try:
            results = call.run(shows_bar(arguments.quiet), certify)
        except Interrupted as error:
            results, interruption = error.results, error
        _deliver(arguments, Outcome(call.instances[0], results))
    if interruption:
        raise interruption
    return 0


def _run_batch(arguments: argparse.Namespace, call: Call) -> int:
    """Solves a data set or a folder into an .npz file."""
    if arguments.runs > 1 or arguments.json or arguments.plot:
        raise InputError("--runs, --json and --plot are for one instance; for many, use a sweep")
    try:
        results = call.run(shows_bar(arguments.quiet), arguments.certify or "none")
    except Interrupted as stop:
        _save_batch(arguments.output, npz_bytes(stop.results, stop.indices))
        log.warning("The file has %d results, and its `indices` say which.", len(stop.results))
        raise
    _save_batch(arguments.output, npz_bytes(results))
    print(printable(f"{arguments.output}: {BatchResults(results).summary}"))
    return 0


def _save_batch(path: str, content: bytes) -> None:
    with rescuing(path, ".npz", lambda: content):
        write_atomically(path, content)


def _check_outputs(arguments: argparse.Namespace, instances: Sequence[Instance]) -> None:
    instance = instances[0]
    read: Sequence[str | int] = input_paths(instances) or [STDIN]
    sources = [*read, arguments.stops]
    if arguments.output is not None:
        check_writable(arguments.output, sources)
        check_format(arguments.output, instance)
        is_drill = Path(arguments.output).suffix.lower() in drill.SUFFIXES
        if is_drill and not arguments.by and len({row[0] for row in instance.provenance.rows}) > 1:
            raise InputError("a machine drills tool by tool, so a drill file needs --by tool")
    if arguments.plot is not None:
        check_writable(arguments.plot, sources)
        image_kind(arguments.plot)


def _deliver(arguments: argparse.Namespace, outcome: Outcome) -> None:
    """Writes the file and then prints the result, even if writing failed, so no tour is lost."""
    try:
        if arguments.output:
            with rescuing(arguments.output, ".json", lambda: json_text(outcome).encode()):
                write_output(arguments.output, outcome)
    finally:
        if arguments.json:
            print(json_text(outcome))
        else:
            print_table(_summary(outcome))
    if arguments.plot:
        from gpu_hdpso.plots.canvas import save_figure
        from gpu_hdpso.plots.solution import solution_figure

        save_figure(solution_figure(outcome), arguments.plot)


def _summary(outcome: Outcome) -> Iterator[tuple[str, str]]:
    instance, best, optimum = outcome.instance, outcome.best, outcome.optimum
    settings = best.settings

    def gap(length: float) -> str:
        is_known = optimum and math.isfinite(length)
        return (
            f" ({gap_phrase(length, optimum)}, {length_text(optimum)})"
            if optimum and is_known
            else ""
        )

    yield (
        "Length",
        outcome.headline
        + gap(best.value)
        + (" (uses forbidden arcs)" if best.forbidden_arcs else ""),
    )
    stops = list(_route_rows(outcome))
    if instance.cities <= FEW_STOPS:
        yield from stops
    size = f"{instance.cities:,} cities" if instance.cities > 1 else "1 city"
    direction = "" if instance.symmetric else ", asymmetric"
    yield "Instance", f"{instance.name}: {size}, {instance.metric}{direction}"
    yield "Read as", instance.provenance.summary
    yield "Search", f"{settings.method} on {best.backend}, {outcome.seconds:.2f} s"
    flags = f"--seed {best.seed} --particles {best.started or settings.particles} "
    flags += f"--restarts {' '.join(map(str, best.restarts))} " if best.restarts else ""
    shortened = "; certifying then found this shorter tour" if best.from_certifying else ""
    if not best.route_names:  # each of those had a search of its own
        yield (
            "Best run",
            f"{flags}--iterations {best.iterations} (stopped: {best.stopped}{shortened})",
        )
    if len(outcome.results) > 1:
        lengths = [result.value for result in outcome.results if result.feasible]
        missing = len(outcome.results) - len(lengths)
        fault = "that break a rule" if outcome.problem.has_rules else "with forbidden arcs"
        yield "Runs", f"{len(outcome.results):,}" + (f", {missing:,} {fault}" if missing else "")
        if len(lengths) > 1:
            yield "Mean", outcome.with_unit(mean := statistics.fmean(lengths)) + gap(mean)
            if min(lengths) > 0:
                yield "Geometric mean", length_text(statistics.geometric_mean(lengths))
            yield "Median", length_text(statistics.median(lengths))
            yield "Std deviation", length_text(statistics.stdev(lengths))
            yield "Worst", length_text(max(lengths))
    if instance.cities > FEW_STOPS:
        yield from stops


def _route_rows(outcome: Outcome) -> Iterator[tuple[str, str]]:
    instance, best, rules = outcome.instance, outcome.best, outcome.problem.constraints
    if rules is None:
        yield "Open route" if outcome.problem.open else "Tour", _stops_text(instance, best.tour)
    for index, schedule in enumerate(best.schedules[:ROUTES_SHOWN]):
        times = map(rules.time_text, schedule.arrivals) if rules and rules.has_times else ()
        yield outcome.route_name(index), outcome.route_summary(index)
        yield "", _stops_text(instance, schedule.stops, list(times))
    if unshown := len(best.schedules[ROUTES_SHOWN:]):
        yield "More routes", f"{unshown:,} (--output or --json gives all)"
    if best.walk:
        more = " ... (--json gives all)" if best.walk[STOPS_SHOWN:] else ""
        yield (
            "Full walk",
            _separator(instance).join(outcome.walk_labels(best.walk[:STOPS_SHOWN])) + more,
        )


def _stops_text(instance: Instance, stops: list[int], times: Sequence[str] = ()) -> str:
    labels = [instance.label(city) for city in stops[:STOPS_SHOWN]]
    if times:
        labels = [f"{label} ({time})" for label, time in zip(labels, times, strict=False)]
    if len(stops) > STOPS_SHOWN:
        labels.append("... (--output or --json gives all)")
    return _separator(instance).join(labels)


def _separator(instance: Instance) -> str:
    return " > " if instance.names else " "
