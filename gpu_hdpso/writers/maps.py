"""A route as GeoJSON or GPX."""

import json
import re
from html import escape
from typing import Any

import numpy as np

from gpu_hdpso.writers.escaping import printable
from gpu_hdpso.writers.outcome import Outcome, json_length


def geojson_text(outcome: Outcome) -> str:
    instance, best = outcome.instance, outcome.best
    assert instance.map_points is not None
    points = instance.map_points.tolist()

    def feature(kind: str, coordinates: list, **properties: Any) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    line = [points[city] for city in outcome.path * (2 if len(outcome.path) == 1 else 1)]
    about = {"name": instance.name, "metric": instance.metric, "length": json_length(best.length)}
    legs = instance.legs(best.tour, best.settings.open).tolist() + [0.0]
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
    features = [feature("LineString", line, **about, on_globe=instance.on_globe), *stops]
    order = {"tour": best.tour} | ({"walk": best.walk} if best.walk else {})
    return json.dumps({"type": "FeatureCollection", **order, "features": features})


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
