"""Say why a plan leaves a stop out, where one rule is the cause."""

from collections.abc import Iterator, Sequence

from gpu_hdpso.problem.rules.allowed import allowed_kinds, tied_groups
from gpu_hdpso.problem.rules.judging import Judge
from gpu_hdpso.problem.schedule import Schedule

MOST_STEPS = 200_000  # stops to follow in all, while trying places on the routes of the plan
ALONE = {
    "overloaded": "its load is over the capacity of every vehicle that may serve it",
    "late": "no vehicle can reach it within its window",
    "overtime": "no vehicle can serve it within its shift",
    "max_duration": "serving it alone takes longer than any vehicle may work",
    "max_length": "it is farther than any vehicle may drive",
    "forbidden": "no allowed arc joins it to a vehicle's ends",
}
BESIDE = {
    "overloaded": "the vehicles that may serve it are full",
    "late": "on any route it would break a window",
    "overtime": "any route would end after its shift",
    "max_duration": "any route would last too long",
    "max_length": "any route would be too long",
}
NO_SKILLS = "no vehicle has the skills that it needs"
NONE_FREE = "no vehicle that is still out may serve it"
UNPAID = "serving it would cost more than its prize"
NO_ROOM = "it does not fit beside the other stops"


def reasons(judge: Judge, schedules: Sequence[Schedule], unserved: list[int]) -> dict[int, str]:
    rules = judge.rules
    allowed = allowed_kinds(rules, judge.fleet, judge.instance.cities)
    group_of = {row: group for group in tied_groups(rules, judge.fleet) for row in group}
    steps_each = sum(len(schedule.stops) ** 2 for schedule in schedules)
    found = {}
    for index, row in enumerate(unserved):
        stops = group_of.get(row, [row])
        kinds = [k for k in range(len(judge.fleet.kinds)) if allowed is None or allowed[row, k]]
        tried = schedules if (index + 1) * steps_each <= MOST_STEPS else None
        found[row] = _reason(judge, stops, kinds, tried)
    return found


def _reason(
    judge: Judge, stops: list[int], kinds: list[int], schedules: Sequence[Schedule] | None
) -> str:
    fleet = judge.fleet
    rules = judge.rules
    if not kinds:
        needs = {skill for row in stops for skill in (rules.skills[row] if rules.skills else ())}
        is_offered = any(needs <= set(vehicle.skills) for vehicle in fleet.kinds)
        return NONE_FREE if is_offered else NO_SKILLS
    alone = {kind: _broken(judge, stops, *fleet.numbers(kind, 1)) for kind in kinds}
    if cause := _common(list(alone.values()), ALONE):
        return cause
    has_prize = rules.prize is not None and bool((rules.prize[stops] < float("inf")).all())
    if schedules is None:
        return f"{NO_ROOM}, or {UNPAID}" if has_prize else NO_ROOM
    used = [fleet.kind_of(schedule.vehicle or 0) for schedule in schedules]
    tries = [alone[kind] for kind in kinds if used.count(kind) < fleet.counts[kind]]
    for schedule, kind in zip(schedules, used, strict=True):
        if kind in kinds:
            tries += _inserted(judge, stops, schedule)
    if has_prize and not all(tries):
        return UNPAID
    return _common(tries, BESIDE) or NO_ROOM


def _inserted(judge: Judge, stops: list[int], schedule: Schedule) -> Iterator[set[str]]:
    number = schedule.vehicle or 0
    vehicle = judge.fleet[number]
    others = vehicle.ends.inside(schedule.stops)
    for place in range(len(vehicle.kept.done) if vehicle.kept else 0, len(others) + 1):
        yield _broken(judge, others[:place] + stops + others[place:], number)


def _broken(judge: Judge, stops: list[int], number: int) -> set[str]:
    (schedule,), violations = judge.schedules([judge.fleet[number].ends.around(stops)], [number])
    return {"forbidden"} if schedule.length == float("inf") else {one.rule for one in violations}


def _common(tries: list[set[str]], texts: dict[str, str]) -> str | None:
    """Give the text of a rule that every try breaks."""
    return next((text for rule, text in texts.items() if all(rule in one for one in tries)), None)
