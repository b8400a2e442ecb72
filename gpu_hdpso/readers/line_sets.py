"""Data sets as neural solvers write them, with one instance a line.

A line holds "x y x y ..." or a matrix row by row, and mostly then the word "output" and a tour.
"""

import math
import re
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.readers.numbers import plain_numbers

OPENING = re.compile(r"\s*[-+.\d][-+.\deE \t]*[ \t]output(?:\s|$)")
BARE = re.compile(r"[-+.\deE \t]+(?=\n|$)")


def is_line_set(text: str) -> bool:
    """Without the word, only wide rows in the unit square or of flat matrices are one."""
    if OPENING.match(text):
        return True
    if not (first := BARE.match(text)):
        return False
    numbers, lines = plain_numbers(first[0].split()), text.strip().count("\n") + 1
    if (
        len(numbers) < 10
        or abs(len(numbers) - lines) <= 1
        or len(text[text.rstrip().rfind("\n") + 1 :].split()) < 10
    ):
        return False
    return _is_flat_matrix(numbers) or (
        len(numbers) % 2 == 0 and ((numbers > 0) & (numbers <= 1)).all().item()
    )


def _is_flat_matrix(numbers: np.ndarray) -> bool:
    side = math.isqrt(len(numbers))
    return side * side == len(numbers) and side > 2 and not numbers[:: side + 1].any()


def read_line_set(text: str, metric: str | None) -> list[Instance]:
    instances, has_tours = [], bool(OPENING.match(text))
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip() and has_tours and "output" not in line:
                raise InputError('it lacks the word "output", as if cut short')
            if line.strip():
                instances.append(_instance(line, metric or "euclidean"))
        except InputError as error:
            raise InputError(f"line {number} (instance {len(instances)}): {error}") from None
    if has_tours:
        return instances
    return [one._warning("each line is taken as an instance of its own") for one in instances]


def _instance(line: str, metric: str) -> Instance:
    before, _, after = line.partition("output")
    numbers, tour = _numbers(before), _numbers(after)
    cities = len(set(tour.tolist()))
    if cities**2 == len(numbers) > 4 if cities else _is_flat_matrix(numbers):
        instance = Instance.from_matrix(numbers.reshape(math.isqrt(len(numbers)), -1))
    elif len(numbers) % 2:
        raise InputError(f"{len(numbers)} numbers are not pairs of x and y")
    else:
        instance = Instance.from_coordinates(numbers.reshape(-1, 2), metric)
    reference = None
    if len(tour):
        tour = tour[:-1] if len(tour) > 1 and tour[0] == tour[-1] else tour
        try:
            reference = instance.tour_length(tour - (tour.min() > 0))
        except InputError:
            raise InputError(
                f"its tour does not visit each of the {instance.cities} cities once"
            ) from None
    return replace(instance, provenance=Provenance("a line of a data set", reference=reference))


def _numbers(text: str) -> np.ndarray:
    words = text.split()
    try:
        return np.array(list(map(float, words)))
    except ValueError as error:
        word = str(error).rpartition(": ")[2].strip("'")
        raise InputError(f"{shown(word)} is not a number") from None
