"""Make a Problem from a call's keywords and from what its input declares. All guessing about
what is asked ends here."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from gpu_hdpso.api import fleets
from gpu_hdpso.api.places import coordinate_in, row_of, with_ends_as_places, with_place
from gpu_hdpso.checks import switch, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import PROBLEM_KEYWORDS, Objective
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.constraints import NO_CONSTRAINTS, Constraints
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.fleet import fleet_of
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN, time_unit
from gpu_hdpso.problem.stops import Stops
from gpu_hdpso.problem.stored import STOP_RULES, vehicles_of
from gpu_hdpso.problem.vehicle import Vehicle
from gpu_hdpso.readers import rule_values
from gpu_hdpso.readers.fleet.shipments import read_shipments
from gpu_hdpso.readers.fleet.side_table import names_file, sheet_uses
from gpu_hdpso.readers.fleet.vehicles import VehicleReader, vehicle_table
from gpu_hdpso.readers.hints import READING_KEYWORDS, SIDE_KEYWORDS, Hints
from gpu_hdpso.readers.rule_values import Cells, TimeReader
from gpu_hdpso.warning import WarningText

END_KEYWORDS = ("open", "start", "end")
TIME_KEYWORDS = ("windows", "service", "shift", "speed")
LOAD_KEYWORDS = ("demand", "pickup", "shipments", "capacity")
RULE_KEYWORDS = (
    *("vehicles", "routes", "objective", *TIME_KEYWORDS, *LOAD_KEYWORDS),
    *("skills", "prize", "drop", "priority", "after"),
)
ASKING_KEYWORDS = tuple(name for name in PROBLEM_KEYWORDS if name not in READING_KEYWORDS)

NO_RULES = NO_CONSTRAINTS

Asked = Mapping[str, Any]  # those of ASKING_KEYWORDS that were given


@dataclass
class Draft:
    """A problem while keywords replace its parts. What is None in `rules` is still open."""

    instance: Instance
    ends: Ends = Ends(False, None, None)
    rules: Constraints = NO_RULES
    group: tuple[str | None, ...] | None = None
    guesses: list[WarningText] = field(default_factory=list)

    @property
    def end_rows(self) -> list[int]:
        """The rows at which routes begin or end."""
        if self.rules.vehicles:
            return fleet_of(self.rules.vehicles).depots
        if self.group and not self.ends.rows:
            return [self.group.index(name) for name in dict.fromkeys(self.group)]
        if self.group:
            return self.ends.rows
        return self.ends._replace(start=self.ends.start or 0).rows


def hints_from(given: Mapping[str, Any]) -> Hints:
    """Give the hints for reading. A column that a rule names is taken for nothing else."""
    hints = Hints.of(**{name: value for name, value in given.items() if name in READING_KEYWORDS})
    named = [name for name in SIDE_KEYWORDS if isinstance(given.get(name), str | os.PathLike)]
    if named:
        hints = replace(hints, side_tables=tuple((name, given[name]) for name in named))
    columns = [
        column
        for keyword in rule_values.COLUMN_KEYWORDS
        if keyword in given and not (keyword == "shipments" and names_file(given[keyword]))
        for column in rule_values.column_names(keyword, given[keyword])
        if column and column not in dict(hints.roles)
    ]
    if not columns:
        return hints
    return replace(hints, roles=(*hints.roles, *((column, "rule") for column in columns)))


def stated_problem(source: Instance | Problem, asked: Asked) -> Problem:
    """Each keyword overrules that part of what a file declares, or of a Problem."""
    if isinstance(source, Problem):
        if not asked:
            return source
        draft = _draft_of_problem(source, asked)
    elif asked or source.declared:
        draft = _draft_of_instance(source, asked)
    else:
        return Problem(source)
    draft.instance = draft.instance.with_settled(
        [*asked, *sheet_uses(asked, draft.instance.provenance.path)]
    )
    _set_ends(draft, asked)
    if draft.rules is NO_RULES and asked.keys() <= set(END_KEYWORDS):
        return _finished(draft)
    if "by" in asked:
        _set_groups(draft, asked)
    times = _set_vehicles(draft, asked)
    _set_times(draft, asked, times)
    _set_loads(draft, asked)
    _set_choices(draft, asked)
    if "after" in asked:
        pairs = rule_values.precedence_pairs(draft.instance, asked["after"])
        draft.rules = draft.rules.changed(after=pairs or None)
    _set_routes(draft, asked)
    return _finished(draft)


def plain_problem(instance: Instance, asked: Asked) -> Problem:
    """State one tour, though the instance's file asks for more."""
    assert instance.declared
    text = (
        f"{instance.name} asks for {', '.join(instance.declared.constraints.named)}, but one plain "
        "tour is made. Only the strategy ruin keeps all that it asks."
    )
    draft = Draft(instance, guesses=[WarningText(text, "rule-left-out")])
    _set_ends(draft, asked)
    return _finished(draft)


def _draft_of_problem(problem: Problem, asked: Asked) -> Draft:
    rules = problem.constraints or Constraints(
        unit_seconds=problem.time_unit_seconds, has_clock=problem.has_clock
    )
    rules = rules.changed(routes=problem.count, objective=problem.objective)
    ends = problem.ends
    if "open" in asked and not asked["open"]:
        ends = Ends(False, ends.start, None)
    return Draft(problem.instance, ends, rules, problem.stops.group, list(problem.guesses))


def _draft_of_instance(instance: Instance, asked: Asked) -> Draft:
    if not (declared := instance.declared):
        return Draft(instance)
    ends = Ends.asked(declared.open, declared.start, declared.end)
    draft = Draft(instance, ends, declared.constraints)
    lacks_speed = instance.unit in KILOMETRES_IN and not asked.keys() & {*TIME_KEYWORDS, "vehicles"}
    if declared.constraints.is_timed and lacks_speed:
        untimed = fleets.overruled(draft.rules.vehicles or (), {"shift": None, "break_": None})
        draft.rules = draft.rules.changed(
            windows=None, service=None, shift=None, vehicles=untimed or None
        )
        text = f"The time windows of {instance.name} are not kept; they need --speed."
        draft.guesses.append(WarningText(text, "rule-left-out"))
    return draft


def _set_ends(draft: Draft, asked: Asked) -> None:
    instance, added = with_ends_as_places(draft.instance, asked, draft.guesses)
    if added and draft.instance.declared:  # whose rules have no entry for the new place
        named = ", ".join(draft.rules.named) or "ends of its own"
        text = f"{instance.name} asks for {named}, but with an added place that is left out."
        draft.guesses.append(WarningText(text, "rule-left-out"))
        draft.rules = NO_RULES
        draft.ends = Ends(False, None, None)
    draft.instance = instance

    def row(keyword: str) -> int:
        if keyword in added:
            return added[keyword]
        return row_of(instance, keyword, asked[keyword], draft.guesses)

    is_open = switch("open", asked.get("open", False))
    start = row("start") if "start" in asked else draft.ends.start
    if "end" in asked:
        draft.ends = Ends.asked(is_open, start, row("end"))
    else:
        draft.ends = Ends.asked(is_open or draft.ends.open, start, draft.ends.end)


def _set_groups(draft: Draft, asked: Asked) -> None:
    for name in ("routes", "objective", "vehicles"):
        if name in asked:
            raise InputError(f"by makes one route for each value, so it takes no {name}")
    instance = draft.instance
    if instance.fixed_edges or instance.declared:
        raise InputError("by cannot divide an instance that has fixed edges or rules of its own")
    cells = rule_values.cells_of(instance, "by", asked["by"])
    names: list[str | None] = []
    for row, value in enumerate(cells.values):
        if row not in draft.ends.rows and rule_values.is_blank(value):
            raise InputError(
                f"{shown(instance.label(row))} has no value in {cells.name}; if all routes leave "
                "from there, name it with --start"
            )
        names.append(None if row in draft.ends.rows else str(value))
    draft.group = tuple(names)
    draft.rules = draft.rules.changed(routes=None, objective=None)


def _set_vehicles(draft: Draft, asked: Asked) -> TimeReader:
    """Settle the vehicles, all but their number. Give the reader of the problem's times."""
    shared: dict[str, Any] = {}
    if "speed" in asked:
        shared["speed"] = Vehicle(speed=asked["speed"]).speed
    if "capacity" in asked:
        shared["capacity"] = fleets.checked_capacity(rule_values.amounts_in(asked["capacity"]))
    times = _time_reader(draft, asked)
    if "shift" in asked:
        shared["shift"] = rule_values.shift_in(times, asked["shift"])
    if "vehicles" in asked:
        vehicles = _given_vehicles(draft, asked, shared, times)
    elif draft.rules.vehicles:
        vehicles = fleets.overruled(
            draft.rules.vehicles, shared | fleets.shared_ends(asked, draft.ends)
        )
    else:
        draft.rules = draft.rules.changed(**shared) if shared else draft.rules
        return times
    alike: dict[str, Any] = dict.fromkeys(("routes", "capacity", "shift", "speed", "pace"))
    draft.rules = draft.rules.changed(**alike, vehicles=vehicles)
    draft.ends = vehicles[0].ends
    return times


def _time_reader(draft: Draft, asked: Asked) -> TimeReader:
    instance = draft.instance
    rules = draft.rules
    speed = asked.get("speed", rules.speed)
    if rules.vehicles or "vehicles" in asked:  # whose speeds the problem checks, if it needs them
        speed = 1.0 if instance.unit in KILOMETRES_IN else speed
    elif not asked.keys() & TIME_KEYWORDS:
        return TimeReader(instance, rules.unit_seconds)
    return TimeReader(instance, time_unit(instance, speed, rules.unit_seconds))


def _given_vehicles(
    draft: Draft, asked: Asked, shared: dict[str, Any], times: TimeReader
) -> tuple[Vehicle, ...]:
    """What they leave open is as the keywords say, or else as the stops' file does."""
    if listed := fleets.listed_vehicles(asked["vehicles"]):
        rows = fleets.rows_of_list(listed)
    else:
        loads = rule_values.column_names("demand", asked.get("demand"))
        table = vehicle_table(asked["vehicles"], draft.instance)
        reader = VehicleReader(table, [name for given in loads for name in given.split(",")])
        draft.guesses += reader.warnings()
        rows = list(reader.rows(times, lambda place: _place_of(draft, place)))
        times.instance = draft.instance
    shared = shared | fleets.shared_ends(asked, draft.ends)
    if "start" not in shared and draft.ends.start is not None:
        rows = [(where, {"start": draft.ends.start} | fields) for where, fields in rows]
    has_own_starts = any("start" in fields for _, fields in rows)
    if "start" not in shared and has_own_starts and not all("start" in own for _, own in rows):
        first = draft.instance.label(0)
        text = f"A vehicle with no start leaves from the first row, {first}; --start names another."
        draft.guesses.append(WarningText(text, "guessed-start"))
    return fleets.completed(rows, shared, draft.guesses)


def _place_of(draft: Draft, place: Any) -> int:
    """Find a vehicle's start or end. A coordinate becomes a new row."""
    if not (point := coordinate_in(place, draft.instance)):
        return draft.instance.find(place)
    name = ", ".join(f"{number:.12g}" for number in point)
    if name in (draft.instance.names or ()):
        return draft.instance.find(name)
    if draft.rules is not NO_RULES:  # which have no entry for a new row
        raise InputError(f"{shown(place)} is no place of an input that has rules of its own")
    draft.instance = with_place(draft.instance, name, point)
    return draft.instance.cities - 1


def _set_times(draft: Draft, asked: Asked, times: TimeReader) -> None:
    changes: dict[str, Any] = {}
    if "windows" in asked:
        changes["windows"] = rule_values.read_windows(times, asked["windows"])
    if "service" in asked:
        cells = rule_values.cells_of(draft.instance, "service", asked["service"])
        changes["service"] = _amounts(draft, times.durations(cells), cells)
    if times.has_clock:
        changes["has_clock"] = True
    draft.rules = draft.rules.changed(**changes) if changes else draft.rules


def _set_loads(draft: Draft, asked: Asked) -> None:
    instance = draft.instance
    changes: dict[str, Any] = {}
    for name in asked.keys() & {"demand", "pickup"}:
        columns = rule_values.load_cells(instance, name, asked[name])
        loads = [_amounts(draft, rule_values.plain_values(instance, own), own) for own in columns]
        changes[name] = np.stack(loads, axis=1) if loads[1:] else loads[0]
    if "shipments" in asked:
        changes["shipments"] = read_shipments(asked["shipments"], instance, draft.guesses) or None
    draft.rules = draft.rules.changed(**changes) if changes else draft.rules


def _set_choices(draft: Draft, asked: Asked) -> None:
    """Settle which vehicles may serve a stop, and whether it may be left out."""
    instance = draft.instance
    changes: dict[str, Any] = {}
    if "skills" in asked:
        needs = rule_values.cells_of(instance, "skills", asked["skills"]).values
        changes["skills"] = [None if rule_values.is_blank(need) else need for need in needs]
    if "prize" in asked:
        cells = rule_values.cells_of(instance, "prize", asked["prize"])
        prizes = rule_values.plain_values(instance, cells)
        is_required = np.isnan(prizes) | (prizes == np.inf)
        prizes = _amounts(draft, np.where(is_required, 0.0, prizes), cells)
        changes["prize"] = np.where(is_required, np.inf, prizes)
    if "priority" in asked:
        cells = rule_values.cells_of(instance, "priority", asked["priority"])
        changes["priority"] = _amounts(draft, rule_values.plain_values(instance, cells), cells)
    if "drop" in asked:
        changes["drop"] = switch("drop", asked["drop"])
    draft.rules = draft.rules.changed(**changes) if changes else draft.rules


def _amounts(draft: Draft, values: np.ndarray, cells: Cells) -> np.ndarray:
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


def _set_routes(draft: Draft, asked: Asked) -> None:
    """Settle the number of routes, the objective and the depot, guessing those that are open."""
    rules = draft.rules
    if "routes" in asked:
        rules = rules.changed(routes=whole_number("routes", asked["routes"], 1, MAX_CITIES))
    if rules.vehicles:
        draft.rules = rules.changed(objective=asked.get("objective") or rules.objective)
        if "routes" in asked:
            draft.rules = draft.rules.changed(vehicles=fleets.counted(rules.vehicles, rules.routes))
        return
    if draft.group:
        groups = len(set(draft.group) - {None})
        draft.rules = rules.changed(routes=rules.routes or groups or 1)
        if rules.kinds and draft.ends.open and draft.ends.start is None:
            text = "Each route leaves from the first row of its group; --start names another."
            draft.guesses.append(WarningText(text, "guessed-start"))
        return
    stops = max(draft.instance.cities - len(set(draft.end_rows)), 1)
    takes_any_number = rules.capacity is not None or asked.get("objective") == "vehicles"
    routes = min(rules.routes or (stops if takes_any_number else 1), stops)
    objective = asked.get("objective") or rules.objective or _usual_objective(draft, routes)
    draft.rules = rules.changed(routes=routes, objective=objective)
    if asked.get("objective") == "longest" and routes == 1:
        text = "objective has no effect on one route; give --routes too."
        draft.guesses.append(WarningText(text, "no-effect"))
    if draft.rules.named and draft.ends.start is None:
        draft.ends = draft.ends._replace(start=0)
        if draft.ends.open:
            first = draft.instance.label(0)
            text = f"Routes leave from the first row, {first}; --start names another."
            draft.guesses.append(WarningText(text, "guessed-start"))


def _usual_objective(draft: Draft, routes: int) -> Objective:
    """With no deadline and no load that needs a second route, one route is always shortest."""
    rules = draft.rules
    if routes == 1 or rules.shift is not None or rules.has_peaks or rules.has_optional_stops:
        return "total"
    if rules.windows is not None and np.isfinite(rules.windows[..., 1]).any():
        return "total"
    if rules.capacity is None or rules.demand is None:
        return "longest"
    load = rules.demand.sum(axis=0) - rules.demand[draft.end_rows].sum(axis=0)
    is_one_load = np.size(load) == np.size(rules.capacity) == 1
    return "longest" if is_one_load and load <= rules.capacity * (1 + 1e-14) else "total"


def _finished(draft: Draft) -> Problem:
    rules = draft.rules
    ends = draft.ends
    if ends.open and ends.start is not None and ends.start == ends.end:
        if draft.instance.cities > 1:
            raise InputError("an open route cannot start and end at the same city")
        ends = ends._replace(end=None)
    problem = Problem(
        draft.instance,
        stops=Stops(**{name: getattr(rules, name) for name in STOP_RULES}, group=draft.group),
        vehicles=vehicles_of(ends, rules),
        objective=cast(Objective, rules.objective or "total"),
        drop=rules.drop,
        time_unit_seconds=rules.unit_seconds,
        has_clock=rules.has_clock,
    )
    return problem.with_guesses(draft.guesses) if draft.guesses else problem
