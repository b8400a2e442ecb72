"""Data sets as neural solvers write them: a line of "x y x y ... output tour" for each instance."""

import re
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, Origin

OPENING = re.compile(r"\s*[-+.\d][-+.\deE \t]*[ \t]output(?:\s|$)")


def is_line_set(text: str) -> bool:
    return bool(OPENING.match(text))


def read_line_set(text: str, metric: str | None) -> list[Instance]:
    instances = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip():
                instances.append(_instance(line, metric or "euclidean"))
        except InputError as error:
            raise InputError(f"line {number} (instance {len(instances)}): {error}") from None
    return instances


def _instance(line: str, metric: str) -> Instance:
    before, word, after = line.partition("output")
    if not word:
        raise InputError('it lacks the word "output", as if cut short')
    numbers, tour = _numbers(before), _numbers(after)
    if len(numbers) % 2:
        raise InputError(f"{len(numbers)} numbers are not pairs of x and y")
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
    return replace(instance, origin=Origin("a line of a data set", reference=reference))


def _numbers(text: str) -> np.ndarray:
    words = text.split()
    try:
        return np.array(list(map(float, words)))
    except ValueError as error:
        word = str(error).rpartition(": ")[2].strip("'")
        raise InputError(f"{shown(word)} is not a number") from None
