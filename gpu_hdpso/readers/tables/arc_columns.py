"""What the other columns of a from/to list are: its cost, the way back, or a direction."""

import re
from itertools import combinations

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.readers.headers import mentions, role_of, roles_in, words_of
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.matrix import is_entry
from gpu_hdpso.readers.tables.table import Table

FORWARD, BACKWARD, BOTH = (True, False), (False, True), (True, True)
YES, NO = "yes y true t 1 1.0 x ja oui si sí", "no n false f 0 0.0 nein non nan none"
WAYS = {
    FORWARD: "forward fwd ft ab oneway one-way directed -> →",
    BACKWARD: "backward bwd reverse reversed tf ba -1 -1.0 <- ←",
    BOTH: "both b twoway two-way undirected bidirectional <-> ↔",
}
MOST_PARTS = 7  # of a total


def cost_column(table: Table, hints: Hints) -> int | None:
    """Marks it as used. The columns of the ends must be marked already."""
    column = _chosen(table, hints) if hints.columns else _likeliest(table, hints)
    if column is not None:
        table.uses[column] = "cost"
    return column


def _chosen(table: Table, hints: Hints) -> int | None:
    assert hints.columns
    column = None if len(hints.columns) == 2 else table.column(hints.columns[-1])
    if column in table.uses:
        raise InputError(f"--columns: {shown(hints.columns[-1])} holds places, and not costs")
    return column


def _likeliest(table: Table, hints: Hints) -> int | None:
    free = [c for c in table.unused_columns() if not _is_direction(table, c)]
    roles = {c: role_of(table.title(c)) for c in free if not _is_reverse(table.title(c))}
    sample, numeric = table.rows[:SAMPLE_LINES], table.numeric_columns()
    named = [
        column
        for column, role in roles.items()
        if role == "cost" and len({"from", "to"} & {*roles_in(table.title(column))}) != 1
    ]
    likely = [c for c in named if c in numeric or all(is_entry(row[c]) for row in sample)]
    # "Longitud" and "Länge" are lengths too.
    unnamed = [c for c, r in roles.items() if c in numeric and r in (None, "cost", "longitude")]
    unnamed = [c for c in unnamed if c > min(table.uses) or table.title(c)]
    totals = [c for c in roles if c in numeric and mentions(table.title(c), "total")]
    if not (columns := likely or named or unnamed or totals):
        if hints.layout == "edges":
            return None
        raise InputError(
            "it lists from and to, but no costs; name their column with --columns, or give "
            "--layout edges to count each arc as 1"
        )
    if parts := _total_and_parts(table, sorted({*unnamed, *totals}), columns[0]):
        table.uses |= dict.fromkeys(parts[1:], "a part of the cost")
        return parts[0]
    if not named and len(columns) > 1:
        table.warnings.append(
            f"costs are taken from column {table.named(columns[0])}; --columns names another"
        )
    return next((c for c in totals if _share_a_word(table, c, columns[0])), columns[0])


@np.errstate(all="ignore")
def _total_and_parts(table: Table, columns: list[int], first: int) -> list[int]:
    """A column that is the sum of others, and then those, if the first cost is one of them."""
    values = {c: _sampled(table, c) for c in columns[: MOST_PARTS + 1]}
    values = {c: own for c, own in values.items() if np.nan_to_num(own).any()}
    for size in range(len(values) - 1, 1, -1):
        for total, own in values.items():
            has_decimals = (np.nan_to_num(own) % 1).any()
            for parts in combinations([c for c in values if c != total], size):
                misfit = np.abs(own - sum(values[c] for c in parts))
                misfit = misfit[np.isfinite(misfit)]
                is_sum = len(misfit) > 2 and misfit.max() <= 2e-3 * np.nanmax(own) * has_decimals
                if is_sum and first in (total, *parts):
                    return [total, *parts]
    return []


def reverse_column(table: Table, cost: int) -> int | None:
    """The cost of the way back. Where there are several, that with a word of the cost's title."""
    sample = table.rows[:SAMPLE_LINES]
    others = [c for c in table.unused_columns() if all(is_entry(row[c]) for row in sample)]
    columns = [c for c in others if _is_reverse(table.title(c))]
    matching = [c for c in columns if _share_a_word(table, c, cost)]
    has_rival = any(
        _share_a_word(table, c, back) for back in columns for c in others if c not in columns
    )
    for column in matching or columns * (len(columns) == 1 and not has_rival):
        table.uses[column] = "cost of the way back"
        return column
    return None


def directions(table: Table) -> np.ndarray | None:
    """[forward, backward][row]: which ways each row holds, if the table says."""
    for column in table.unused_columns():
        if _is_direction(table, column):
            meanings = _meanings(table.title(column))
            if "b" in table.values(column):  # as Geofabrik writes it: both, from, to
                meanings |= {"f": FORWARD, "t": BACKWARD}
            for line, row in zip(table.lines, table.rows, strict=True):
                if row[column].casefold() not in meanings:
                    raise InputError(
                        f"{shown(row[column])} on line {line}, column {table.named(column)}, is "
                        "no known direction; write forward, backward or both"
                    )
            table.uses[column] = "direction"
            return np.array([meanings[row[column].casefold()] for row in table.rows]).T
    if re.search(r"(?<!not )\bdirected\b(?!\W+(false|no))", table.remarks(), re.I):
        return np.tile(FORWARD, (len(table.rows), 1)).T
    return None


def doubt_about(table: Table, cost: int | None, hints: Hints, column: int) -> str:
    title = table.title(column)
    if mentions(title, "direction") and len(table.values(column)) > 1:
        return "it may make some arcs one-way; if so, write forward, backward or both in it"
    if cost is None or hints.columns or column not in table.numeric_columns():
        return ""
    if role_of(title) not in (None, "cost") or not title:
        return ""
    ours, theirs = (np.nanmedian(np.abs(_sampled(table, c))) for c in (cost, column))
    is_alike = role_of(title) is None and ours / 2 <= theirs <= 2 * ours
    if is_alike or _share_a_word(table, column, cost):
        return (
            "it may be a second cost; head it reverse_cost if it is the way back, or name the one "
            "cost with --columns"
        )
    return ""


def _is_reverse(title: str) -> bool:
    ends = tuple(role for role in roles_in(title) if role in ("from", "to"))
    return mentions(title, "reverse") or ends == ("to", "from")


def _is_direction(table: Table, column: int) -> bool:
    if mentions(title := table.title(column), "one way", "two way"):
        return True
    words = _meanings(title).keys()
    if table.rows[0][column].casefold() not in words:
        return False
    values = table.values(column)
    is_plain = mentions(title, "direction") or any(len(value) > 4 for value in values)
    return bool(values) and values <= words and is_plain


def _meanings(title: str) -> dict[str, tuple[bool, bool]]:
    meanings = {word: way for way, words in WAYS.items() for word in words.split()} | {"": BOTH}
    if mentions(title, "one way", "two way"):
        yes, no = (BOTH, FORWARD) if mentions(title, "two way") else (FORWARD, BOTH)
        meanings |= dict.fromkeys(YES.split(), yes) | dict.fromkeys([*NO.split(), ""], no)
    return meanings


def _share_a_word(table: Table, a: int, b: int) -> bool:
    return not set(words_of(table.title(a))).isdisjoint(words_of(table.title(b)))


def _sampled(table: Table, column: int) -> np.ndarray:
    cells = (row[column] for row in table.rows[:: 1 + len(table.rows) // 300])
    return np.array([number(cell, "," if "," in cell else ".") for cell in cells])
