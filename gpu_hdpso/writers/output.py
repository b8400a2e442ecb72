"""Write a solve's results as a TSPLIB tour, CSV, JSON, a workbook, a page or a map file."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import gap_percent
from gpu_hdpso.problem.own_columns import PASSING, ROW_COLUMN, given_columns
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.solution import Solution
from gpu_hdpso.readers.formats.tsplib import node_rows
from gpu_hdpso.search.mutation import Mutation
from gpu_hdpso.search.result import Result
from gpu_hdpso.version import __version__
from gpu_hdpso.writers import drill
from gpu_hdpso.writers.arrays import npz_bytes
from gpu_hdpso.writers.as_read import read_as
from gpu_hdpso.writers.atomic import write_atomically
from gpu_hdpso.writers.escaping import printable, spreadsheet_text
from gpu_hdpso.writers.maps import geojson_text, gpx_text
from gpu_hdpso.writers.outcome import Outcome, json_length
from gpu_hdpso.writers.route_page import page_text
from gpu_hdpso.writers.solutions import vroom_text, vrplib_text
from gpu_hdpso.writers.table import rule_columns
from gpu_hdpso.writers.workbook import workbook_bytes


def _replay(result: Result) -> dict[str, Any]:
    """JSON cannot hold a Mutation, so its file or its name stands for it."""
    keywords = result.replay
    mutation = keywords["strategy"]
    if isinstance(mutation, Mutation):
        keywords["strategy"] = mutation.path or mutation.name
    return keywords


def _plain(value: Any) -> Any:
    """A replay's stops may be an array or a path, and a network's nodes may be anything."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def solution_keys(problem: Problem, solution: Solution) -> dict[str, Any]:
    """Give the keys of JSON about routes. Those that only rules fill are null without them."""
    rules = problem.constraints
    timed = solution.schedules if rules and rules.has_times else ()
    return {
        "feasible": solution.feasible,
        "routes": solution.routes,
        "vehicles": solution.vehicles,
        "vehicle_names": _vehicle_names(problem, solution),
        "unserved": solution.unserved,
        "unserved_reasons": list(problem.unserved_reasons(solution).values()),
        "route_lengths": list(map(json_length, solution.route_lengths)),
        "objective": rules.objective if rules else "total",
        "loads": [one.load for one in solution.schedules if one.load is not None] or None,
        "arrivals": [list(map(json_length, one.arrivals)) for one in timed] or None,
        "waits": [list(map(json_length, one.waits)) for one in timed] or None,
        "departures": [json_length(one.departure or 0.0) for one in timed] or None,
        "breaks": [one.break_begins for one in timed] if _has_breaks(problem) else None,
        "route_ends": [json_length(one.ends) for one in timed] or None,
        "time_unit_seconds": rules and rules.unit_seconds,
        "violations": [
            one._asdict() | {"amount": json_length(float(one.amount))}
            for one in solution.violations
        ],
        "forbidden_arcs": solution.forbidden_arcs,
    }


def _vehicle_names(problem: Problem, solution: Solution) -> list[str] | None:
    has_names = any(vehicle.name for vehicle in problem.vehicles)
    return list(map(problem.fleet.name, solution.vehicles)) if has_names else None


def _has_breaks(problem: Problem) -> bool:
    return any(vehicle.break_ for vehicle in problem.vehicles)


def json_text(outcome: Outcome) -> str:
    instance = outcome.instance
    best = outcome.best
    optimum = outcome.optimum
    problem = outcome.problem
    has_gap = optimum is not None and best.feasible
    return json.dumps(
        {
            "instance": instance.name,
            "cities": instance.cities,
            "metric": instance.metric,
            "read_as": read_as(problem),
            "warnings": best.warnings,
            "warning_codes": [warning.code for warning in best.warnings],
            "backend": best.backend,
            "algorithm": best.settings.algorithm,
            "strategy": best.settings.method,
            "rules_revision": best.rules_revision,
            "open": outcome.problem.open,
            "seconds": outcome.seconds,
            "length": json_length(best.length),
            "value": json_length(best.value),
            "unit": instance.unit,
            "lower_bound": None if best.lower_bound is None else json_length(best.lower_bound),
            "optimal": best.optimal,
            "proved_infeasible": best.lower_bound == math.inf,
            "tour": best.tour,
            "labels": [instance.label(city) for city in best.tour],
            "walk": best.walk,
            "walk_labels": best.walk and outcome.walk_labels(best.walk),
            **solution_keys(problem, best.solution),
            "route_names": best.route_names or None,
            "walks": list(map(problem.walk, best.routes, best.vehicles))
            if problem.revisits
            else None,
            "optimum": optimum and json_length(optimum),
            "gap_percent": gap_percent(best.value, optimum) if optimum and has_gap else None,
            "replay": _replay(best),
            "version": __version__,
            "runs": [
                {
                    "seed": result.seed,
                    "length": json_length(result.length),
                    "tour": result.tour,
                    "iterations": result.iterations,
                    "stopped": result.stopped,
                }
                for result in outcome.results
            ],
        },
        allow_nan=False,
        default=_plain,
    )


def _tour_text(outcome: Outcome) -> str:
    instance = outcome.instance
    best = outcome.best
    nodes = list(node_rows(instance))
    lines = [
        f"NAME : {printable(instance.name)}.tour",
        f"COMMENT : {'Open, length' if outcome.problem.open else 'Length'} {best.length:.15g}",
        *(
            [f"COMMENT : Walk {' '.join(str(nodes[city]) for city in best.walk)}"]
            if best.walk and outcome.has_passing_steps
            else []
        ),
        *([f"COMMENT : {outcome.headline}"] if best.schedules else []),
        "TYPE : TOUR",
        f"DIMENSION : {instance.cities}",
        "TOUR_SECTION",
        *(line for route in best.routes for line in (*(str(nodes[c]) for c in route), "-1")),
        "EOF",
    ]
    return "\n".join(lines)


def _csv_text(outcome: Outcome) -> str:
    instance = outcome.instance
    provenance = outcome.instance.provenance
    kept = given_columns(provenance.header)
    added = list(rule_columns(outcome))
    header = [provenance.header[column] for column in kept] or ["name"]
    titles = [ROW_COLUMN, "leg_to_next", "running_distance"]
    titles += [re.sub(r"\W+", "_", column.title).rstrip("_") for column in added]
    if outcome.has_passing_steps:
        titles.append("visit")
    if outcome.on_no_route:
        titles.append("left_out")
    for title in titles:
        while title in header:
            title += "_"
        header.append(title)

    def cell(value: Any) -> str:
        if isinstance(value, int | float):
            return f"{value:.15g}".replace(".", provenance.decimal)
        return spreadsheet_text(value or "")

    def given_cells(row: int) -> Iterator[str]:
        own = provenance.rows[row] if provenance.rows else [instance.label(row)]
        own = own if len(kept) == len(provenance.header) else [own[column] for column in kept]
        return map(spreadsheet_text, own)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=provenance.separator, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, header))
    for step in outcome.steps:
        values = [step.city + 1, step.leg, step.total, *(column.value(step) for column in added)]
        if outcome.has_passing_steps:
            values.append("stop" if step.is_stop else PASSING)
        values += [None] * (len(titles) - len(values))
        writer.writerow([*given_cells(step.city), *map(cell, values)])
    for row, why in outcome.on_no_route.items():
        values = [row + 1, *[None] * (len(titles) - 2), why]
        writer.writerow([*given_cells(row), *map(cell, values)])
    content = text.getvalue().removesuffix("\n")
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return content if content.isascii() else "\ufeff" + content


VROOM_ENDING = ".vroom.json"
WRITERS: dict[str, Callable[[Outcome], str | bytes]] = {
    ".tour": _tour_text,
    ".csv": _csv_text,
    ".json": json_text,
    ".sol": vrplib_text,
    VROOM_ENDING: vroom_text,
    ".geojson": geojson_text,
    ".gpx": gpx_text,
    ".xlsx": workbook_bytes,
    ".html": page_text,
    ".npz": lambda outcome: npz_bytes(outcome.results),
    **dict.fromkeys(drill.SUFFIXES, drill.drill_text),
}


def _ending(path: str) -> str:
    return VROOM_ENDING if path.lower().endswith(VROOM_ENDING) else Path(path).suffix.lower()


def check_format(path: str, instance: Instance) -> None:
    suffix = _ending(path)
    if suffix not in WRITERS:
        raise InputError(f"{path}: --output must end in one of {', '.join(WRITERS)}")
    if suffix in drill.SUFFIXES:
        with naming(path):
            drill.check_drill(instance)
    if suffix == ".geojson" and instance.map_points is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and {instance.name} is a matrix")
    if suffix == ".gpx" and not instance.on_globe:
        cure = (
            "; if its coordinates are, give --metric haversine" if instance.matrix is None else ""
        )
        raise InputError(f"{path}: GPX needs latitude and longitude, unlike {instance.name}{cure}")


def image_kind(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a plot must end in .png, .svg or .pdf")
    return kind


def write_output(path: str, outcome: Outcome) -> None:
    content = WRITERS[_ending(path)](outcome)
    write_atomically(
        path, content if isinstance(content, bytes) else f"{content}\n".encode("utf-8", "replace")
    )
