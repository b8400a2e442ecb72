"""Read the matrix replies of OSRM, Mapbox, openrouteservice, GraphHopper, Valhalla and Google."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.account import Part, unexplained, used
from gpu_hdpso.problem.distances.metrics import fits_globe
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.text.source import parsing
from gpu_hdpso.warning import WarningText

# The keys of a whole table, and those of one element. The first is the default, as it is OSRM's.
MEASURES = {
    "durations": ("durations", "times", "duration", "time"),
    "distances": ("distances", "distance", "distanceMeters", "distance_meters"),
    "weights": ("weights", "weight"),
    "duration_in_traffic": ("duration_in_traffic",),
}
NO_ROUTE = ("ZERO_RESULTS", "ROUTE_NOT_FOUND")  # any other failure says nothing of the road
ROUTE_FIELDS = {"originIndex", "destinationIndex", "origin_index", "destination_index"}
FAR_METRES = 1000  # by which a service may move a place to a road without a warning


class Reply(NamedTuple):
    service: str
    tables: dict[str, Any]  # by measure; None is no route
    sources: Sequence[Any] = ()
    targets: Sequence[Any] = ()
    failures: Sequence[tuple[int, int, str]] = ()  # from, to and the service's reason


def is_reply(document: Any) -> bool:
    if not isinstance(document, Mapping):
        fields = ROUTE_FIELDS | ({"error"} if len(document) == 1 else set())
        return any(isinstance(one, Mapping) and fields & one.keys() for one in document[:9])
    has_cells = "sources_to_targets" in document or {"rows", "origin_addresses"} <= document.keys()
    return has_cells or bool(_whole_tables(document) or _complaint(document))


def read_reply(document: Any, hints: Hints) -> Instance:
    with parsing("the matrix reply is damaged"):
        top = document if isinstance(document, Mapping) else {}
        complaint = _complaint(top or document[0])
        reply = Reply("", {}) if complaint else _recognised(top) if top else _routes_reply(document)
        if not reply.tables:
            complaint = complaint or next((f[2] for f in reply.failures), "it gives no matrix")
            raise InputError(f"it is a routing service's refusal: {shown(complaint, 200)}")
        measure = _measure(reply, hints)
        costs = float_array(reply.tables[measure], f"its {measure}")
        sources = [_place(one, f"source {n}") for n, one in enumerate(reply.sources, 1)]
        targets = [_place(one, f"destination {n}") for n, one in enumerate(reply.targets, 1)]
    if costs.shape != costs.shape[:1] * 2 or (sources and targets and sources != targets):
        raise InputError(
            f"its {measure}, of shape {costs.shape}, are not from and to the same places in the "
            "same order; ask the service for all pairs"
        )
    names, positions = zip(*sources, strict=True) if len(sources) == len(costs) else ((), ())
    instance = Instance.from_matrix(costs, names=names if any(names) else None)
    notes = [f"the {measure} of {reply.service}"]
    notes += [f"--columns {other} takes those" for other in reply.tables if other != measure]
    if forbidden := int(np.isinf(instance.numbers).sum()):
        notes.append(f"forbidden arcs: {forbidden}")
    if positions and all(positions) and fits_globe(np.array(positions)[:, ::-1]).all():
        instance = instance.with_provenance(drawing=np.array(positions), drawn_on_globe=True)
    return instance.with_provenance(
        summary=", ".join(notes),
        unit="s" if measure.startswith("duration") else "m" if "Google" in reply.service else None,
        account=(used(f"the {measure}", "costs"), *_reasons(top, reply, instance)),
        warnings=tuple(_warnings(costs, reply, instance)),
    )


def _complaint(document: Mapping) -> str | None:
    explanation = document.get("message") or document.get("error_message")
    code, status, error = map(document.get, ("code", "status", "error"))
    if isinstance(code, str) and code != "Ok" and explanation:
        return f"{code}: {explanation}"
    is_service = explanation or "origin_addresses" in document
    is_failure = is_service and isinstance(status, str) and status not in ("OK", "finished")
    if is_failure or status in ("waiting", "processing"):
        return f"{status}: {explanation or 'it gives no matrix'}"
    if explanation and document.keys() <= {"message", "hints", "status", "info"}:
        return str(explanation)
    error = str(error.get("message", error)) if isinstance(error, Mapping) else error
    return error if isinstance(error, str) else None


def _reasons(document: Mapping, reply: Reply, instance: Instance) -> Iterator[Part]:
    """Yield what the service says of the elements that it could not compute."""
    for a, b, reason in reply.failures:
        cure = "so it is forbidden" if reason in NO_ROUTE else "so its cost is not known; ask again"
        name = f"the way from {shown(instance.label(a))} to {shown(instance.label(b))}"
        if a != b:
            message = f"the service says {shown(reason, 200)}, {cure}"
            yield unexplained(name, message, reason not in NO_ROUTE)
    for key in filter(document.get, ("hints", "fallback_speed_cells", "warnings")):
        message = f"some costs may be missing or estimated: {shown(document[key], 200)}"
        yield unexplained(f"the key {shown(key)}", message)


def _warnings(costs: np.ndarray, reply: Reply, instance: Instance) -> Iterator[WarningText]:
    known = np.nan_to_num(costs, posinf=0)
    if len(costs) > 1 and not known.any():
        yield WarningText(
            "all its costs are 0, as when every place was moved to the same road",
            "implausible-input",
        )
    if 2 * (known.diagonal() > 0.01 * np.median(known)).sum() > len(costs) > 1:
        yield WarningText(
            "its diagonal is not 0, so its destinations may be other places than its origins",
            "implausible-input",
        )
    moved = []
    for row, place in enumerate(reply.sources[: len(costs)]):
        if not isinstance(place, Mapping):
            continue
        metres = place.get("distance", place.get("snapped_distance"))
        if isinstance(metres, int | float) and metres >= FAR_METRES:
            moved.append(f"{shown(instance.label(row))} by {metres / 1000:,.1f} km")
    if moved:
        yield WarningText(
            f"to reach a road, the service moved {', '.join(moved[:10])} ({len(moved)} in all)",
            "implausible-input",
        )


def _measure(reply: Reply, hints: Hints) -> str:
    for measure in reply.tables:
        if not hints.columns or hints.columns[-1].lower() in MEASURES[measure]:
            return measure
    raise InputError(f"--columns: the reply has only {' and '.join(reply.tables)}")


def _whole_tables(document: Mapping) -> dict[str, Any]:
    """GraphHopper's batch service wraps its tables, and so does Valhalla's concise form."""
    wrapped = document.get("solution") or document.get("sources_to_targets")
    holder = wrapped if isinstance(wrapped, Mapping) else document
    tables = {
        m: holder[k] for m, keys in MEASURES.items() for k in keys if k[-1] == "s" and k in holder
    }
    return {m: t for m, t in tables.items() if isinstance(t, list) and t and isinstance(t[0], list)}


def _recognised(document: Mapping) -> Reply:
    if "origin_addresses" in document:
        cells = [row["elements"] for row in document["rows"]]
        ends = (document["origin_addresses"], document["destination_addresses"])
        return _of_elements("a Google reply", cells, *ends)
    ends = (document.get("sources"), document.get("targets") or document.get("destinations"))
    # Older versions of Valhalla nest the locations once more.
    sources, targets = (own[0] if own and isinstance(own[0], list) else own or [] for own in ends)
    found = document.get("sources_to_targets")
    if isinstance(found, list):
        return _of_elements("a Valhalla reply", found, sources, targets)
    service = "a Valhalla reply" if found else "a matrix reply"
    return Reply(service, _whole_tables(document), sources, targets)


def _of_elements(service: str, cells: list[list[Any]], sources: Any, targets: Any) -> Reply:
    """Read a reply that has an object for each pair of places."""

    def value(cell: Mapping, key: str) -> Any:
        # Google leaves out the time in traffic where it has no data on that.
        entry = cell.get(key, cell.get(key.removesuffix("_in_traffic")))
        entry = entry["value"] if isinstance(entry, Mapping) else entry
        return float(entry.removesuffix("s")) if isinstance(entry, str) else entry

    given = {key for row in cells for cell in row for key in cell}
    tables = {
        measure: [[value(cell, key) for cell in row] for row in cells]
        for measure, keys in MEASURES.items()
        for key in given.intersection(keys)
    }
    failures = [
        (a, b, f"{cell['status']} {cell.get('error_message', '')}".strip())
        for a, row in enumerate(cells)
        for b, cell in enumerate(row)
        if cell.get("status", "OK") != "OK"
    ]
    return Reply(service, tables, sources, targets, failures)


def _routes_reply(elements: list[Mapping]) -> Reply:
    """Read Google Routes elements, which come in any order and leave out a field that is 0."""
    plain = [{key.replace("_", "").lower(): v for key, v in one.items()} for one in elements]
    zeros = {key: 0 for one in plain for key in ("duration", "distancemeters") if key in one}
    cells = {}
    for one in plain:
        status = one.get("status") or {}
        condition = one.get("condition")
        cell = {key.removesuffix("meters"): one.get(key, 0) for key in zeros}
        if status.get("code") or status.get("message"):
            cell = {"status": str(status.get("message") or status)}
        elif condition not in ("ROUTE_EXISTS", 1) and (condition or not zeros.keys() & one.keys()):
            cell = {"status": "ROUTE_NOT_FOUND"}
        cells[one.get("originindex", 0), one.get("destinationindex", 0)] = cell
    rows, columns = np.max(list(cells), axis=0) + 1
    check_matrix_size(max(rows, columns), "a matrix reply")
    if np.min(list(cells)) < 0 or rows * columns > 4 * len(cells) + 100:
        raise InputError("the matrix reply has a negative index, or lacks most of its elements")
    grid = [[cells.get((a, b), {"status": "nothing"}) for b in range(columns)] for a in range(rows)]
    return _of_elements("a Google Routes reply", grid, (), ())


def _place(place: Any, where: str) -> tuple[str, tuple[float, float] | None]:
    """Give a location's name, and its longitude and latitude."""
    if not isinstance(place, Mapping):
        return place if isinstance(place, str) else "", None
    with parsing(f"{where} has no usable position: {shown(place)}"):
        given = (place["lon"], place["lat"]) if "lat" in place else place.get("location")
        return str(place.get("name") or ""), (float(given[0]), float(given[1])) if given else None
