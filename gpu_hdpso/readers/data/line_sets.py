"""Read data sets as neural solvers write them, with one instance a line.

A line holds "x y x y ..." or a matrix row by row, and mostly then the word "output" and a tour.
"""

import math
import re
from collections.abc import Iterable

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_CITIES
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.text.numbers import plain_numbers
from gpu_hdpso.readers.text.source import Text
from gpu_hdpso.warning import WarningText

FIRST_LINE = re.compile(r"\s*([-+.\d][-+.\deE \t]*)(output\s|output$|\n|$)")
GUESSED = WarningText("each line is taken as an instance of its own", "guessed-layout")
MOST_NUMBERS = 4 * MAX_CITIES  # on a line that does not say "output"


def is_line_set(text: Text, lines: int | None = None) -> bool:
    """Without the word, only wide rows in the unit square or of flat matrices are one. If the text
    is only the head of a file, `lines` are those of the whole."""
    if not (first := FIRST_LINE.match(text.head)) or "output" in first[2]:
        return first is not None
    words = first[1].split(None, MOST_NUMBERS)
    lines = lines or sum(p.count("\n") for p in text.pieces)
    last_line = text.pieces[-1].rstrip().rpartition("\n")[2]
    if not 10 <= len(words) <= MOST_NUMBERS or len(last_line.split(None, 10)) < 10:
        return False
    numbers = plain_numbers(words)
    are_points = len(numbers) % 2 == 0 and bool(((numbers > 0) & (numbers <= 1)).all())
    return not -2 <= lines - len(numbers) <= 1 and (are_points or _is_flat_matrix(numbers))


def _is_flat_matrix(numbers: np.ndarray) -> bool:
    side = math.isqrt(len(numbers))
    return side * side == len(numbers) and side > 2 and not numbers[:: side + 1].any()


def read_line_set(text: Text, metric: str | None) -> list[Instance]:
    has_tours = "output" in text.head
    instances = read_lines(enumerate(text.take_lines(), 1), has_tours, metric)
    return instances if has_tours else [one.with_warnings(GUESSED) for one in instances]


def read_lines(
    lines: Iterable[tuple[int, str]], has_tours: bool, metric: str | None, first: int = 0
) -> list[Instance]:
    """Each line comes with its number. `first` is the index of the first instance."""
    instances: list[Instance] = []
    for number, line in lines:
        try:
            if line.strip() and has_tours and "output" not in line:
                raise InputError('it lacks the word "output", as if cut short')
            if line.strip():
                instances.append(_instance(line, metric or "euclidean"))
        except InputError as error:
            index = first + len(instances)
            raise InputError(f"line {number} (instance {index}): {error}") from None
    return instances


def numbers_and_tour(line: str) -> tuple[np.ndarray, np.ndarray]:
    before, _, after = line.partition("output")
    return _numbers(before), _numbers(after)


def _instance(line: str, metric: str) -> Instance:
    numbers, tour = numbers_and_tour(line)
    cities = len(set(tour.tolist()))
    if cities**2 == len(numbers) > 4 if cities else _is_flat_matrix(numbers):
        instance = Instance.from_matrix(numbers.reshape(math.isqrt(len(numbers)), -1))
    elif len(numbers) % 2:
        raise InputError(f"{len(numbers)} numbers are not pairs of x and y")
    else:
        instance = Instance.from_coordinates(numbers.reshape(-1, 2), metric)
    reference = reference_length(instance, tour) if cities else None
    return instance.with_provenance(summary="a line of a data set", reference=reference)


def reference_length(instance: Instance, tour: np.ndarray) -> float:
    """Measure a data set's tour, which may count from 0 or 1, and may return to its first city."""
    tour = tour[:-1] if len(tour) > 1 and tour[0] == tour[-1] else tour
    try:
        return instance.tour_length(tour - int(0 not in tour))
    except InputError:
        fault = f"its tour does not visit each of the {instance.cities} cities once"
        raise InputError(fault) from None


def _numbers(text: str) -> np.ndarray:
    try:
        return np.array(list(map(float, text.split())))
    except ValueError as error:
        word = str(error).rpartition(": ")[2].strip("'")
        raise InputError(f"{shown(word)} is not a number") from None
