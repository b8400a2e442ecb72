"""Hold a part of an earlier plan on its vehicles, while the rest is planned again."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from numbers import Real
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.schedule import Schedule
from gpu_hdpso.problem.vehicle import Break, Kept, Vehicle
from gpu_hdpso.readers.rules.cells import Cells, cells_of, column_names, is_no
from gpu_hdpso.readers.rules.labels import row_finder
from gpu_hdpso.readers.rules.times import Ranges, TimeReader
from gpu_hdpso.readers.text.times import is_time_or_number, parse_time
from gpu_hdpso.tensors import on_host

Plan = Sequence[Sequence[int]]  # the stops of each vehicle in turn


def lists_routes(keep: Any) -> bool:
    """Say whether it is the kept stops of each vehicle, and so a plan in itself."""
    return isinstance(keep, list | tuple) and any(np.ndim(entry) for entry in keep)


def with_kept(problem: Problem, plan: Plan, keep: Any) -> Problem:
    """`keep` is a time, up to which the plan has been driven; or some stops; or True for all."""
    if problem.start is None and not problem.open:
        problem = _with_vehicles(problem, [replace(one, start=0) for one in problem.vehicles])
    now = _time_in(problem, keep)
    if now is None:
        return _with_vehicles(problem, _changed(problem, _kept_rows(problem, plan, keep), None))
    if not problem.judge.rules.has_times:
        raise InputError(f"keep is the time {shown(keep)}, and the stops have no times; list them")
    fleet = problem.fleet
    numbers = [number for number, stops in enumerate(plan) if stops]
    routes = [fleet[number].ends.around(list(plan[number])) for number in numbers]
    schedules = problem.measure(routes, numbers).schedules
    driven = (_driven_by(problem, schedule, now) for schedule in schedules)
    kept = {number: one for number, one in zip(numbers, driven, strict=True) if one}
    return _with_vehicles(problem, _changed(problem, kept, now))


def _with_vehicles(problem: Problem, vehicles: Iterable[Vehicle]) -> Problem:
    return replace(problem, vehicles=tuple(vehicles)).with_guesses(problem.guesses)


def _time_in(problem: Problem, keep: Any) -> float | None:
    is_number = isinstance(keep, Real) and not isinstance(keep, bool)
    if not (is_number or parse_time(keep) or (isinstance(keep, str) and is_time_or_number(keep))):
        return None
    shifts = [vehicle.shift for vehicle in problem.vehicles if vehicle.shift]
    times = TimeReader(problem.instance, problem.time_unit_seconds, problem.has_clock, shifts)
    (moments,) = times.moments(Ranges([Cells([keep], "keep"), Cells([None], "keep")]))
    now = float(moments[0, 0])
    if not math.isfinite(now):
        raise InputError(f"keep must be a time or some stops, not {shown(keep)}")
    return now


def _driven_by(problem: Problem, schedule: Schedule, now: float) -> Vehicle | None:
    """Give the vehicle with what it has done. A stop is done once it has set out for it."""
    rules = problem.judge.rules
    vehicle = problem.fleet[schedule.vehicle or 0]
    if schedule.arrivals[0] >= now:
        return None
    visits = zip(schedule.stops, schedule.arrivals, schedule.waits, strict=True)
    leaves = [arrives + wait + rules.service_at(row) for row, arrives, wait in visits]
    rest = vehicle.break_ and Break(*vehicle.break_)
    if rest and schedule.break_after is not None and schedule.break_begins is not None:
        has_stopped_for_it = leaves[schedule.break_after] < now
        leaves[schedule.break_after] = schedule.break_begins + rest.duration
        if has_stopped_for_it:
            rest = Break(rest.duration, schedule.break_begins, schedule.break_begins)
    # A break that is still due cannot be moved into the past.
    is_due = rest and schedule.arrivals[0] < rest.opens + rest.duration
    if rest and is_due and rest.opens < now <= rest.closes:
        rest = rest._replace(opens=now)
    reached = 1 + sum(time < now for time in leaves)
    stops = vehicle.ends.inside(schedule.stops)
    done = stops[: max(reached - (vehicle.start is not None), 0)]
    is_finished = leaves[len(stops) - (vehicle.start is None)] < now
    if not done:
        return None
    kept = Kept(tuple(done), (), schedule.arrivals[0], is_finished)
    return replace(vehicle, count=1, break_=rest, kept=kept)


def _kept_rows(problem: Problem, plan: Plan, keep: Any) -> dict[int, Vehicle]:
    """The kept stops with which a route begins are done, and the others are promised."""
    planned = {row for stops in plan for row in stops}
    rows = planned if keep is True else set(_rows_in(problem, keep)) - set(problem.fleet.depots)
    if lacking := sorted(rows - planned):
        name = problem.instance.label(lacking[0])
        raise InputError(f"{name} is to be kept, but is on no route of the initial plan")
    kept = {}
    for number, stops in enumerate(plan):
        done = () if keep is True else tuple(takewhile(rows.__contains__, stops))
        promised = tuple(row for row in stops[len(done) :] if row in rows)
        if done or promised:
            kept[number] = replace(problem.fleet[number], count=1, kept=Kept(done, promised))
    return kept


def _rows_in(problem: Problem, keep: Any) -> list[int]:
    instance = problem.instance
    find = row_finder(instance)
    if column_names("keep", keep):
        cells = cells_of(instance, "keep", keep).values
        return [row for row, cell in enumerate(cells) if not is_no(cell)]
    if isinstance(keep, str):
        return [find(name.strip()) for name in keep.split(";") if name.strip()]
    if keep is False:
        return []
    if not isinstance(keep, Iterable):
        raise InputError(f"keep must be a time or some stops, not {shown(keep)}")
    entries = list(on_host(keep))
    if lists_routes(entries):
        return [find(entry) for route in entries for entry in route]
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        return np.flatnonzero(cells_of(instance, "keep", entries).values).tolist()
    return list(map(find, entries))


def _changed(problem: Problem, kept: dict[int, Vehicle], now: float | None) -> Iterator[Vehicle]:
    """A vehicle with kept stops gets an entry of its own. The others cannot leave before `now`."""
    number = 0
    for vehicle in problem.vehicles:
        idle = replace(vehicle, kept=None)
        idle = idle if now is None else _not_before(problem, idle, now)
        own = range(number, number + vehicle.count)
        last = max((one for one in kept if one in own), default=number - 1)
        if vehicle.name and last >= number:
            last = own[-1]  # so that each keeps its name
        for one in range(number, last + 1):
            name = vehicle.name and problem.fleet.name(one)
            if one in kept:
                yield replace(kept[one], name=name)
            else:
                yield replace(idle, name=name, count=1)
        if last < own[-1]:
            yield replace(idle, count=own[-1] - last)
        number = own.stop


def _not_before(problem: Problem, vehicle: Vehicle, now: float) -> Vehicle:
    begins, ends = problem.judge.rules.working_day(vehicle)
    if ends < now:
        return replace(vehicle, kept=Kept(is_finished=True))
    return replace(vehicle, shift=(max(begins, now), vehicle.shift[1] if vehicle.shift else None))
