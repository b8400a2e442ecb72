"""Read the keywords about vehicles, times, loads and choices into a draft."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_hdpso.api import fleets
from gpu_hdpso.api.draft import TIME_KEYWORDS, Asked, Draft
from gpu_hdpso.api.places import coordinate_in, with_place
from gpu_hdpso.checks import switch
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.constraints import NO_CONSTRAINTS
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN, time_unit
from gpu_hdpso.problem.vehicle import Vehicle
from gpu_hdpso.readers.fleet.shipments import read_shipments
from gpu_hdpso.readers.fleet.vehicles import Fields, VehicleReader, vehicle_table
from gpu_hdpso.readers.rules.amounts import read_amounts, read_load, speed_unit
from gpu_hdpso.readers.rules.cells import Cells, cells_of, column_names, is_blank, load_cells
from gpu_hdpso.readers.rules.labels import precedence_pairs
from gpu_hdpso.readers.rules.ranges import shift_of, shift_ranges, window_ranges
from gpu_hdpso.readers.rules.times import Ranges, TimeReader
from gpu_hdpso.warning import WarningText


def set_rules(draft: Draft, asked: Asked) -> None:
    """Vehicles may add rows, and their capacities are in the units of the stops' loads."""
    table = _vehicle_reader(draft, asked)
    places = table.places(draft.instance, lambda place: _place_of(draft, place)) if table else []
    shared = _shared_speed(draft, asked)
    times = _time_reader(draft, asked, shared.get("speed", draft.rules.speed))
    moments = _set_windows(draft, asked, times, shared, table.ranges() if table else [])
    loads = _read_loads(draft, asked)
    dimensions = max([draft.rules.dimensions, *map(len, loads.values())])
    units = [*draft.instance.provenance.load_units, *[None] * dimensions][:dimensions]
    if "capacity" in asked:
        capacity = read_load(asked["capacity"], "capacity", units)
        shared["capacity"] = fleets.checked_capacity(capacity)
    rows = list(table.rows(places, times, moments, units)) if table else None
    _set_vehicles(draft, asked, shared, rows)
    _set_loads(draft, loads)
    _set_choices(draft, asked)
    _set_service(draft, asked, times)
    draft.guesses += times.guesses
    if times.has_clock:
        draft.change_rules(has_clock=True)
    if times.first_day != draft.instance.provenance.first_day:
        draft.instance = draft.instance.with_provenance(first_day=times.first_day)


# Vehicles


def _vehicle_reader(draft: Draft, asked: Asked) -> VehicleReader | None:
    if "vehicles" not in asked or fleets.listed_vehicles(asked["vehicles"]):
        return None
    loads = column_names("demand", asked.get("demand"))
    table = vehicle_table(asked["vehicles"], draft.instance)
    reader = VehicleReader(table, [name for given in loads for name in given.split(",")])
    draft.guesses += reader.warnings()
    return reader


def _place_of(draft: Draft, place: Any) -> int:
    """Find a vehicle's start or end. A coordinate becomes a new row."""
    if not (point := coordinate_in(place, draft.instance)):
        return draft.instance.find(place)
    name = ", ".join(f"{number:.12g}" for number in point)
    if name in (draft.instance.names or ()):
        return draft.instance.find(name)
    if draft.rules is not NO_CONSTRAINTS:  # which have no entry for a new row
        raise InputError(f"{shown(place)} is no place of an input that has rules of its own")
    draft.instance = with_place(draft.instance, name, point)
    return draft.instance.cities - 1


def _shared_speed(draft: Draft, asked: Asked) -> Fields:
    if "speed" not in asked:
        return {}
    speed = asked["speed"]
    if isinstance(speed, str):
        speed = read_amounts(Cells([speed], "speed"), speed_unit(draft.instance.unit)).values[0]
    return {"speed": Vehicle(speed=speed).speed}


def _set_vehicles(
    draft: Draft, asked: Asked, shared: Fields, rows: list[tuple[str, Fields]] | None
) -> None:
    """Settle the vehicles, all but their number. `rows` are those of their table."""
    if "vehicles" in asked:
        rows = rows or fleets.rows_of_list(asked["vehicles"])
        vehicles = _given_vehicles(draft, shared | fleets.shared_ends(asked, draft.ends), rows)
    elif draft.rules.vehicles:
        shared = shared | fleets.shared_ends(asked, draft.ends)
        vehicles = fleets.overruled(draft.rules.vehicles, shared)
    else:
        draft.change_rules(**shared)
        return
    alike = dict.fromkeys(("routes", "capacity", "shift", "speed", "pace"))
    draft.change_rules(**alike, vehicles=vehicles)
    draft.ends = vehicles[0].ends


def _given_vehicles(
    draft: Draft, shared: Fields, rows: list[tuple[str, Fields]]
) -> tuple[Vehicle, ...]:
    """What they leave open is as the keywords say, or else as the stops' file does."""
    if "start" not in shared and draft.ends.start is not None:
        rows = [(where, {"start": draft.ends.start} | fields) for where, fields in rows]
    has_own_starts = any("start" in fields for _, fields in rows)
    if "start" not in shared and has_own_starts and not all("start" in own for _, own in rows):
        first = draft.instance.label(0)
        text = f"A vehicle with no start leaves from the first row, {first}; --start names another."
        draft.guesses.append(WarningText(text, "guessed-start"))
    return fleets.completed(rows, shared, draft.guesses)


# Times


def _time_reader(draft: Draft, asked: Asked, speed: float | None) -> TimeReader:
    instance = draft.instance
    rules = draft.rules
    unit = rules.unit_seconds
    has_vehicles = rules.vehicles or "vehicles" in asked
    if has_vehicles and instance.unit in KILOMETRES_IN:
        speed = 1.0  # the problem checks their own speeds, if it needs them
    if has_vehicles or asked.keys() & TIME_KEYWORDS:
        unit = time_unit(instance, speed, unit)
    known = fleets.listed_vehicles(asked["vehicles"]) if "vehicles" in asked else rules.vehicles
    shifts = [one.shift for one in known or [rules] if one.shift and "shift" not in asked]
    return TimeReader(instance, unit, rules.has_clock, shifts)


def _set_windows(
    draft: Draft, asked: Asked, times: TimeReader, shared: Fields, of_vehicles: list[Ranges]
) -> list[np.ndarray]:
    """Read the windows, the shift and the vehicles' times together. Give the last."""
    ranges = {}
    if "shift" in asked:
        ranges["shift"] = shift_ranges(Cells([asked["shift"]], "shift"))
    if "windows" in asked:
        ranges["windows"] = window_ranges(draft.instance, asked["windows"])
    if not ranges and not of_vehicles:
        return []
    moments = times.moments(*ranges.values(), *of_vehicles)
    read = dict(zip(ranges, moments, strict=False))
    if "shift" in read:
        shared["shift"] = shift_of(read["shift"][0]) or (-math.inf, math.inf)
    if "windows" in read:
        windows = read["windows"]
        has_several = windows.shape[1] > 2
        draft.change_rules(windows=windows.reshape(len(windows), -1, 2) if has_several else windows)
        _note_columns(draft, "windows", ranges["windows"].columns)
    return moments[len(ranges) :]


def _set_service(draft: Draft, asked: Asked, times: TimeReader) -> None:
    if "service" not in asked:
        return
    cells = cells_of(draft.instance, "service", asked["service"])
    durations = times.durations(cells, "service")
    service = _checked(draft, durations, cells)
    if cells.is_shared and _may_begin_anywhere(draft, asked):  # and so the first row is a stop
        service = np.nan_to_num(durations)
        service[draft.ends.rows] = 0
    draft.change_rules(service=service)
    _note_columns(draft, "service", [cells])


def _may_begin_anywhere(draft: Draft, asked: Asked) -> bool:
    rules = draft.rules.changed(objective=asked.get("objective", draft.rules.objective))
    has_rules = rules.kinds or asked.get("routes", rules.routes) not in (None, 1)
    return draft.ends.open and draft.ends.start is None and not has_rules


# Loads and choices

Loads = dict[str, list[tuple[Cells, np.ndarray]]]  # by keyword, each dimension and its amounts


def _read_loads(draft: Draft, asked: Asked) -> Loads:
    """The first unit that a dimension is given in holds for all its amounts."""
    instance = draft.instance
    names = [name for name in ("demand", "pickup") if name in asked]
    columns = {name: load_cells(instance, name, asked[name]) for name in names}
    if "shipments" in asked:
        shipments = read_shipments(asked["shipments"], instance, draft.guesses)
        columns["shipments"] = list(shipments.loads)
    units = dict(enumerate(() if "demand" in asked else instance.provenance.load_units))
    loads: Loads = {name: [] for name in columns}
    for name, dimensions in columns.items():
        for dimension, cells in enumerate(dimensions):
            amounts, units[dimension] = read_amounts(cells, units.get(dimension))
            loads[name].append((cells, amounts))
        _note_columns(draft, name, dimensions)
    if any(units.values()) or instance.provenance.load_units:
        draft.instance = draft.instance.with_provenance(load_units=tuple(units.values()))
    if "shipments" in asked:
        shipped = [amounts for _, amounts in loads.pop("shipments")]
        draft.change_rules(shipments=shipments.with_amounts(shipped) or None)
    return loads


def _set_loads(draft: Draft, loads: Loads) -> None:
    for name, dimensions in loads.items():
        amounts = [_checked(draft, values, cells) for cells, values in dimensions]
        draft.change_rules(**{name: np.stack(amounts, axis=1) if amounts[1:] else amounts[0]})


def _set_choices(draft: Draft, asked: Asked) -> None:
    """Settle which vehicles may serve a stop, after which others, and if it may be left out."""
    names = [name for name in ("skills", "prize", "priority") if name in asked]
    cells = {name: cells_of(draft.instance, name, asked[name]) for name in names}
    if "skills" in cells:
        needs = cells["skills"].values
        draft.change_rules(skills=[None if is_blank(need) else need for need in needs])
    if "prize" in cells:
        prizes = read_amounts(cells["prize"]).values
        is_required = np.isnan(prizes) | (prizes == np.inf)
        prizes = _checked(draft, np.where(is_required, 0.0, prizes), cells["prize"])
        draft.change_rules(prize=np.where(is_required, np.inf, prizes))
    if "priority" in cells:
        priorities = read_amounts(cells["priority"]).values
        draft.change_rules(priority=_checked(draft, priorities, cells["priority"]))
    if "drop" in asked:
        draft.change_rules(drop=switch("drop", asked["drop"]))
    if "after" in asked:
        draft.change_rules(after=precedence_pairs(draft.instance, asked["after"]) or None)
        draft.note_source("after", ", ".join(column_names("after", asked["after"])))
    for name, own in cells.items():
        _note_columns(draft, name, [own])


def _note_columns(draft: Draft, keyword: str, columns: Sequence[Cells]) -> None:
    titles = dict.fromkeys(cells.title for cells in columns if cells.title)
    draft.note_source(keyword, ", ".join(titles))


def _checked(draft: Draft, values: np.ndarray, cells: Cells) -> np.ndarray:
    """An empty cell is 0. So are the ends of the routes, if one value was given for all."""
    is_unusable = (values < 0) | (values == np.inf)
    if is_unusable.any():
        row = int(is_unusable.argmax())
        name = draft.instance.label(row)
        raise InputError(f"{cells.name} of {name} must be 0 or more, not {values[row]:g}")
    values = np.where(np.isnan(values), 0.0, values)
    if cells.is_shared:
        values[draft.end_rows] = 0
    return values
