"""A route as GeoJSON or GPX."""

import json
import math
import re
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_hdpso.problem.crs import crs_kind, to_web_mercator
from gpu_hdpso.writers.escaping import printable
from gpu_hdpso.writers.outcome import Outcome, json_length


def geojson_text(outcome: Outcome) -> str:
    instance, best = outcome.instance, outcome.best
    assert instance.map_points is not None
    crs, places = instance.provenance.crs, instance.map_points
    is_mercator = instance.on_globe and crs is not None and crs_kind(crs) == "web Mercator"
    points = (to_web_mercator(places) if is_mercator else places).tolist()

    def feature(kind: str, coordinates: list, **properties: Any) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    path = outcome.path * (2 if len(outcome.path) == 1 else 1)
    lines = _cut_at_antimeridian(places[path].tolist()) if instance.on_globe else []
    if is_mercator:
        lines = [to_web_mercator(np.array(line)).tolist() for line in lines]
    kind, line = (
        ("MultiLineString", lines) if len(lines) > 1 else ("LineString", [points[c] for c in path])
    )
    about = {"name": instance.name, "metric": instance.metric, "length": json_length(best.length)}
    legs = outcome.problem.legs(best.tour).tolist() + [0.0]
    stops = [
        feature(
            "Point",
            points[city],
            name=instance.label(city),
            stop=stop,
            leg_to_next=json_length(leg),
        )
        for stop, (city, leg) in enumerate(zip(best.tour, legs, strict=False), 1)
    ]
    features = [feature(kind, line, **about, on_globe=instance.on_globe), *stops]
    order = {"tour": best.tour} | ({"walk": best.walk} if best.walk else {})
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **system, **order, "features": features})


def _cut_at_antimeridian(path: list[list[float]]) -> list[list[list[float]]]:
    """As RFC 7946 asks, so that a map does not draw a leg the long way round."""
    path = [[x - 360 * (x > 180) + 360 * (x < -180), y] for x, y in path]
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
    """The stops as waypoints, and the route, since some apps show only one or the other."""
    instance, points = outcome.instance, outcome.instance.map_points
    assert points is not None

    def point(tag: str, city: int) -> str:
        longitude, latitude = points[city]
        if not -180 <= longitude < 180:
            longitude = (longitude + 180) % 360 - 180
        lat, lon = (np.format_float_positional(angle, trim="-") for angle in (latitude, longitude))
        return f'<{tag} lat="{lat}" lon="{lon}">{_name(instance.label(city))}</{tag}>'

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="gpu_hdpso" xmlns="http://www.topografix.com/GPX/1/1">',
        *(point("wpt", city) for city in outcome.best.tour),
        f"<rte>{_name(instance.name)}",
        *(point("rtept", city) for city in outcome.path),
        "</rte>",
        "</gpx>",
    ]
    return "\n".join(lines)


def _name(text: str) -> str:
    allowed = re.sub("[\ufffe\uffff]", "", printable(text))
    return f"<name>{escape(allowed, quote=False)}</name>"
