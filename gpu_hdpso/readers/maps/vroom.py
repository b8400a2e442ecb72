"""Read VROOM's input: vehicles and jobs, at coordinates or at rows of a matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.problem.provenance import VroomIds
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.places import Place, places_instance
from gpu_hdpso.readers.maps.vroom_rules import RuleReader, name_of_vehicle
from gpu_hdpso.readers.text.source import parsing


def is_vroom(document: Any) -> bool:
    if not isinstance(document, Mapping) or not isinstance(document.get("vehicles"), list):
        return False
    jobs = document.get("jobs") or document.get("shipments")
    if not isinstance(jobs, list):  # then only its vehicles can tell
        keys = {key for one in document["vehicles"] if isinstance(one, Mapping) for key in one}
        lists = {key for key, own in document.items() if own and isinstance(own, list)}
        is_bare = lists <= {"vehicles", "matrix"}
        return is_bare and ("jobs" in document or bool(keys & {"start", "start_index"}))
    first = jobs[0] if isinstance(jobs[0], Mapping) else {}
    is_located = isinstance(first.get("location"), list)
    return is_located or bool({"location_index", "pickup"} & first.keys())


def read_vroom(document: Mapping[str, Any], hints: Hints) -> Instance:
    with parsing("the VROOM input is damaged"):
        tasks = [("job", job) for job in document.get("jobs") or ()]
        for shipment in document.get("shipments") or ():
            tasks += [(kind, shipment[kind]) for kind in ("pickup", "delivery")]
        if not tasks:
            raise InputError("it lists vehicles, but no jobs")
        vehicles = document["vehicles"]
        tables = document.get("matrices", {}).get(vehicles[0].get("profile", "car"), {})
        tables = tables or ({"durations": document["matrix"]} if "matrix" in document else {})
        rows = _Rows("_index" if tables else "")
        ends = [rows.add_ends(vehicles[0], "")]
        first_task = len(rows.stops)
        for kind, task in tasks:
            rows.add_task(kind, task)
        ends += [rows.add_ends(one, f" of {name_of_vehicle(one)}") for one in vehicles[1:]]
        measure = _measure(tables, hints) if tables else None
        declared, parts = RuleReader(document, first_task, len(rows.stops), measure).declared(ends)
        if measure:
            instance = _at_rows(tables, measure, rows.stops)
        else:
            places = [Place(name, list(position), {"name": name}) for position, name in rows.stops]
    if not measure:
        instance = places_instance(places, hints, "VROOM's locations")
    elif measure == "durations" and not any(
        one.speed for one in declared.constraints.vehicles or ()
    ):
        instance = instance.with_provenance(unit="s")
    ids = VroomIds([vehicle.get("id") for vehicle in vehicles], rows.steps)
    instance = replace(instance, declared=declared).with_provenance(vroom=ids)
    return instance.with_account(used("the key 'jobs'", "places"), *parts)


class _Rows:
    """The places in the order of their rows. Vehicles share a row for each location."""

    def __init__(self, suffix: str) -> None:
        self.suffix = suffix  # of the keys that give a location
        self.stops: list[tuple[Any, str]] = []  # each with its name
        self.steps: list[dict[str, Any]] = []
        self.row_of_end: dict[str, int] = {}

    def add_ends(self, vehicle: Mapping[str, Any], whose: str) -> tuple[int | None, int | None]:
        return self._end_row(vehicle, "start", whose), self._end_row(vehicle, "end", whose)

    def _end_row(self, vehicle: Mapping[str, Any], end: str, whose: str) -> int | None:
        if (location := vehicle.get(end + self.suffix)) is None:
            return None
        row = self.row_of_end.setdefault(repr(location), len(self.stops))
        if row == len(self.stops):
            self.stops.append((location, end + whose))
            given = {"location": vehicle.get(end), "location_index": vehicle.get(f"{end}_index")}
            self.steps.append({key: value for key, value in given.items() if value is not None})
        return row

    def add_task(self, kind: str, task: Mapping[str, Any]) -> None:
        name = str(task.get("description") or f"job {task['id']}")
        self.stops.append((task["location" + self.suffix], name))
        keys = ("id", "description", "location", "location_index")
        self.steps.append({"type": kind} | {key: task[key] for key in keys if key in task})


def _measure(tables: Mapping[str, Any], hints: Hints) -> str:
    """Costs come first, as they do in VROOM."""
    measures = [key for key in ("costs", "durations", "distances") if key in tables]
    if (measure := hints.columns[-1] if hints.columns else measures[0]) not in measures:
        raise InputError(f"--columns: its matrices are {' and '.join(measures)}")
    return measure


def _at_rows(tables: Mapping[str, Any], measure: str, stops: list[tuple[Any, str]]) -> Instance:
    """Rows that no vehicle or job names are no stops."""
    costs = float_array(tables[measure], f"its {measure}")
    rows = [row for row, _ in stops]
    for row, name in stops:
        if type(row) is not int or not 0 <= row < len(costs):
            raise InputError(f"{shown(name)} is at index {shown(row)}, outside its {measure}")
    np.fill_diagonal(costs, 0)  # which lies between two jobs at one location
    instance = Instance.from_matrix(costs[np.ix_(rows, rows)], names=[name for _, name in stops])
    return instance.with_provenance(
        summary=f"the {measure} of VROOM's input, at its location indexes"
    )
