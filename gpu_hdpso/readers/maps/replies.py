"""The matrix replies of OSRM, Mapbox, openrouteservice, GraphHopper, Valhalla and Google."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_matrix_size
from gpu_hdpso.problem.account import Part, unexplained, used
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.problem.metrics import fits_globe
from gpu_hdpso.readers.hints import Hints

# The first is the default, as it is OSRM's and openrouteservice's.
MEASURES = {
    "durations": ("durations", "times"),
    "distances": ("distances",),
    "weights": ("weights",),
    "duration_in_traffic": (),
}
NO_ROUTE = ("ZERO_RESULTS", "ROUTE_NOT_FOUND")  # any other failure says nothing of the road
ROUTE_FIELDS = {"originIndex", "destinationIndex", "origin_index", "destination_index"}


class Reply(NamedTuple):
    service: str
    tables: dict[str, Any]  # by measure; None is no route
    sources: list[Any]
    targets: list[Any]
    failures: Sequence[tuple[int, int, str]] = ()  # from, to and the service's reason


def is_reply(document: Any) -> bool:
    if not isinstance(document, Mapping):
        fields = ROUTE_FIELDS | ({"error"} if len(document) == 1 else set())
        return any(isinstance(one, Mapping) and fields & one.keys() for one in document[:9])
    tables = (_unwrapped(document).get(key) for keys in MEASURES.values() for key in keys)
    return (
        any(isinstance(table, list) and table and isinstance(table[0], list) for table in tables)
        or "sources_to_targets" in document
        or {"rows", "origin_addresses"} <= document.keys()
        or _complaint(document) is not None
    )


def read_reply(document: Any, hints: Hints) -> Instance:
    if complaint := _complaint(document if isinstance(document, Mapping) else document[0]):
        raise InputError(f"it is a routing service's refusal: {shown(complaint, 200)}")
    try:
        document = _unwrapped(document)
        reply = _recognised(document)
        measure = _measure(reply, hints)
        costs = float_array(reply.tables[measure], f"its {measure}")
        sources = [_place(one, f"source {n}") for n, one in enumerate(reply.sources, 1)]
        targets = [_place(one, f"destination {n}") for n, one in enumerate(reply.targets, 1)]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"the matrix reply is damaged ({error!r:.100})") from None
    differ = bool(sources and targets) and sources != targets
    if costs.ndim != 2 or costs.shape[0] != costs.shape[1] or differ:
        raise InputError(
            f"its {measure}, of shape {costs.shape}, are not from and to the same places in the "
            "same order; ask the service for all pairs"
        )
    names, positions = zip(*sources, strict=True) if len(sources) == len(costs) else ((), ())
    instance = Instance.from_matrix(costs, names=names if any(names) else None)
    notes = [f"the {measure} of {reply.service}"]
    notes += [f"--columns {other} takes those" for other in reply.tables if other != measure]
    if forbidden := int(np.isinf(instance._data).sum()):
        notes.append(f"forbidden arcs: {forbidden}")
    drawing = np.array(positions) if positions and all(positions) else None
    on_globe = drawing is not None and bool(fits_globe(drawing[:, ::-1]).all())
    return instance._accounting(
        used(f"the {measure}", "costs"), *_reasons(document, reply, instance)
    )._noting(
        unit="s" if measure.startswith("duration") else "m" if "Google" in reply.service else None,
        summary=", ".join(notes),
        drawing=drawing if on_globe else None,
        drawn_on_globe=on_globe,
    )


def _unwrapped(document: Any) -> Any:
    """GraphHopper's batch service puts the matrices under "solution"."""
    is_wrapped = isinstance(document, Mapping) and isinstance(document.get("solution"), Mapping)
    return document["solution"] if is_wrapped else document


def _complaint(document: Any) -> str | None:
    if not isinstance(document, Mapping):
        return None
    explanation = document.get("message") or document.get("error_message")
    code, status = document.get("code"), document.get("status")
    if isinstance(code, str) and code != "Ok" and explanation:
        return f"{code}: {explanation}"
    is_service = (
        explanation or "origin_addresses" in document or status in ("waiting", "processing")
    )
    if is_service and isinstance(status, str) and status not in ("OK", "finished"):
        return f"{status}: {explanation or 'it gives no matrix'}"
    if explanation and document.keys() <= {"message", "hints", "status", "info"}:
        return str(explanation)
    error = document.get("error")
    return (
        str(error.get("message", error) if isinstance(error, Mapping) else error)
        if isinstance(error, str | Mapping)
        else None
    )


def _reasons(document: Any, reply: Reply, instance: Instance) -> Iterator[Part]:
    """What the service says of the elements that it could not compute."""
    failures: dict[str, list[str]] = {}
    for a, b, reason in reply.failures:
        if a != b:
            failures.setdefault(reason, []).append(
                f"{shown(instance.label(a))} to {shown(instance.label(b))}"
            )
    for reason, (first, *others) in failures.items():
        name = f"the way from {first}" + f", with {len(others):,} more," * bool(others)
        cure = "so it is forbidden" if reason in NO_ROUTE else "so its cost is not known; ask again"
        yield unexplained(
            name, f"the service says {shown(reason, 200)}, {cure}", reason not in NO_ROUTE
        )
    for key in (
        ("hints", "fallback_speed_cells", "warnings") if isinstance(document, Mapping) else ()
    ):
        if document.get(key):
            yield unexplained(
                f"the key {shown(key)}",
                f"some costs may be missing or estimated: {shown(document[key], 200)}",
            )


def _measure(reply: Reply, hints: Hints) -> str:
    if not reply.tables:
        raise InputError("the matrix reply has neither durations nor distances")
    if not hints.columns:
        return next(iter(reply.tables))
    wanted = hints.columns[-1].lower().removesuffix("s") + "s"
    for measure in reply.tables:
        if wanted in (*MEASURES[measure], measure + "s"):
            return measure
    raise InputError(f"--columns: the reply has only {' and '.join(reply.tables)}")


def _recognised(document: Any) -> Reply:
    if not isinstance(document, Mapping):
        return _routes_reply(document)
    if "origin_addresses" in document:
        cells = [row["elements"] for row in document["rows"]]
        tables = _cell_tables(
            cells,
            durations="duration",
            distances="distance",
            duration_in_traffic="duration_in_traffic",
        )
        ends = (document["origin_addresses"], document["destination_addresses"])
        failures = [
            (a, b, f"{cell['status']} {cell.get('error_message', '')}".strip())
            for a, row in enumerate(cells)
            for b, cell in enumerate(row)
            if cell.get("status", "OK") != "OK"
        ]
        if failures and not tables:
            raise InputError(f"it is a routing service's refusal: {shown(failures[0][2], 200)}")
        return Reply("a Google reply", tables, *ends, failures)
    sources = _flat(document.get("sources"))
    targets = _flat(document.get("targets") or document.get("destinations"))
    service = "a Valhalla reply" if "sources_to_targets" in document else "a matrix reply"
    found = document.get("sources_to_targets", document)
    if isinstance(found, list):
        return Reply(
            service, _cell_tables(found, durations="time", distances="distance"), sources, targets
        )
    tables = {m: found[key] for m, keys in MEASURES.items() for key in keys if found.get(key)}
    return Reply(service, tables, sources, targets)


def _cell_tables(cells: list[list[Mapping]], **keys: str) -> dict[str, Any]:
    def value(entry: Any) -> Any:
        return entry["value"] if isinstance(entry, Mapping) else entry

    return {
        # Google leaves out the time in traffic where it has no data on that.
        measure: [
            [value(cell.get(key, cell.get(key.removesuffix("_in_traffic")))) for cell in row]
            for row in cells
        ]
        for measure, key in keys.items()
        if any(key in cell for row in cells for cell in row)
    }


def _routes_reply(elements: list[Mapping]) -> Reply:
    """Reads Google Routes elements, which come in any order and leave out a field that is 0."""
    plain = [{key.replace("_", "").lower(): v for key, v in one.items()} for one in elements]
    ends = np.array([[e.get(f"{end}index", 0) for end in ("origin", "destination")] for e in plain])
    rows, columns = ends.max(axis=0) + 1
    check_matrix_size(max(rows, columns), "a matrix reply")
    if ends.min() < 0:
        raise InputError("the matrix reply has a negative index")
    tables = {}
    for measure, key in (("durations", "duration"), ("distances", "distancemeters")):
        if any(key in element for element in plain):
            tables[measure] = table = np.full((rows, columns), np.nan)
            for (row, column), element in zip(ends, plain, strict=True):
                condition = element.get("condition")
                if condition in ("ROUTE_EXISTS", 1) or (
                    condition is None and {key, "duration"} & element.keys()
                ):
                    table[row, column] = float(str(element.get(key, 0)).removesuffix("s"))
    failures, given = [], np.zeros((rows, columns), bool)
    for (row, column), element in zip(ends.tolist(), plain, strict=True):
        given[row, column], status = True, element.get("status") or {}
        if status.get("code") or status.get("message"):
            failures.append((row, column, str(status.get("message") or status)))
        elif element.get("condition") in ("ROUTE_NOT_FOUND", 2):
            failures.append((row, column, "ROUTE_NOT_FOUND"))
    failures += [(a, b, "nothing") for a, b in np.argwhere(~given)[:1000].tolist()]
    return Reply("a Google Routes reply", tables, [], [], failures)


def _flat(places: Any) -> list[Any]:
    """Flattens a list of locations, which older versions of Valhalla nest once more."""
    return places[0] if places and isinstance(places[0], list) else places or []


def _place(place: Any, where: str) -> tuple[str, tuple[float, float] | None]:
    """A location's name, and its longitude and latitude."""
    if not isinstance(place, Mapping):
        return place if isinstance(place, str) else "", None
    try:
        given = (place["lon"], place["lat"]) if "lat" in place else place.get("location")
        position = (float(given[0]), float(given[1])) if given else None
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError(f"{where} has no usable position: {shown(place)}") from None
    return str(place.get("name") or ""), position
