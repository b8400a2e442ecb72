"""Make a Problem from a call's keywords and from what its input declares. All guessing about
what is asked ends here."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from gpu_hdpso.api import fleets
from gpu_hdpso.api.depot import set_marked_depot, warn_of_first_row
from gpu_hdpso.api.draft import END_KEYWORDS, TIME_KEYWORDS, Asked, Draft
from gpu_hdpso.api.places import row_of, with_ends_as_places
from gpu_hdpso.api.rule_keywords import set_rules
from gpu_hdpso.checks import switch, whole_number
from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import PROBLEM_KEYWORDS, Objective
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.constraints import NO_CONSTRAINTS, Constraints
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules.pace import KILOMETRES_IN
from gpu_hdpso.problem.stops import Stops
from gpu_hdpso.problem.stored import STOP_RULES, vehicles_of
from gpu_hdpso.readers.fleet.side_table import names_file, sheet_uses
from gpu_hdpso.readers.hints import READING_KEYWORDS, SIDE_KEYWORDS, Hints
from gpu_hdpso.readers.rules.cells import COLUMN_KEYWORDS, cells_of, column_names, is_blank
from gpu_hdpso.warning import WarningText

ASKING_KEYWORDS = tuple(name for name in PROBLEM_KEYWORDS if name not in READING_KEYWORDS)


def hints_from(given: Mapping[str, Any]) -> Hints:
    """Give the hints for reading. A column that a rule names is taken for nothing else."""
    hints = Hints.of(**{name: value for name, value in given.items() if name in READING_KEYWORDS})
    named = [name for name in SIDE_KEYWORDS if isinstance(given.get(name), str | os.PathLike)]
    if named:
        hints = replace(hints, side_tables=tuple((name, given[name]) for name in named))
    columns = [
        column
        for keyword in COLUMN_KEYWORDS
        if keyword in given and not (keyword == "shipments" and names_file(given[keyword]))
        for column in column_names(keyword, given[keyword])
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
    if draft.rules is NO_CONSTRAINTS and asked.keys() <= set(END_KEYWORDS):
        return _finished(draft)
    set_marked_depot(draft, asked)
    if "by" in asked:
        _set_groups(draft, asked)
    set_rules(draft, asked)
    _set_routes(draft, asked)
    warn_of_first_row(draft, asked)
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
        draft.rules = NO_CONSTRAINTS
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
    cells = cells_of(instance, "by", asked["by"])
    names: list[str | None] = []
    for row, value in enumerate(cells.values):
        if row not in draft.ends.rows and is_blank(value):
            raise InputError(
                f"{shown(instance.label(row))} has no value in {cells.name}; if all routes leave "
                "from there, name it with --start"
            )
        names.append(None if row in draft.ends.rows else str(value))
    draft.group = tuple(names)
    draft.rules = draft.rules.changed(routes=None, objective=None)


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
    is_balanced = routes > 1 and rules.routes and _is_unbound(draft)
    objective = asked.get("objective") or rules.objective or ("longest" if is_balanced else "total")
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


def _is_unbound(draft: Draft) -> bool:
    """Say whether one route could serve all, so that more were asked for to share the work."""
    rules = draft.rules
    if rules.shift is not None or rules.has_peaks or rules.has_optional_stops:
        return False
    if rules.windows is not None and np.isfinite(rules.windows[..., 1]).any():
        return False
    if rules.capacity is None or rules.demand is None:
        return True
    load = rules.demand.sum(axis=0) - rules.demand[draft.end_rows].sum(axis=0)
    is_one_load = np.size(load) == np.size(rules.capacity) == 1
    return bool(is_one_load and load <= rules.capacity * (1 + 1e-14))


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
