"""A solve's results as a TSPLIB tour, CSV, JSON or GeoJSON."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.optima import gap_percent, known_optimum
from gpu_hdpso.readers.tours import ROW_COLUMN
from gpu_hdpso.readers.tsplib import node_rows
from gpu_hdpso.search.result import Result
from gpu_hdpso.version import __version__
from gpu_hdpso.writers.atomic import write_atomically
from gpu_hdpso.writers.escaping import printable, spreadsheet_text


@dataclass(frozen=True)
class Outcome:
    """All runs of one solve."""

    instance: Instance
    results: Sequence[Result]

    @property
    def best(self) -> Result:
        return min(self.results, key=lambda result: (len(result.forbidden_arcs), result.length))

    @property
    def seconds(self) -> float:
        return sum(result.seconds for result in self.results)

    @property
    def optimum(self) -> float | None:
        return known_optimum(self.instance.fingerprint, self.best.settings.open)


def json_length(length: float) -> float | None:
    """JSON has no infinity, and whole lengths read better without ".0"."""
    if not math.isfinite(length):
        return None
    return int(length) if length.is_integer() and abs(length) < 2**53 else length


def json_text(outcome: Outcome) -> str:
    instance, best, optimum = outcome.instance, outcome.best, outcome.optimum
    has_gap = optimum is not None and not best.forbidden_arcs
    return json.dumps(
        {
            "instance": instance.name,
            "cities": instance.cities,
            "metric": instance.metric,
            "read_as": instance.origin.summary,
            "backend": best.backend,
            "algorithm": best.settings.algorithm,
            "strategy": best.settings.method,
            "rules_revision": best.rules_revision,
            "open": best.settings.open,
            "seconds": outcome.seconds,
            "length": json_length(best.length),
            "tour": best.tour,
            "labels": [instance.label(city) for city in best.tour],
            "feasible": not best.forbidden_arcs,
            "forbidden_arcs": best.forbidden_arcs,
            "optimum": optimum and json_length(optimum),
            "gap_percent": gap_percent(best.length, optimum) if optimum and has_gap else None,
            "replay": best.replay,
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
    )


def _tour_text(outcome: Outcome) -> str:
    instance, best = outcome.instance, outcome.best
    nodes = list(node_rows(instance))
    lines = [
        f"NAME : {printable(instance.name)}.tour",
        f"COMMENT : {'Open, length' if best.settings.open else 'Length'} {best.length:.15g}",
        "TYPE : TOUR",
        f"DIMENSION : {instance.cities}",
        "TOUR_SECTION",
        *(str(nodes[city]) for city in best.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines)


def _legs(outcome: Outcome) -> list[float]:
    """From each stop to the next; an open route's last stop has a leg of 0."""
    best = outcome.best
    return (
        outcome.instance.legs(best.tour, best.settings.open).tolist() + [0.0] * best.settings.open
    )


def _csv_text(outcome: Outcome) -> str:
    instance, origin, legs = outcome.instance, outcome.instance.origin, _legs(outcome)
    header = list(origin.header or ["name"])
    for title in (ROW_COLUMN, "leg_to_next", "running_distance"):
        while title in header:
            title += "_"
        header.append(title)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=origin.separator, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, header))
    for city, leg, running in zip(outcome.best.tour, legs, accumulate(legs), strict=True):
        own = origin.rows[city] if origin.rows else [instance.label(city)]
        distances = (f"{value:.15g}".replace(".", origin.decimal) for value in (leg, running))
        writer.writerow([*map(spreadsheet_text, own), city + 1, *distances])
    content = text.getvalue().removesuffix("\n")
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return content if content.isascii() else "\ufeff" + content


def _geojson_text(outcome: Outcome) -> str:
    instance, best = outcome.instance, outcome.best
    assert instance.map_points is not None
    points = instance.map_points[best.tour].tolist()

    def feature(kind: str, coordinates: list, **properties: Any) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    line = points if best.settings.open and len(points) > 1 else points + points[:1]
    about = {"name": instance.name, "metric": instance.metric, "length": json_length(best.length)}
    stops = [
        feature("Point", point, name=instance.label(city), stop=stop, leg_to_next=json_length(leg))
        for stop, (city, point, leg) in enumerate(
            zip(best.tour, points, _legs(outcome), strict=True), 1
        )
    ]
    features = [feature("LineString", line, **about), *stops]
    return json.dumps({"type": "FeatureCollection", "tour": best.tour, "features": features})


WRITERS = {".tour": _tour_text, ".csv": _csv_text, ".json": json_text, ".geojson": _geojson_text}


def check_format(path: str, instance: Instance) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise InputError(f"{path}: --output must end in one of {', '.join(WRITERS)}")
    if suffix == ".geojson" and instance.map_points is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and {instance.name} is a matrix")


def write_output(path: str, outcome: Outcome) -> None:
    text = WRITERS[Path(path).suffix.lower()](outcome) + "\n"
    write_atomically(path, text.encode("utf-8", "replace"))
