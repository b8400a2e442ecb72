"""The default command: solve one instance."""

import argparse
import math
import statistics
from collections.abc import Iterator

from gpu_hdpso.api.loading import load_one
from gpu_hdpso.api.request import make_requests
from gpu_hdpso.api.result_warnings import warn_about_route
from gpu_hdpso.api.solving import run_request
from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import log, notes, print_table, shows_bar
from gpu_hdpso.keywords import KEYWORDS
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import gap_phrase
from gpu_hdpso.search.result import Interrupted
from gpu_hdpso.search.settings import MAX_SEED, whole_number
from gpu_hdpso.version import __version__
from gpu_hdpso.writers.atomic import check_writable
from gpu_hdpso.writers.escaping import length_text
from gpu_hdpso.writers.outcome import Outcome
from gpu_hdpso.writers.output import check_format, image_kind, json_text, write_output

STOPS_SHOWN = 200
STDIN = 0


def _parser() -> options.Parser:
    parser = options.Parser(
        "",
        "Find a short tour with a particle swarm, on a GPU or on CPU cores.",
        "Other commands, each with its own --help: sweep, report, reproduce, doctor. "
        "Exit status: 0 done, 2 bad input, 3 backend unavailable, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    parser.add_argument(
        "--instance",
        required=True,
        metavar="NAME_OR_PATH",
        help="eil51, berlin52, burma14, a TSPLIB file, table, workbook or map, or - for stdin",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--runs", type=int, default=1, metavar="N", help="solve seeds S to S+N-1")
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")
    parser.add_argument(
        "--output", metavar="FILE", help="save as .tour, .csv, .json, .geojson or .gpx"
    )
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the tour and its curves: .png, .svg or .pdf"
    )
    options.add_settings(parser)
    options.add_execution(parser)
    options.add_reading(parser)
    return parser


def run(words: list[str]) -> int:
    arguments = _parser().parse_args(words)
    interruption = None
    with notes(arguments.quiet):
        runs = whole_number("runs", arguments.runs, 1, MAX_SEED)
        seeds, given = (
            range(arguments.seed, arguments.seed + runs),
            options.given(arguments, KEYWORDS),
        )
        (request,) = make_requests(arguments.instance, load_one, seeds, [given])
        _check_outputs(arguments, instance := request.instances[0])
        try:
            results = run_request(request, shows_bar(arguments.quiet))
        except Interrupted as error:
            results, interruption = error.results, error
        if arguments.strategy is None and request.settings[0].algorithm == "hdpso":
            log.info("This is the paper's nearest strategy; --strategy edge gives shorter tours.")
        _deliver(arguments, Outcome(instance, results))
    if interruption:
        raise interruption
    return 0


def _check_outputs(arguments: argparse.Namespace, instance: Instance) -> None:
    source = instance.origin.path or STDIN
    if arguments.output is not None:
        check_writable(arguments.output, [source])
        check_format(arguments.output, instance)
    if arguments.plot is not None:
        check_writable(arguments.plot, [source])
        image_kind(arguments.plot)


def _deliver(arguments: argparse.Namespace, outcome: Outcome) -> None:
    """Writes the file and then prints the result, even if writing failed, so no tour is lost."""
    try:
        if arguments.output:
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
    warn_about_route(outcome.instance, outcome.results)


def _summary(outcome: Outcome) -> Iterator[tuple[str, str]]:
    instance, best, optimum = outcome.instance, outcome.best, outcome.optimum
    settings, unit = best.settings, " km" if instance.metric == "haversine" else ""

    def with_gap(length: float) -> str:
        gap = (
            f" ({gap_phrase(length, optimum)}, {length_text(optimum)})"
            if optimum and math.isfinite(length)
            else ""
        )
        return length_text(length) + unit + gap

    size = f"{instance.cities:,} cities" if instance.cities > 1 else "1 city"
    direction = "" if instance.symmetric else ", asymmetric"
    yield "Instance", f"{instance.name}: {size}, {instance.metric}{direction}"
    yield "Read as", instance.origin.summary
    yield "Search", f"{settings.method} on {best.backend}, {outcome.seconds:.2f} s"
    yield (
        "Best run",
        (
            f"--seed {best.seed} --particles {best.started or settings.particles} "
            + (f"--restarts {' '.join(map(str, best.restarts))} " if best.restarts else "")
            + f"--iterations {best.iterations} (stopped: {best.stopped})"
        ),
    )
    yield (
        "Length",
        with_gap(best.length) + (" (uses forbidden arcs)" if best.forbidden_arcs else ""),
    )
    if len(outcome.results) > 1:
        lengths = [result.length for result in outcome.results if not result.forbidden_arcs]
        missing = len(outcome.results) - len(lengths)
        yield (
            "Runs",
            f"{len(outcome.results):,}" + (f", {missing:,} with forbidden arcs" if missing else ""),
        )
        if len(lengths) > 1:
            yield "Mean", with_gap(statistics.fmean(lengths))
            if min(lengths) > 0:
                yield "Geometric mean", length_text(statistics.geometric_mean(lengths))
            yield "Median", length_text(statistics.median(lengths))
            yield "Std deviation", length_text(statistics.stdev(lengths))
            yield "Worst", length_text(max(lengths))
    yield "Open route" if settings.open else "Tour", _stops_text(instance, best.tour)
    if best.walk:
        yield "Full walk", _stops_text(instance, best.walk)


def _stops_text(instance: Instance, stops: list[int]) -> str:
    labels = [instance.label(city) for city in stops[:STOPS_SHOWN]]
    if len(stops) > STOPS_SHOWN:
        labels.append("... (--output or --json gives all)")
    return (" > " if instance.names else " ").join(labels)
