"""Write tours as neural solvers' sets have them: a line for each instance, with its numbers, the
word "output", and a closed tour that counts from 1."""

from collections.abc import Iterable
from pathlib import Path

from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import FilePath
from gpu_hdpso.problem.problem import Problem
from gpu_hdpso.search.result import Result


def is_line_set(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".txt"


def check_fits_a_line(problem: Problem) -> None:
    instance = problem.instance
    is_in_space = instance.matrix is None and instance.numbers.shape[1] != 2
    if problem.has_rules or problem.open or is_in_space:
        raise InputError(
            f"a line of text holds a closed tour in a plane or on a matrix, and {instance.name} "
            "has another kind; give --output LABELS.npz"
        )


def lines_text(results: Iterable[Result]) -> str:
    lines = []
    for result in results:
        numbers = map(repr, result.instance.numbers.ravel().tolist())
        tour = (str(city + 1) for city in [*result.tour, result.tour[0]])
        lines.append(f"{' '.join(numbers)} output {' '.join(tour)}\n")
    return "".join(lines)
