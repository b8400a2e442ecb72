"""Find rows that are no places, but a total, a mean or another summary of the rest."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.text.words import meanings, plain, words_of

KIND_OF = meanings("summary")
STATISTICS: dict[str, list[Callable[..., Any]]] = {
    "sum": [np.sum, np.mean],  # a pivot table calls the mean of all rows its total
    "mean": [np.mean],
    "min": [np.min],
    "max": [np.max],
    "median": [np.median],
    "std": [np.std, partial(np.std, ddof=1)],
    "count": [np.ma.count],
}
MOST_SUSPECTS = 200


def summary_kind(name: str) -> str | None:
    return next((KIND_OF[word] for word in words_of(name) if word in KIND_OF), None)


@np.errstate(all="ignore")  # a damaged number is refused later, with its line
def is_summary_of(name: str, row: np.ndarray, others: np.ndarray) -> bool:
    """Say whether a row is named for a statistic of the others, and also is that statistic."""
    decimals = next((d for d in range(9) if np.array_equal(row.round(d), row, True)), 9)
    for statistic in STATISTICS.get(summary_kind(name) or "", ()) if len(others) > 1 else ():
        roundings = len(others) if statistic is np.sum else 1
        tolerance = 0.51 * roundings * 10.0**-decimals + 1e-6 * np.abs(row)
        if not (np.abs(row - statistic(others, axis=0)) > tolerance).any():
            return not np.isnan(row).all()
    return False


def summary_lines(table: Table, numbers: Callable[[Table], np.ndarray]) -> list[int]:
    """A row is a summary only if its name and the arithmetic both say so."""
    names: dict[int, str] = {}
    for column in (c for c in range(table.width) if c not in table.numeric or c == 0):
        cells = table.cells(column)
        text = "\0".join(cells).casefold()
        text = text if text.isascii() else "\0".join(map(plain, cells))
        if found := [word for word in KIND_OF if word in text]:  # far quicker than the pattern
            pattern = re.compile(rf"(?<![^\W\d_])(?:{'|'.join(found)})(?![^\W\d_])")
            names |= {
                i: cells[i] for i, cell in enumerate(text.split("\0")) if pattern.search(cell)
            }
    if not names:
        return []
    suspects = sorted(names)[-MOST_SUSPECTS:]
    points = numbers(table)
    lines = []
    is_whole = ~np.isnan(points).any(axis=1)
    # A place may have such a name too, so the rest is tried with and without the other suspects.
    body = np.delete(points, [*suspects, *np.flatnonzero(~is_whole)], axis=0)
    for previous, index in zip([-1, *suspects], suspects, strict=False):
        parts = (np.r_[:index], np.r_[previous + 1 : index], np.r_[:index, index + 1 : len(points)])
        groups = (body, np.abs(body), *(points[part[is_whole[part]]] for part in parts))
        is_blank = index == len(points) - 1 and np.isnan(points[index]).all()
        is_bare_total = is_blank and summary_kind(names[index]) == "sum"  # it sums other columns
        if is_bare_total or any(is_summary_of(names[index], points[index], g) for g in groups):
            lines.append(table.lines[index])
    return lines
