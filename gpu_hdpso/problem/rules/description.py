"""Say in words what a problem asks, with its units."""

from collections.abc import Iterator

import numpy as np

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN, SECONDS_IN, per_hour
from gpu_hdpso.problem.vehicle import COST_FIELDS, Load, Vehicle

Row = tuple[str, str]
NAMES_SHOWN = 8
VEHICLES_SHOWN = 12


def about_places(instance: Instance) -> Iterator[Row]:
    size = f"{instance.cities:,} cities" if instance.cities > 1 else "1 city"
    facts = [size, instance.metric]
    if not instance.symmetric:
        facts.append("asymmetric")
    if instance.unit:
        facts.append(f"in {instance.unit}")
    if instance.network.revisits:
        facts.append("may be passed again")
    yield "Instance", f"{instance.name}: {', '.join(facts)}"
    if instance.fixed_edges:
        yield "Fixed edges", f"{len(instance.fixed_edges):,}"


def _way(instance: Instance, ends: Ends) -> str:
    start = "anywhere" if ends.start is None else instance.label(ends.start)
    end = "anywhere" if ends.end is None else instance.label(ends.end)
    if ends.open:
        return f"from {start} to {end}"
    return "on a closed tour" if ends.start is None else f"from {start} and back"


def about_vehicles(instance: Instance, rules: Constraints, fleet: Fleet) -> Iterator[Row]:
    for index, vehicle in enumerate(fleet.vehicles[:VEHICLES_SHOWN]):
        subject = f"{vehicle.count:,}" + (f" called {vehicle.name}" if vehicle.name else "")
        facts = [subject, _way(instance, vehicle.ends), *_facts(instance, rules, vehicle)]
        yield "" if index else "Vehicles", ", ".join(facts)
    if unshown := sum(vehicle.count for vehicle in fleet.vehicles[VEHICLES_SHOWN:]):
        yield "", f"and {unshown:,} more"


def _facts(instance: Instance, rules: Constraints, vehicle: Vehicle) -> Iterator[str]:
    unit = _time_unit(rules)
    if vehicle.capacity is not None:
        yield f"capacity {load_text(vehicle.capacity)}"
    if vehicle.shift:
        yield f"shift {_span(rules, *vehicle.shift)}"  # type: ignore[arg-type]
    if vehicle.max_duration is not None:
        yield f"at most {vehicle.max_duration:.6g}{unit} of work"
    if vehicle.max_length is not None:
        yield f"at most {vehicle.max_length:.6g} {instance.unit or 'in length'}"
    if vehicle.skills:
        yield f"skills {first_names(list(vehicle.skills), '; ')}"
    if vehicle.speed:
        yield f"speed {_speed(instance, vehicle.speed)}"
    if vehicle.break_:
        duration, opens, closes = vehicle.break_
        when = f"at {rules.time_text(opens)}" if opens == closes else _span(rules, opens, closes)
        yield f"a break of {duration:.6g}{unit} that begins {when}"
    for name in COST_FIELDS:
        if name in vehicle.given:
            yield f"{name.replace('_', ' ')} {vehicle.given[name]:.12g}"
    if kept := vehicle.kept:
        yield f"{len(kept.done):,} stops done and {len(kept.promised):,} promised"
        if kept.is_finished:
            yield "no more"


def load_text(load: Load | np.ndarray) -> str:
    return " / ".join(f"{amount:.12g}" for amount in np.atleast_1d(load))


def _speed(instance: Instance, speed: float) -> str:
    has_unit = instance.unit in KILOMETRES_IN
    per = per_hour(instance.unit or "") if has_unit else "of cost in a unit of time"
    return f"{speed:.12g} {per}"


def first_names(names: list[str], separator: str = ", ") -> str:
    if len(names) > NAMES_SHOWN:
        names = [*names[:NAMES_SHOWN], "..."]
    return separator.join(names)


def about_routes(instance: Instance, ends: Ends, count: int, groups: list[str]) -> Iterator[Row]:
    yield "Vehicles", f"{count:,}, {_way(instance, ends)}"
    if groups:
        yield "Groups", f"a route for each of {first_names(groups)}"


def about_rules(instance: Instance, rules: Constraints) -> Iterator[Row]:
    unit = _time_unit(rules)
    moment_unit = "" if rules.has_clock else unit
    load_units = [f" {own}" if own else "" for own in instance.provenance.load_units]
    load_units += [""] * (1 + rules.dimensions)
    if rules.capacity is not None:
        yield "Capacity", f"{rules.capacity:.12g}{load_units[0]}"
    for title, loads in (("Demand", rules.demand), ("Pickup", rules.pickup)):
        by_dimension = () if loads is None else loads.reshape(len(loads), -1).T
        for amounts, load_unit in zip(by_dimension, load_units, strict=False):
            yield title, f"{_amounts(amounts, load_unit)}, {amounts.sum():.12g} in all"
    if rules.shipments:
        yield "Shipments", f"{len(rules.shipments):,}"
    if rules.speed is not None:
        yield "Speed", _speed(instance, rules.speed)
    if rules.shift is not None:
        yield "Shift", _span(rules, *rules.shift) + moment_unit
    if rules.windows is not None:
        windows = rules.windows.reshape(instance.cities, -1, 2)
        is_limit = np.isfinite(windows)
        opens = windows[..., 0].min(where=is_limit[..., 0], initial=np.inf)
        closes = windows[..., 1].max(where=is_limit[..., 1], initial=-np.inf)
        span = _span(rules, opens, closes) + moment_unit
        several = f", up to {windows.shape[1]} on one" if windows.shape[1] > 1 else ""
        yield "Windows", f"{span} {_on_stops(is_limit.any(axis=(1, 2)))}{several}"
    if rules.service is not None:
        yield "Service", _amounts(rules.service, unit)
    if rules.after:
        yield "Precedence", f"{len(rules.after):,} {'pairs' if rules.after[1:] else 'pair'}"
    if rules.skills:
        names = sorted({skill for own in rules.skills for skill in own})
        yield (
            "Skills",
            f"{first_names(names)} {_on_stops(np.array(list(map(bool, rules.skills))))}",
        )
    if rules.prize is not None:
        yield "Prizes", _amounts(np.where(np.isinf(rules.prize), 0, rules.prize), "")
    if rules.priority is not None:
        yield "Priority", _amounts(rules.priority, "")
    if rules.drop:
        yield "Drop", "any stop may be left out, and as few as possible are"


def about_objective(rules: Constraints) -> Row:
    objective = rules.objective or "total"
    meaning = {
        "total": "the costs of all vehicles" if rules.has_costs else "the length of all routes",
        "longest": "the length of the longest route",
        "duration": "the working time of all vehicles",
        "vehicles": "the fewest, and then the shortest routes",
    }[objective]
    prizes = "" if rules.prize is None else ", with the prizes that are lost"
    return "Objective", f"{objective}, {meaning}{prizes}"


def _time_unit(rules: Constraints) -> str:
    if rules.unit_seconds is None:
        return ""
    names = {seconds: name for name, seconds in SECONDS_IN.items()}
    return " " + names.get(rules.unit_seconds, f"times {rules.unit_seconds:g} s")


def _span(rules: Constraints, first: float, last: float) -> str:
    if np.isfinite(first) and np.isfinite(last):
        return f"{rules.time_text(first)} to {rules.time_text(last)}"
    if np.isfinite(first):
        return f"from {rules.time_text(first)}"
    return f"until {rules.time_text(last)}" if np.isfinite(last) else "no limit"


def _amounts(amounts: np.ndarray, unit: str) -> str:
    if not amounts.any():
        return "0 on every stop"
    least = amounts[amounts > 0].min()
    most = amounts.max()
    span = f"{most:.6g}" if least == most else f"{least:.6g} to {most:.6g}"
    return f"{span}{unit} {_on_stops(amounts > 0)}"


def _on_stops(applies: np.ndarray) -> str:
    count = int(applies.sum())
    return f"on {count:,} {'stop' if count == 1 else 'stops'}"
