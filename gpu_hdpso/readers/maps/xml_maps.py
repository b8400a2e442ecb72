"""Read GPX and KML."""

import posixpath
import re
from collections.abc import Mapping
from urllib.parse import unquote

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count
from gpu_hdpso.problem.account import unexplained
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.places import Place, left_out, places_instance
from gpu_hdpso.readers.text.safe_xml import elements, root_name
from gpu_hdpso.warning import WarningText

SIGNATURE = re.compile(
    r"\A\s*<(?:\?xml|!|[\w:]+(?:\s+[\w:]+\s*=|>\s*<[^\n]*\n?\s*<)|(?:gpx|kml|html)\b)"
)
GPX_POINTS = {"wpt": "waypoints", "rtept": "route points", "trkpt": "track points"}
KML_SHAPES = ("LineString", "Polygon", "Track", "Model", "LinearRing")


def read_xml_map(text: str, hints: Hints) -> Instance:
    root = root_name(text)
    if root == "gpx":
        return _read_gpx(text, hints)
    if root in ("kml", "Document", "Folder"):
        return read_kml({"": text}, hints)
    raise InputError(
        f"it is XML with the root {shown(root)}; of XML only GPX, KML and GraphML are read"
    )


def _read_gpx(text: str, hints: Hints) -> Instance:
    """Read the waypoints, or failing them a route's points, or a track's."""
    check_city_count(next(filter(None, (text.count(f"<{tag} ") for tag in GPX_POINTS)), 0))
    found: dict[str, list[Place]] = {tag: [] for tag in GPX_POINTS}
    for line, point in elements(text, GPX_POINTS):
        name = point.findtext("name")
        facts = {"name": name} if name else {}
        position = (point.get("lon", "").strip(), point.get("lat", "").strip())
        found[point.tag].append(Place(f"the point on line {line}", position, facts))
    tag = next((tag for tag, places in found.items() if places), "wpt")
    places = found.pop(tag)
    if tag != "wpt" and len(places) > 1 and places[0].position == places[-1].position:
        places.pop()  # the way home
    taken = {place.position for place in places}
    warnings = [
        WarningText(
            f"its {GPX_POINTS[tag]} are toured, and its {GPX_POINTS[other]} left out",
            "unused-input",
        )
        for other, rest in found.items()
        if any(place.position not in taken for place in rest)
    ]
    if tag == "trkpt":
        text = "it has only a track, so each of its points is a stop"
        warnings.append(WarningText(text, "guessed-layout"))
    return places_instance(places, hints, f"GPX {GPX_POINTS[tag]}", warnings)


def read_kml(files: Mapping[str, str], hints: Hints) -> Instance:
    """Read the first of a KMZ's files, and those that it links to. No other link is followed."""
    check_city_count(sum(text.count("<Point>") for text in files.values()))
    places = []
    others = []
    account = []
    linked = list(files)[:1]
    for file in linked:
        for line, mark in elements(files[file], ("Placemark", "NetworkLink")):
            if mark.tag == "NetworkLink":
                link = (mark.findtext(".//href") or "").strip()
                path = posixpath.normpath(posixpath.join(posixpath.dirname(file), unquote(link)))
                if path not in files:
                    message = "only links inside a KMZ are followed; export the map with its data"
                    account.append(unexplained(f"the link {shown(link)}", message))
                if path in files and path not in linked:
                    linked.append(path)
                continue
            name = mark.findtext("name")
            facts = {"name": name} if name else {}
            for datum in (*mark.iter("Data"), *mark.iter("SimpleData")):
                facts.setdefault(datum.get("name", ""), datum.findtext("value") or datum.text or "")
            points = [point.findtext("coordinates", "").split(",") for point in mark.iter("Point")]
            where = f"the placemark on line {line}" + (f" of {file}" if len(files) > 1 else "")
            if any(len(point) > 3 for point in points):
                raise InputError(
                    f"{where} has {max(map(len, points))} numbers in a point, as if it were "
                    "written with decimal commas; export it again with decimal points"
                )
            places += [Place(where, [part.strip() for part in point], facts) for point in points]
            if not points:
                shapes = (inner.tag for inner in mark.iter() if inner.tag in KML_SHAPES)
                others.append(next(shapes, "no geometry"))
    account += [
        unexplained(shown(file), "nothing links to it") for file in files if file not in linked
    ]
    if account and not places:
        raise InputError(f"it holds no points, and {account[0].name} is ignored: {account[0].note}")
    instance = places_instance(places, hints, "KML placemarks", left_out(others, "placemarks"))
    return instance.with_account(*account)
