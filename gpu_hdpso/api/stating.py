"""Make a Problem from a call's keywords and from what its input declares. All guessing about
what is asked ends here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from gpu_hdpso.api.places import row_of, with_ends_as_places
from gpu_hdpso.checks import finite_number, switch, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import PROBLEM_KEYWORDS, Objective
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN, time_unit
from gpu_hdpso.problem.rules.visits import Ends
from gpu_hdpso.problem.stops import Stops
from gpu_hdpso.problem.vehicle import Vehicle
from gpu_hdpso.readers import rule_values
from gpu_hdpso.readers.hints import READING_KEYWORDS, Hints
from gpu_hdpso.readers.rule_values import Cells, TimeReader
from gpu_hdpso.warning import WarningText

END_KEYWORDS = ("open", "start", "end")
TIME_KEYWORDS = ("windows", "service", "shift", "speed")
RULE_KEYWORDS = ("routes", "objective", *TIME_KEYWORDS, "demand", "capacity", "after")
ASKING_KEYWORDS = tuple(name for name in PROBLEM_KEYWORDS if name not in READING_KEYWORDS)

NO_RULES = Constraints()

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
        if self.group and not self.ends.rows:
            return [self.group.index(name) for name in dict.fromkeys(self.group)]
        if self.group:
            return self.ends.rows
        return self.ends._replace(start=self.ends.start or 0).rows


def hints_from(given: Mapping[str, Any]) -> Hints:
    """Give the hints for reading. A column that a rule names is taken for nothing else."""
    hints = Hints.of(**{name: value for name, value in given.items() if name in READING_KEYWORDS})
    columns = [
        column
        for keyword in rule_values.COLUMN_KEYWORDS
        if keyword in given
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
    draft.instance = draft.instance.with_settled(asked)
    _set_ends(draft, asked)
    if draft.rules is NO_RULES and asked.keys() <= set(END_KEYWORDS):
        return _finished(draft)
    if "by" in asked:
        _set_groups(draft, asked)
    _set_times(draft, asked)
    _set_loads(draft, asked)
    if "after" in asked:
        pairs = rule_values.precedence_pairs(draft.instance, asked["after"])
        draft.rules = replace(draft.rules, after=pairs or None)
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
    rules = replace(rules, routes=problem.count, objective=problem.objective)
    ends = problem.ends
    if "open" in asked and not asked["open"]:
        ends = Ends(False, ends.start, None)
    return Draft(problem.instance, ends, rules, problem.stops.group, list(problem.guesses))


def _draft_of_instance(instance: Instance, asked: Asked) -> Draft:
    if not (declared := instance.declared):
        return Draft(instance)
    ends = Ends.asked(declared.open, declared.start, declared.end)
    draft = Draft(instance, ends, declared.constraints)
    lacks_speed = instance.unit in KILOMETRES_IN and not asked.keys() & TIME_KEYWORDS
    if declared.constraints.is_timed and lacks_speed:
        draft.rules = replace(draft.rules, windows=None, service=None, shift=None)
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
    for name in ("routes", "objective"):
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
    draft.rules = replace(draft.rules, routes=None, objective=None)


def _set_times(draft: Draft, asked: Asked) -> None:
    if not asked.keys() & TIME_KEYWORDS:
        return
    instance = draft.instance
    rules = draft.rules
    if "speed" in asked:
        rules = replace(rules, speed=Vehicle(speed=asked["speed"]).speed)
    reader = TimeReader(instance, time_unit(instance, rules.speed, rules.unit_seconds))
    if "windows" in asked:
        opens, closes = reader.moments(*rule_values.window_cells(instance, asked["windows"]))
        rules = replace(rules, windows=np.stack([opens, closes], axis=1))
    if "shift" in asked:
        rules = replace(rules, shift=_shift(reader, asked["shift"]))
    if "service" in asked:
        cells = rule_values.cells_of(instance, "service", asked["service"])
        rules = replace(rules, service=_amounts(draft, reader.durations(cells), cells))
    draft.rules = replace(rules, has_clock=rules.has_clock or reader.has_clock)


def _shift(reader: TimeReader, given: Any) -> tuple[float, float]:
    pair = rule_values.as_pair(given)
    if pair is None:
        raise InputError(f"shift must be two times, as in 8:00-17:00, not {shown(given)}")
    begins, ends = reader.moments(Cells(list(pair), "shift"))[0].tolist()
    return -math.inf if math.isnan(begins) else begins, math.inf if math.isnan(ends) else ends


def _set_loads(draft: Draft, asked: Asked) -> None:
    if "demand" in asked:
        cells = rule_values.cells_of(draft.instance, "demand", asked["demand"])
        demand = rule_values.plain_values(draft.instance, cells)
        draft.rules = replace(draft.rules, demand=_amounts(draft, demand, cells))
    if "capacity" in asked:
        capacity = finite_number("capacity", asked["capacity"])
        draft.rules = replace(draft.rules, capacity=capacity)


def _amounts(draft: Draft, values: np.ndarray, cells: Cells) -> np.ndarray:
    """An empty cell is 0. So are the ends of the routes, if one value was given for all."""
    unusable = np.flatnonzero((values < 0) | np.isinf(values))
    if unusable.size:
        row = int(unusable[0])
        name = draft.instance.label(row)
        raise InputError(f"{cells.name} of {name} must be 0 or more, not {values[row]:g}")
    values = np.nan_to_num(values)
    if cells.is_shared:
        values[draft.end_rows] = 0
    return values


def _set_routes(draft: Draft, asked: Asked) -> None:
    """Settle the number of routes, the objective and the depot, guessing those that are open."""
    rules = draft.rules
    if "routes" in asked:
        rules = replace(rules, routes=whole_number("routes", asked["routes"], 1, MAX_CITIES))
    if draft.group:
        groups = len(set(draft.group) - {None})
        draft.rules = replace(rules, routes=rules.routes or groups or 1)
        if rules.kinds and draft.ends.open and draft.ends.start is None:
            text = "Each route leaves from the first row of its group; --start names another."
            draft.guesses.append(WarningText(text, "guessed-start"))
        return
    stops = max(draft.instance.cities - len(set(draft.end_rows)), 1)
    routes = rules.routes or (1 if rules.capacity is None else stops)
    draft.rules = replace(rules, routes=min(routes, stops))
    objective = asked.get("objective") or rules.objective or _usual_objective(draft)
    draft.rules = replace(draft.rules, objective=objective)
    if asked.get("objective") == "longest" and routes == 1:
        text = "objective has no effect on one route; give --routes too."
        draft.guesses.append(WarningText(text, "no-effect"))
    if draft.rules.named and draft.ends.start is None:
        draft.ends = draft.ends._replace(start=0)
        if draft.ends.open:
            first = draft.instance.label(0)
            text = f"Routes leave from the first row, {first}; --start names another."
            draft.guesses.append(WarningText(text, "guessed-start"))


def _usual_objective(draft: Draft) -> Objective:
    """With no deadline and no load that needs a second route, one route is always shortest."""
    rules = draft.rules
    has_deadline = rules.shift is not None
    if rules.windows is not None:
        has_deadline |= bool(np.isfinite(rules.windows[:, 1]).any())
    is_loaded = False
    if rules.capacity is not None and rules.demand is not None:
        is_loaded = math.fsum(np.delete(rules.demand, draft.end_rows)) > rules.capacity
    return "total" if rules.routes == 1 or has_deadline or is_loaded else "longest"


def _finished(draft: Draft) -> Problem:
    rules = draft.rules
    is_open, start, end = draft.ends
    if is_open and start is not None and start == end:
        if draft.instance.cities > 1:
            raise InputError("an open route cannot start and end at the same city")
        end = None
    stops = Stops(
        windows=rules.windows,
        service=rules.service,
        demand=rules.demand,
        after=rules.after,
        group=draft.group,
    )
    vehicle = Vehicle(
        start=start,
        end=end if is_open else "start",
        count=rules.routes or 1,
        capacity=rules.capacity,
        shift=rules.shift,
        speed=rules.speed,
    )
    problem = Problem(
        draft.instance,
        stops=stops,
        vehicles=[vehicle],
        objective=cast(Objective, rules.objective or "total"),
        time_unit_seconds=rules.unit_seconds,
        has_clock=rules.has_clock,
    )
    return problem.with_guesses(draft.guesses)
