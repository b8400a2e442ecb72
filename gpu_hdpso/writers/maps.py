"""Write a route as GeoJSON or GPX."""

import json
import math
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_hdpso.problem.distances.crs import crs_kind, to_web_mercator
from gpu_hdpso.problem.distances.metrics import wrapped_longitude
from gpu_hdpso.writers.escaping import xml_text
from gpu_hdpso.writers.outcome import Outcome, json_length
from gpu_hdpso.writers.table import rule_columns


def geojson_text(outcome: Outcome) -> str:
    instance = outcome.instance
    best = outcome.best
    assert instance.map_points is not None
    crs = instance.provenance.crs
    places = instance.map_points
    if instance.on_globe:
        places = np.array(_within_180(places.tolist()))
    is_mercator = instance.on_globe and crs is not None and crs_kind(crs) == "web Mercator"
    points = (to_web_mercator(places) if is_mercator else places).tolist()

    def feature(kind: str, coordinates: list, **properties: Any) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    def line(index: int, path: np.ndarray) -> dict[str, Any]:
        path = path[[0, 0]] if len(path) == 1 else path
        parts = _cut_at_antimeridian(path.tolist()) if instance.on_globe else [path.tolist()]
        if is_mercator:
            parts = [to_web_mercator(np.array(part)).tolist() for part in parts]
        about: dict[str, Any] = {
            "name": instance.name,
            "metric": instance.metric,
            "on_globe": instance.on_globe,
        }
        about["length"] = json_length(best.route_lengths[index])
        if best.schedules:
            about |= {"route": index + 1, "load": best.schedules[index].load}
        if len(parts) > 1:
            return feature("MultiLineString", parts, **about)
        return feature("LineString", parts[0], **about)

    added = list(rule_columns(outcome))
    driven = map(outcome.legs_between_stops, best.routes, outcome.vehicles)
    legs = (leg for own in driven for leg in own)
    stops = [
        feature(
            "Point",
            points[step.city],
            name=instance.label(step.city),
            stop=step.order,
            leg_to_next=json_length(leg),
            **{column.title: column.value(step) for column in added},
        )
        for step, leg in zip((step for step in outcome.steps if step.is_stop), legs, strict=True)
    ]
    features = [*(line(*numbered) for numbered in enumerate(outcome.lines)), *stops]
    order: dict[str, Any] = {"tour": best.tour} | ({"walk": best.walk} if best.walk else {})
    if best.schedules:
        order |= {"routes": best.routes, "feasible": best.feasible, "vehicles": best.vehicles}
    if best.unserved:
        order |= {"routes": best.routes, "unserved": best.unserved}
        for row, why in outcome.reasons.items():
            features.append(feature("Point", points[row], name=instance.label(row), left_out=why))
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps(
        {"type": "FeatureCollection", **system, **order, "features": features}, default=str
    )


def _within_180(points: list[list[float]]) -> list[list[float]]:
    return [[x if abs(x) <= 180 else wrapped_longitude(x), y] for x, y in points]


def _cut_at_antimeridian(path: list[list[float]]) -> list[list[list[float]]]:
    """Cut a line as RFC 7946 asks, so that a map does not draw a leg the long way round."""
    path = _within_180(path)
    lines = [path[:1]]
    for (x, y), (next_x, next_y) in pairwise(path):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            span = next_x + 2 * edge - x
            crossing = y + (next_y - y) * (edge - x) / span if span else y
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_x, next_y])
    return lines


def gpx_text(outcome: Outcome) -> str:
    """Give the stops as waypoints, and the route, since some apps show only one or the other.
    Streets are a track, since apps take only a few points in a route."""
    instance = outcome.instance
    points = outcome.instance.map_points
    assert points is not None

    def point(tag: str, city: int, note: str = "") -> str:
        return element(tag, points[city], _text("name", instance.label(city)) + note)

    def element(tag: str, place: np.ndarray, content: str = "") -> str:
        longitude, latitude = place
        if not -180 <= longitude < 180:
            longitude = wrapped_longitude(longitude)
        lat = np.format_float_positional(latitude, trim="-")
        lon = np.format_float_positional(longitude, trim="-")
        return f'<{tag} lat="{lat}" lon="{lon}">{content}</{tag}>'

    added = list(rule_columns(outcome))
    notes = {}
    for step in outcome.steps if added else ():
        facts = (f"{one.title}: {value}" for one in added if (value := one.value(step)))
        if step.number:
            notes[step.city] = _text("desc", ", ".join(facts))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="gpu_hdpso" xmlns="http://www.topografix.com/GPX/1/1">',
        *(point("wpt", city, notes.get(city, "")) for city in outcome.best.tour),
    ]
    is_named = len(outcome.paths) > 1 or outcome.problem.has_own_vehicles
    for index, path in enumerate(outcome.paths):
        name = outcome.route_name(index) if is_named else instance.name
        about = _text("desc", outcome.route_summary(index)) if outcome.best.schedules else ""
        lines += [
            f"<rte>{_text('name', name)}{about}",
            *(point("rtept", c) for c in path),
            "</rte>",
        ]
    for index, line in enumerate(outcome.lines if instance.network.roads else ()):
        lines += [f"<trk>{_text('name', outcome.route_name(index))}<trkseg>"]
        lines += [*(element("trkpt", place) for place in line), "</trkseg></trk>"]
    return "\n".join([*lines, "</gpx>"])


def _text(tag: str, text: str) -> str:
    return f"<{tag}>{xml_text(text)}</{tag}>"
