"""Infer the other columns of a from/to list: its cost, the way back, or a direction."""

import re
from itertools import combinations

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.cells import with_cost_format
from gpu_hdpso.readers.tables.ends import is_row_index
from gpu_hdpso.readers.tables.qualifiers import with_stated_unit
from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.tables.summaries import summary_kind
from gpu_hdpso.readers.text.headers import role_of, roles_in
from gpu_hdpso.readers.text.numbers import is_entry
from gpu_hdpso.readers.text.words import WORDS, meanings, mentions, plain, words_of

DIRECTION_ROLES = ("direction", "one_way", "two_way")
WAY_OF = meanings("way") | {"": "both"}
MOST_PARTS = 7  # of a total


def infer_arcs(table: Table, hints: Hints) -> Table:
    source, target = table.schema.columns
    totals = [
        line
        for line, row in zip(table.lines, table.rows, strict=True)
        if (not row[target] or not row[source]) and any(map(summary_kind, row))
    ]
    table = table.skipping(totals, "summary", hints)
    if hints.directed is None and not set(DIRECTION_ROLES) & set(table.schema.roles.values()):
        found = ({c: role} for c in table.unused if (role := _direction_role(table, c)))
        table = table.with_roles(next(found, {}))
    table = _with_cost(table, hints)
    if (cost := table.schema.column_of("cost")) is not None:
        table = table.with_roles({_reverse_column(table, cost): "reverse_cost"})
        costs = [c for c, role in table.schema.roles.items() if role in ("cost", "reverse_cost")]
        table = with_stated_unit(with_cost_format(table, costs, hints), [cost])
    remarks = " ".join(cell for row in table.remarks for cell in row)
    is_said = re.search(r"(?<!not )\bdirected\b(?!\W+(false|no))", remarks, re.I)
    is_directed = is_said or {"reverse_cost", *DIRECTION_ROLES} & set(table.schema.roles.values())
    return table.taking(both_ways=not (is_directed if hints.directed is None else hints.directed))


def _with_cost(table: Table, hints: Hints) -> Table:
    if hints.columns and len(hints.columns) != 2:
        if (column := table.column(hints.columns[-1])) in table.schema.columns:
            raise InputError(f"--columns: {shown(hints.columns[-1])} holds places, and not costs")
        others = {c: role for c, role in table.schema.roles.items() if role != "cost"}
        return table.taking(roles=others | {column: "cost"})
    if hints.columns or table.schema.column_of("cost") is not None:
        return table
    titles = {c: table.title(c) for c in table.unused if _may_be_cost(table, c)}
    named = [column for column, title in titles.items() if role_of(title) == "cost"]
    likely = [c for c in named if c in table.numeric or all(is_entry(r[c]) for r in table.sample)]
    numeric = {column: title for column, title in titles.items() if column in table.numeric}
    # "Longitud" and "Länge" are lengths too.
    unnamed = [c for c, title in numeric.items() if role_of(title) in (None, "cost", "longitude")]
    totals = [column for column, title in numeric.items() if summary_kind(title) == "sum"]
    if not (columns := likely or named or unnamed or totals):
        if hints.layout == "edges":
            return table
        raise InputError(
            "it lists from and to, but no costs; name their column with --columns, or give "
            "--layout edges to count each arc as 1"
        )
    total, parts = _total_and_parts(table, sorted({*unnamed, *totals}), columns[0])
    if total in (*named, *totals):
        return table.taking(
            roles={**table.schema.roles, **dict.fromkeys(parts, "part"), total: "cost"}
        )
    if not named and len(columns) > 1:
        message = f"costs are taken from column {table.named(columns[0])}"
        table = table.guessing(
            f"{message}; if they stand in another, name it with --columns", "guessed-columns"
        )
    cost = next((c for c in totals if share_a_word(table, c, columns[0])), columns[0])
    return table.with_roles({cost: "cost"})


def _may_be_cost(table: Table, column: int) -> bool:
    """A time of day is no cost, and neither is what belongs to one end, such as "start time"."""
    title = table.title(column)
    is_of_one_end = len({"from", "to"} & {*roles_in(title)}) == 1
    is_index = column < max(table.schema.columns) and is_row_index(table, column)
    is_moment = mentions(title, "moment", "one way", "two way")
    return not (is_of_one_end or is_index or is_moment or _is_reverse(title))


@np.errstate(all="ignore")
def _total_and_parts(table: Table, columns: list[int], first: int) -> tuple[int, tuple[int, ...]]:
    """Find a column that is the sum of others, if the first cost is one of them. Or else -1."""
    values = {c: table.rough_numbers(c) for c in columns[: MOST_PARTS + 1]}
    values = {c: own for c, own in values.items() if np.nan_to_num(own).any()}
    for size in range(len(values) - 1, 1, -1):
        for total, own in values.items():
            tolerance = 2e-3 * np.nanmax(np.abs(own)) if (np.nan_to_num(own) % 1).any() else 0
            for parts in combinations([c for c in values if c != total], size):
                misfit = np.abs(own - sum(values[c] for c in parts))
                misfit = misfit[np.isfinite(misfit)]
                is_sum = len(misfit) > 2 and misfit.max() <= tolerance
                if is_sum and first in (total, *parts):
                    return total, parts
    return -1, ()


def _reverse_column(table: Table, cost: int) -> int | None:
    """Of several costs of the way back, this takes the one with a word of the cost's title."""
    others = [c for c in table.unused if all(is_entry(row[c]) for row in table.sample)]
    columns = [c for c in others if _is_reverse(table.title(c))]
    rivals = [c for c in others if c not in columns]
    is_alone = len(columns) == 1 and not any(share_a_word(table, c, columns[0]) for c in rivals)
    return next((c for c in columns if is_alone or share_a_word(table, c, cost)), None)


def _is_reverse(title: str) -> bool:
    ends = tuple(role for role in roles_in(title) if role in ("from", "to"))
    return mentions(title, "reverse") or ends == ("to", "from")


def _direction_role(table: Table, column: int) -> str | None:
    title = table.title(column)
    if mentions(title, "one way", "two way"):
        return "two_way" if mentions(title, "two way") else "one_way"
    if plain(table.rows[0][column]) not in WAY_OF:
        return None
    values = table.values(column)
    is_plain = mentions(title, "direction") or any(len(value) > 4 for value in values)
    return "direction" if set() < values <= WAY_OF.keys() and is_plain else None


def ways_held(table: Table) -> np.ndarray | None:
    """Return [forward, backward][row], if a column says which ways each row holds."""
    columns = (column for column, role in table.schema.roles.items() if role in DIRECTION_ROLES)
    if (column := next(columns, None)) is None:
        return None
    way_of = dict(WAY_OF)
    role = table.schema.roles[column]
    if role != "direction":
        yes, no = ("both", "forward") if role == "two_way" else ("forward", "both")
        way_of |= dict.fromkeys(WORDS["yes"], yes) | dict.fromkeys([*WORDS["no"], ""], no)
    if "b" in table.values(column):  # as Geofabrik writes it: both, from, to
        way_of |= {"f": "forward", "t": "backward"}
    ways = np.array([way_of.get(plain(cell), "") for cell in table.cells(column)])
    unknown = np.flatnonzero(ways == "")
    if unknown.size:
        row = unknown[0]
        raise InputError(
            f"{shown(table.rows[row][column])} on line {table.lines[row]}, column "
            f"{table.named(column)}, is no known direction; write forward, backward or both"
        )
    return np.stack([ways != "backward", ways != "forward"])


def share_a_word(table: Table, a: int, b: int) -> bool:
    return not set(words_of(table.title(a))).isdisjoint(words_of(table.title(b)))
