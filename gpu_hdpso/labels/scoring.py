"""Measure anyone's labels for a data set, and find those that break a rule or misstate a cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gpu_hdpso.api.data_sets import DataSet, LabelFile, Labels
from gpu_hdpso.api.request import Request
from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.labels.chunking import checked_chunks
from gpu_hdpso.labels.job import Job
from gpu_hdpso.labels.running import FewWarnings
from gpu_hdpso.problem.actions import NEEDS, cost_of, has_actions, routes_of
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.problem.schedule import violation_text
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.problem.stacked import StackedProblem
from gpu_hdpso.warning import WarningText

FAULTS_KEPT = 30
TOLERANCE = 1e-4  # of a stated number, which may have been added up in float32 or printed short


@dataclass
class Score:
    instances: int
    labels: int = 0
    feasible: int = 0
    cost_sum: float = 0.0  # of the feasible labels
    length_sum: float = 0.0
    gap_sum: float = 0.0  # to the data set's own tours
    references: int = 0
    faults: dict[int, str] = field(default_factory=dict)  # the first few, by instance
    misstated: int = 0
    warnings: list[WarningText] = field(default_factory=list)


@dataclass(frozen=True)
class Judged:
    cost: float
    length: float
    fault: str | None = None


def score_labels(data_set: DataSet, file: LabelFile, job: Job) -> Score:
    """`job` has the flags that say what is asked."""
    total = Score(data_set.count)
    warnings = FewWarnings()
    warnings.announce(file.warnings)
    indices = file.indices(data_set.count)
    for chunk in checked_chunks(data_set, range(data_set.count)):
        first, end = np.searchsorted(indices, [chunk.first, chunk.first + chunk.count]).tolist()
        if first == end:
            continue
        call, about_input = job.stated(chunk)
        warnings.announce(about_input)
        labels = file.read(first, end - first)
        members = indices[first:end] - chunk.first
        with naming(file.path):
            _refuse_other_instances(call.request, members, labels, chunk.first)
        for place, judged in enumerate(_judged(call.request, members, labels.rows)):
            index = int(indices[first + place])
            _count(total, index, judged, _reference(call.request, members[place]))
            if text := next(_misstatements(judged, labels, place), None):
                total.misstated += 1
                warnings.announce([WarningText(f"Instance {index}: {text}", "implausible-input")])
    total.warnings = warnings.said
    return total


def _refuse_other_instances(
    request: Request, members: np.ndarray, labels: Labels, first: int
) -> None:
    for member, stated in zip(members.tolist(), labels.numbers or (), strict=False):
        numbers = request.instances[member].numbers.ravel()
        tolerance = TOLERANCE * np.abs(numbers).max(where=np.isfinite(numbers), initial=0)
        is_same = stated.shape == numbers.shape and np.allclose(stated, numbers, 0, tolerance)
        if stated.size and not is_same:
            raise InputError(
                f"its line for instance {first + member} has another instance's numbers"
            )


def _judged(request: Request, members: np.ndarray, rows: list[np.ndarray]) -> Iterator[Judged]:
    """Plain tours of one size are measured together, which is a hundred times as fast."""
    instances = request.instances
    lengths = np.full(len(rows), np.inf)
    problem = request.problems[0]
    cities = problem.instance.cities
    is_plain = not (problem.has_rules or problem.open or problem.instance.fixed_edges)
    if isinstance(instances, Stack) and is_plain and {len(row) for row in rows} == {cities}:
        tours = np.array(rows)
        is_tour = (np.sort(tours, axis=1) == np.arange(cities)).all(axis=1)
        stacked = StackedProblem.of(problem, instances)
        lengths[is_tour] = stacked.lengths(tours[is_tour], members[is_tour])
    for member, row, length in zip(members.tolist(), rows, lengths.tolist(), strict=True):
        if length < math.inf:
            yield Judged(length, length)
        else:
            own = request.own_problem(member) or request.settings[member].problem(instances[member])
            yield _judged_alone(own, row)


def _judged_alone(problem: Problem, row: np.ndarray) -> Judged:
    if problem.has_rules and not has_actions(problem.ends, problem.judge.rules):
        raise InputError(f"{problem.instance.name}: {NEEDS}")
    cities = problem.instance.cities
    routes = routes_of(row.tolist()) if problem.has_rules else [_tour_in(row.tolist(), cities)]
    try:
        solution = problem.evaluate(routes)
    except InputError as error:
        return Judged(math.inf, math.inf, str(error))
    rules = problem.constraints
    faults = [violation_text(one, problem.instance, rules) for one in solution.violations]
    faults += [f"it may not go from row {a} to row {b}" for a, b in solution.forbidden_arcs]
    cost = cost_of(solution.value, rules)
    return Judged(cost, solution.length, faults[0] if faults else None)


def _tour_in(row: list[int], cities: int) -> list[int]:
    """A tour may count from 1, return to its first city, and be padded with zeros or -1s."""
    while len(row) > cities and row[-1] in (0, -1, row[0]):
        row.pop()
    return [city - 1 for city in row] if row and min(row) == 1 and max(row) == cities else row


def _reference(request: Request, member: int) -> float | None:
    if isinstance(request.instances, Stack) or request.problems[member].has_rules:
        return None
    return request.instances[member].provenance.reference


def _count(total: Score, index: int, judged: Judged, reference: float | None) -> None:
    total.labels += 1
    if judged.fault:
        if len(total.faults) < FAULTS_KEPT:
            total.faults[index] = judged.fault
        return
    total.feasible += 1
    total.cost_sum += judged.cost
    total.length_sum += judged.length
    if reference:
        total.references += 1
        total.gap_sum += judged.length / reference - 1


def _misstatements(judged: Judged, labels: Labels, place: int) -> Iterator[str]:
    """A cost may be stated as a reward, with the other sign."""
    measured = {"costs": judged.cost, "lengths": judged.length}
    for name, claims in labels.claims.items():
        is_close = math.isclose(abs(claims[place]), abs(measured[name]), rel_tol=TOLERANCE)
        if not (is_close or judged.fault):
            yield f"{name} has {claims[place]:.6g}, but the label measures {measured[name]:.6g}."
