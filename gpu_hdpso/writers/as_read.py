"""The line "Read as": how the input was read, and each rule with its columns, unit and range."""

import datetime
from collections.abc import Iterator

from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.rules import description

KEYWORD_OF = {"Prizes": "prize", "Precedence": "after"}
VEHICLES_SHOWN = 4


def read_as(problem: Problem) -> str:
    return "; ".join([problem.instance.provenance.summary, *_rules(problem)])


def _rules(problem: Problem) -> Iterator[str]:
    if not (rules := problem.constraints):
        return
    instance = problem.instance
    sources = dict(instance.provenance.rule_sources)
    for title, text in description.about_rules(instance, rules):
        keyword = KEYWORD_OF.get(title, title.lower())
        yield f"{keyword} {sources.get(keyword, '')}".strip() + f": {text}"
    if problem.has_own_vehicles:
        yield from _vehicles(problem)
    if first_day := instance.provenance.first_day:
        zone = first_day.zone
        name = "" if zone is None else datetime.timezone(datetime.timedelta(seconds=zone))
        yield f"times count from {datetime.date.fromordinal(first_day.ordinal)} {name}".strip()
    if starts := problem.fleet.starts:
        names = description.first_names([instance.label(row) for row in starts])
        is_assumed = starts == [0] and not instance.declared
        source = sources.get("start") or ("the first row" if is_assumed else "")
        source = "" if starts[1:] else source
        yield f"{'depots' if starts[1:] else 'depot'}: {names}" + (f", {source}" if source else "")
    yield "objective: " + description.about_objective(rules)[1]


def _vehicles(problem: Problem) -> Iterator[str]:
    if len(problem.vehicles) > VEHICLES_SHOWN:
        yield f"vehicles: {problem.count:,} of {len(problem.fleet.kinds):,} kind(s)"
        return
    for _, text in description.about_vehicles(problem.instance, problem.judge.rules, problem.fleet):
        yield f"vehicles: {text}"
