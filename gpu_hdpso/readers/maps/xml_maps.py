"""GPX and KML."""

import re

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.places import Place, left_out, places_instance
from gpu_hdpso.readers.safe_xml import elements, root_name

OPENING = re.compile(
    r"\s*<(?:\?xml|!|[\w:]+(?:\s+[\w:]+\s*=|>\s*<[^\n]*\n?\s*<)|(?:gpx|kml|html)\b)"
)
GPX_POINTS = {"wpt": "waypoints", "rtept": "route points", "trkpt": "track points"}
KML_SHAPES = ("LineString", "Polygon", "Track", "Model", "LinearRing")


def is_xml(text: str) -> bool:
    return bool(OPENING.match(text))


def read_xml_map(text: str, hints: Hints) -> Instance:
    root = root_name(text)
    if root == "gpx":
        return _read_gpx(text, hints)
    if root in ("kml", "Document", "Folder"):
        return _read_kml(text, hints)
    raise InputError(f"it is XML with the root {shown(root)}; of XML only GPX and KML are read")


def _read_gpx(text: str, hints: Hints) -> Instance:
    """The waypoints, or failing them a route's points, or a track's."""
    check_city_count(next(filter(None, (text.count(f"<{tag} ") for tag in GPX_POINTS)), 0))
    found: dict[str, list[Place]] = {tag: [] for tag in GPX_POINTS}
    for line, point in elements(text, GPX_POINTS):
        facts = {"name": name} if (name := point.findtext("name")) else {}
        position = (point.get("lon", "").strip(), point.get("lat", "").strip())
        found[point.tag].append(Place(f"the point on line {line}", position, facts))
    tag = next((tag for tag, places in found.items() if places), "wpt")
    places = found.pop(tag)
    if tag != "wpt" and len(places) > 1 and places[0].position == places[-1].position:
        places.pop()  # the way home
    taken = {place.position for place in places}
    warnings = [
        f"its {GPX_POINTS[tag]} are toured, and its {GPX_POINTS[other]} left out"
        for other, rest in found.items()
        if any(place.position not in taken for place in rest)
    ]
    warnings += ["it has only a track, so each of its points is a stop"] * (tag == "trkpt")
    return places_instance(places, hints.metric, f"GPX {GPX_POINTS[tag]}", warnings)


def _read_kml(text: str, hints: Hints) -> Instance:
    check_city_count(text.count("<Point>"))
    places, others = [], []
    for line, mark in elements(text, ("Placemark",)):
        facts = {"name": name} if (name := mark.findtext("name")) else {}
        for datum in (*mark.iter("Data"), *mark.iter("SimpleData")):
            facts.setdefault(datum.get("name", ""), datum.findtext("value") or datum.text or "")
        points = [point.findtext("coordinates", "").split(",") for point in mark.iter("Point")]
        where = f"the placemark on line {line}"
        places += [Place(where, [part.strip() for part in point], facts) for point in points]
        if not points:
            shapes = (inner.tag for inner in mark.iter() if inner.tag in KML_SHAPES)
            others.append(next(shapes, "no geometry"))
    return places_instance(places, hints.metric, "KML placemarks", left_out(others, "placemarks"))
