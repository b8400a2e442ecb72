"""Read GeoJSON (RFC 7946), also one feature a line, and our own routes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.distances.crs import crs_name
from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data.wrappers import leftover_key
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.places import Place, left_out, places_instance
from gpu_hdpso.warning import WarningText

TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint")
TYPES_WITH_NO_POINTS = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")
PARTS = {"features", "geometry", "geometries", "coordinates"}
SYSTEM_KEYS = {"crs", "srid", "spatialReference"}


def is_geojson(document: Any) -> bool:
    first = document[0] if isinstance(document, list | tuple) else document
    kind = first.get("type") if isinstance(first, Mapping) else None
    if not isinstance(kind, str):
        return False
    return kind in (*TYPES, *TYPES_WITH_NO_POINTS) and not PARTS.isdisjoint(first)


def read_geojson(document: Any, hints: Hints) -> Instance:
    places = list[Place]()
    others = list[str]()
    lines = list[Mapping]()
    top = document if isinstance(document, Mapping) else {}
    systems = _systems(top)
    for number, feature in enumerate(_features(document), 1):
        systems |= _systems(feature) | _systems(feature.get("geometry"))
        where = f"feature {number}"
        given = feature.get("properties")
        facts = {str(k): v for k, v in given.items()} if isinstance(given, Mapping) else {}
        if "id" in feature:
            facts.setdefault("id", feature["id"])
        for kind, position in _positions(feature.get("geometry", feature), where):
            if kind == "Point":
                places.append(Place(where, position, facts))
            else:
                others.append(kind)
                lines.append(facts)
    crs = next(iter(systems), None)
    if len(lines) == 1 and "metric" in lines[0] and "tour" in top:
        return _own_route(places, top["tour"], lines[0], hints, crs)
    if len(systems) > 1:
        named = " and ".join(map(shown, sorted(systems)))
        raise InputError(f"its features are in different systems, {named}")
    warnings = left_out(others, "features")
    instance = places_instance(places, hints, "GeoJSON points", warnings, crs=crs)
    foreign = (key for key in top if key not in ("type", "properties", *PARTS, *SYSTEM_KEYS))
    return instance.with_account(*(leftover_key(key, top[key], instance.cities) for key in foreign))


def _systems(item: Any) -> set[str]:
    keys = item.keys() & SYSTEM_KEYS if isinstance(item, Mapping) else ()
    return set(filter(None, (crs_name(item[key]) for key in keys)))


def _features(item: Any) -> Iterator[Mapping]:
    if isinstance(item, list | tuple):
        for inner in item:
            yield from _features(inner)
    elif not isinstance(item, Mapping):
        raise InputError(f"its GeoJSON holds a {type(item).__name__} where a feature belongs")
    elif "features" in item:
        yield from _features(item["features"])
    else:
        yield item


def _positions(geometry: Any, where: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(geometry, Mapping):
        yield "no geometry", None
        return
    kind = str(geometry.get("type"))[:20]
    parts = geometry.get("geometries" if kind == "GeometryCollection" else "coordinates")
    if kind not in TYPES:
        yield kind, None
    elif not isinstance(parts, list | tuple):
        raise InputError(f"{where} has no list of coordinates")
    elif kind == "Point":
        yield kind, parts
    else:
        for part in parts:
            inner = {"type": "Point", "coordinates": part} if kind == "MultiPoint" else part
            yield from _positions(inner, where)


def _own_route(
    places: list[Place], tour: Any, about: Mapping, hints: Hints, crs: str | None
) -> Instance:
    """Read a route that we wrote, with its stops back in the order of the first input."""
    is_whole = isinstance(tour, list) and all(type(row) is int for row in tour)
    if is_whole and sorted(tour) == list(range(len(places))):
        places = [places[stop] for stop in np.argsort(tour)]
    places = [place._replace(facts={"name": place.facts.get("name")}) for place in places]
    written = str(about["metric"])
    warnings = []
    metric = "haversine" if written == "GEO" or about.get("on_globe") else written
    metric = metric if metric in METRICS else "euclidean"
    if metric != written and not hints.metric:
        text = f"the route was measured by {written[:20]}, and its points now by {metric}"
        warnings.append(WarningText(text, "guessed-unit"))
    has_z = not METRICS[metric].on_globe
    hints = replace(hints, metric=hints.metric or metric)
    return places_instance(places, hints, "a GeoJSON route", warnings, has_z, crs)
