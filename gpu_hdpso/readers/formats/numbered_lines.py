"""Read the plain lines of numbers that Solomon's, Li and Lim's and Cordeau's files consist of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.constraints import Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.text.numbers import plain_numbers

Line = tuple[int, list[str]]  # its number and its words


def filled_lines(text: str, first: int = 1) -> list[Line]:
    lines = enumerate((line.partition("#")[0].split() for line in text.split("\n")), first)
    return [(number, words) for number, words in lines if words]


def numbers_in(
    lines: Sequence[Line], titles: Sequence[str], signed: Sequence[str] = ()
) -> np.ndarray:
    """Give a row for each line. Only coordinates and the `signed` columns may be negative."""
    least = np.where(np.isin(titles, ("x", "y", *signed)), -np.inf, 0)
    rows = []
    for line, words in lines:
        numbers = plain_numbers(words)
        if len(words) != len(titles) or not (np.isfinite(numbers) & (numbers >= least)).all():
            raise InputError(f"line {line} needs the {len(titles)} numbers {', '.join(titles)}")
        rows.append(numbers)
    return np.array(rows)


def declaring(
    lines: Sequence[Line], titles: Sequence[str], declared: Declared, summary: str
) -> Instance:
    """Make the instance of lines that each begin with an id, an x and a y."""
    rows = [words for _, words in lines]
    instance = Instance.from_coordinates([plain_numbers(words[1:3]) for words in rows])
    return replace(instance, ids=[row[0] for row in rows], declared=declared).with_provenance(
        summary=summary,
        header=tuple(titles),
        place_columns=(1, 2),
        rows=rows,
        account=(used("the table", "the data"),),
    )
