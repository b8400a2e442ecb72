"""Rows that are no places, but a total, a mean or another summary of the rest."""

import re
from functools import partial
from typing import Any

import numpy as np

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.account import unexplained
from gpu_hdpso.readers.headers import TOPIC_WORDS, mentions
from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.table import Table

ENDS = 10  # rows at either end of a table, in which any statistic may stand
SUBTOTAL = re.compile("|".join(sorted(TOPIC_WORDS["total"])))
SKIPPED = "it is computed from the other rows; rename it if it is a place"


STATISTICS: dict[str, list[Any]] = {
    "min": [np.min],
    "max": [np.max],
    "median": [np.median],
    "std": [np.std, partial(np.std, ddof=1)],
    "count": [np.ma.count],
}


def is_summary_of(name: str, row: np.ndarray, others: np.ndarray) -> bool:
    """Whether a row is the statistic that it is named for, or else a sum or a mean."""
    named = (kinds for word, kinds in STATISTICS.items() if word in name.casefold())
    usual: list[Any] = [np.sum, np.mean]
    return any(_equal(row, kind(others, axis=0)) for kind in next(named, usual))


@np.errstate(all="ignore")  # a damaged number is refused later, with its line
def without_summaries(table: Table, points: np.ndarray, labels: list[int]) -> np.ndarray:
    """Returns which rows are places. A name such as Total or Max needs the arithmetic too."""
    rows, count = table.rows, len(points)
    suspects = {*range(count)[:ENDS], *range(count)[-ENDS:]}
    for column in labels:
        text = "\0".join([row[column] for row in rows]).casefold()
        if any(word in text for word in TOPIC_WORDS["total"]):  # far quicker than the pattern
            suspects |= {i for i, cell in enumerate(text.split("\0")) if SUBTOTAL.search(cell)}
    names = {i: " ".join(filter(None, (rows[i][c] for c in labels))) for i in sorted(suspects)}
    titled = [i for i, name in names.items() if mentions(name, "total", "statistic")][:200]
    is_place = np.ones(count, bool)
    is_place[titled] = False
    body, kept = points[is_place], np.ones(count, bool)
    for previous, index in zip([-1, *titled], titled, strict=False):
        groups = (body, np.abs(body), points[:index], points[previous + 1 : index])
        kept[index] = not any(
            len(g) > 1 and is_summary_of(names[index], points[index], g) for g in groups
        )
    if kept[-1] and count > 5:
        last, rest = points[-1], points[:-1]
        is_mean = _equal(last, rest.mean(axis=0)) and np.isfinite(last).all()
        is_sum = _equal(last, rest.sum(axis=0)) and (np.abs(last) > np.abs(rest).max(axis=0)).all()
        # The middle point of a regular figure is a mean too, but a round one.
        is_finer = _decimals(last) > _decimals(rest[:100].ravel()) + (not labels)
        kept[-1] = not (is_sum or (is_mean and is_finer))
        is_named = count - 1 in titled and len(names[count - 1].split()) == 1
        if kept[-1] and (is_named or (is_mean and not is_number(names[count - 1] or "0"))):
            table.warnings.append(
                f"line {table.lines[-1]} ({shown(names[count - 1])}) looks like a summary of the "
                "other rows, but is taken as a place; delete it if it is none"
            )
    for index in np.flatnonzero(~kept).tolist():
        name = f"line {table.lines[index]} ({shown(names[index] or ' '.join(rows[index]))})"
        table.account.append(unexplained(name, SKIPPED))
    return kept


def _decimals(values: np.ndarray) -> int:
    finite = values[np.isfinite(values)]
    return next((d for d in range(9) if (finite.round(d) == finite).all()), 9)


def _equal(row: np.ndarray, statistic: np.ndarray) -> bool:
    near = np.abs(row - statistic) <= 0.51 * 10.0 ** -_decimals(row) + 1e-6 * np.abs(row)
    return bool((near | np.isnan(row)).all())
