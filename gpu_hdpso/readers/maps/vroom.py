"""VROOM's input: vehicles and jobs, at coordinates or at rows of a matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import Part, unexplained, used
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.places import Place, places_instance
from gpu_hdpso.readers.source import parsing

CONSTRAINTS = ("time_window", "time_windows", "capacity", "skills", "breaks", "max_tasks")


def is_vroom(document: Any) -> bool:
    if not isinstance(document, Mapping) or not isinstance(document.get("vehicles"), list):
        return False
    jobs = document.get("jobs") or document.get("shipments")
    first = jobs[0] if isinstance(jobs, list) and isinstance(jobs[0], Mapping) else {}
    return bool({"location_index", "pickup"} & first.keys()) or isinstance(
        first.get("location"), list
    )


def read_vroom(document: Mapping[str, Any], hints: Hints) -> Instance:
    with parsing("the VROOM input is damaged"):
        vehicle = document["vehicles"][0]
        tables = document.get("matrices", {}).get(vehicle.get("profile", "car"), {})
        tables = tables or ({"durations": document["matrix"]} if "matrix" in document else {})
        suffix = "_index" * bool(tables)
        shipped = [
            one[end] for one in document.get("shipments", ()) for end in ("pickup", "delivery")
        ]
        tasks = [*document.get("jobs", ()), *shipped]
        stops = [
            (vehicle[end + suffix], end) for end in ("start", "end") if end + suffix in vehicle
        ]
        stops += [
            (t["location" + suffix], str(t.get("description") or f"job {t['id']}")) for t in tasks
        ]
        names: dict[Any, str] = {}
        for place, name in stops:
            names.setdefault(place if tables else tuple(place), name)
        account = _account(document, vehicle, tasks, suffix)
        if tables:
            return _at_rows(tables, names, hints)._accounting(*account)
        places = [Place(name, position, {"name": name}) for position, name in names.items()]
    return places_instance(places, hints, "VROOM's locations")._accounting(*account)


def _at_rows(tables: Mapping[str, Any], names: dict[Any, str], hints: Hints) -> Instance:
    """Rows that no vehicle or job names are no stops. Costs come first, as they do in VROOM."""
    measures = [key for key in ("costs", "durations", "distances") if key in tables]
    if (measure := hints.columns[-1] if hints.columns else measures[0]) not in measures:
        raise InputError(f"--columns: its matrices are {' and '.join(measures)}")
    costs, rows = float_array(tables[measure], f"its {measure}"), list(names)
    for row in rows:
        if type(row) is not int or not 0 <= row < len(costs):
            raise InputError(f"{shown(names[row])} is at index {shown(row)}, outside its {measure}")
    instance = Instance.from_matrix(costs[np.ix_(rows, rows)], names=names.values())
    return instance._noting(summary=f"the {measure} of VROOM's input, at its location indexes")


def _account(document: Mapping, vehicle: Mapping, tasks: list[Mapping], suffix: str) -> list[Part]:
    parts, plain = [used("the key 'jobs'", "places")], "one plain tour is made"
    if len(document["vehicles"]) > 1:
        parts.append(unexplained("every vehicle but the first", plain))
    if document.get("shipments"):
        parts.append(unexplained("the order of each pickup and delivery", plain))
    given = {key for one in (vehicle, *tasks) for key in one}
    parts += [unexplained(f"the key {shown(key)}", plain) for key in CONSTRAINTS if key in given]
    if vehicle.get("start" + suffix) != vehicle.get("end" + suffix):
        flags = " ".join(f"--{end} {end}" for end in ("start", "end") if end + suffix in vehicle)
        parts.append(unexplained("where the vehicle starts and ends", f"give --open {flags}"))
    return parts
