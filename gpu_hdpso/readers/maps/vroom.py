"""Read VROOM's input: vehicles and jobs, at coordinates or at rows of a matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.instance import Instance, float_array
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.places import Place, places_instance
from gpu_hdpso.readers.maps.vroom_rules import declared_rules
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
        ends = ("pickup", "delivery")
        shipped = [one[end] for one in document.get("shipments") or () for end in ends]
        if not (tasks := [*(document.get("jobs") or ()), *shipped]):
            raise InputError("it lists vehicles, but no jobs")
        vehicle = document["vehicles"][0]
        tables = document.get("matrices", {}).get(vehicle.get("profile", "car"), {})
        tables = tables or ({"durations": document["matrix"]} if "matrix" in document else {})
        suffix = "_index" if tables else ""
        stops = [(vehicle[e + suffix], e) for e in ("start", "end") if e + suffix in vehicle]
        stops = stops[:1] if stops and stops[0][0] == stops[-1][0] else stops
        for task in tasks:
            name = str(task.get("description") or f"job {task['id']}")
            stops.append((task["location" + suffix], name))
        measure = _measure(tables, hints) if tables else None
        rows = [name for _, name in stops[: len(stops) - len(tasks)]]
        declared, parts = declared_rules(document, tasks, rows, measure in (None, "durations"))
        if measure:
            instance = _at_rows(tables, measure, stops)
        else:
            places = [Place(name, list(position), {"name": name}) for position, name in stops]
    if not measure:
        instance = places_instance(places, hints, "VROOM's locations")
    instance = replace(instance, declared=declared if declared.start is not None else None)
    return instance.with_account(used("the key 'jobs'", "places"), *parts)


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
