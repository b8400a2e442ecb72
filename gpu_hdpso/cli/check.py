"""The command `check`, which judges anyone's routes."""

import argparse
import json
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from gpu_hdpso.api.checking import Checked, check_file
from gpu_hdpso.api.data_sets import open_streamed
from gpu_hdpso.cli import options
from gpu_hdpso.cli.summary import ROUTES_SHOWN, gap_remark, stops_text, unserved_rows
from gpu_hdpso.cli.terminal import notes, print_table
from gpu_hdpso.errors import SeveralInstances
from gpu_hdpso.keywords import KEYWORDS, PROBLEM_KEYWORDS
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.schedule import violation_text
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.warning import WarningText, announce
from gpu_hdpso.writers.as_read import read_as
from gpu_hdpso.writers.escaping import length_text
from gpu_hdpso.writers.outcome import json_length, optimum_of, route_name, route_summary, value_text
from gpu_hdpso.writers.output import solution_keys

FAULTS_SHOWN = 30
SOLVING_FLAGS = ("seed", "runs", "certify", "output", "plot")


def run(words: list[str]) -> int:
    parser = options.Parser(
        "check",
        "Measure routes through the places in FILE, and list the rules that they break. Give the "
        "flags that say what is asked, as for solving. If FILE is a data set, score its "
        "labels.",
        "Exit status: 0 done, 2 bad input, and with --strict 4 for a warning or a broken rule.",
        [
            "stops.csv route.gpx",
            "stops.csv plan.xlsx --routes 3 --demand kg --capacity 500 --strict",
            "cvrp100.npz labels.npz",
        ],
    )
    parser.add_argument("file", metavar="FILE", help="the stops, in any form that can be solved")
    parser.add_argument(
        "plan",
        metavar="ROUTES",
        help="any file that --output writes, a VRPLIB solution, a list of numbers, or labels",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")
    options.add_problem(parser)
    options.add_reading(parser)
    options.add_messages(parser)
    with options.hidden(parser):  # so that a solve's command can be used as it stands
        options.add_search(parser)
        options.add_execution(parser)
        for name in SOLVING_FLAGS:
            parser.add_argument(options.flag(name))
        parser.add_argument("--verbose", action="store_true")
    arguments = parser.parse_args(words)

    with notes(arguments) as heard:
        about_search = [
            name for name in (*KEYWORDS, *SOLVING_FLAGS) if name not in PROBLEM_KEYWORDS
        ]
        unused = [
            WarningText(
                f"{options.flag(name)} has no effect, since nothing is solved.", "no-effect"
            )
            for name in options.given(arguments, about_search)
        ]
        announce(*unused)
        asked = options.given(arguments, PROBLEM_KEYWORDS)
        try:
            checked = _check_one(arguments, asked)
        except SeveralInstances:
            from gpu_hdpso.cli.label import check_labels

            return heard.status(check_labels(arguments, asked, [*arguments.warnings, *unused]))
    if arguments.json:
        warnings = [*arguments.warnings, *unused, *checked.warnings]
        print(_json_text(checked._replace(warnings=warnings)))
    else:
        print_table(_summary(checked.problem, checked.solution))
    return heard.status(is_feasible=checked.solution.feasible)


def _check_one(arguments: argparse.Namespace, asked: dict[str, Any]) -> Checked:
    with ExitStack() as files:
        if open_streamed(arguments.file, asked, files):  # which may be too large to load
            raise SeveralInstances
    return check_file(arguments.file, arguments.plan, asked)


def _json_text(checked: Checked) -> str:
    problem, solution, warnings = checked
    optimum = optimum_of(problem)
    document = {
        "instance": problem.instance.name,
        "unit": problem.instance.unit,
        "value": json_length(solution.value),
        "length": json_length(solution.length),
        "optimum": optimum and json_length(optimum),
        **solution_keys(problem, solution),
        "warnings": warnings,
        "warning_codes": [warning.code for warning in warnings],
    }
    return json.dumps(document, allow_nan=False)


def _summary(problem: Problem, solution: Solution) -> Iterator[tuple[str, str]]:
    instance = problem.instance

    def with_unit(length: float) -> str:
        return length_text(length) + (f" {instance.unit}" if instance.unit else "")

    count = len(solution.routes)
    if solution.feasible:
        gap = gap_remark(optimum_of(problem), solution.value)
        is_count = problem.objective == "vehicles"
        plain = f"{solution.value:,.0f} vehicle(s)" if is_count else with_unit(solution.value)
        yield (
            "Value",
            f"{value_text(problem, solution.value) or plain}{gap}, and all rules are kept",
        )
    else:
        yield "Value", "none. NOT ALL RULES ARE KEPT"
    yield (
        "Length",
        f"{with_unit(solution.length)} in {count:,} {'route' if count == 1 else 'routes'}",
    )

    faults = [violation_text(one, instance, problem.constraints) for one in solution.violations]
    faults += [
        f"there is no arc from {instance.label(a)} to {instance.label(b)}"
        for a, b in solution.forbidden_arcs
    ]
    for index, fault in enumerate(faults[:FAULTS_SHOWN]):
        yield "" if index else "Broken", fault
    if unshown := len(faults[FAULTS_SHOWN:]):
        yield "", f"and {unshown:,} more (--json gives all)"

    for index, schedule in enumerate(solution.schedules[:ROUTES_SHOWN]):
        name = route_name(problem, index, solution.vehicles[index])
        yield name, route_summary(problem, schedule, with_unit(schedule.length))
        yield "", stops_text(problem, schedule.stops, schedule.arrivals)
    if unshown := len(solution.schedules[ROUTES_SHOWN:]):
        yield "More routes", f"{unshown:,} (--json gives all)"
    if solution.feasible:
        yield from unserved_rows(instance, problem.unserved_reasons(solution))
    yield from problem.description()
    yield "Read as", read_as(problem)
