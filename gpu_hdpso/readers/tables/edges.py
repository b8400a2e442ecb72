"""A from/to list: a row for each pair of places."""

import re
import unicodedata
from dataclasses import replace
from functools import partial

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import unexplained
from gpu_hdpso.problem.instance import Instance, loose_spelling
from gpu_hdpso.readers.graphs import Arcs, network_instance
from gpu_hdpso.readers.headers import (
    COORDINATES,
    columns_by_role,
    end_roles,
    names_coordinates,
    role_of,
    roles_in,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import UNIT_OF, is_number
from gpu_hdpso.readers.tables.arc_columns import (
    cost_column,
    directions,
    doubt_about,
    reverse_column,
)
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.leftovers import account_of
from gpu_hdpso.readers.tables.matrix import is_nil, read_costs
from gpu_hdpso.readers.tables.qualifiers import stated_unit
from gpu_hdpso.readers.tables.summaries import SKIPPED
from gpu_hdpso.readers.tables.table import NO_ARC, TOTALS, Table, counts_up, integers

SETTLE = "give --layout edges or --layout points"


def end_columns(table: Table, hints: Hints) -> tuple[int, int] | None:
    """The from and to columns, or None if the table is not a list of arcs."""
    header, insists = table.aligned_header(strict=False), hints.layout == "edges"
    if hints.layout == "points":
        return None
    if hints.columns and len(hints.columns) > 1:
        a, b = (table.column(name) for name in hints.columns[:2])
        is_text = not any(is_number(row[a]) for row in table.rows[:SAMPLE_LINES])
        is_named = [role_of(table.title(column)) for column in (a, b)] == ["from", "to"]
        if insists or len(hints.columns) == 2 or is_text or is_named:
            return (a, b) if insists or len(hints.columns) == 3 else None
        chosen = [a, b, table.column(hints.columns[2])]
        if hints.metric or names_coordinates([table.title(column) for column in chosen]):
            return None
        rows = [[row[column] for column in chosen] for row in table.rows]
        if not _ends_recur(replace(table, rows=rows)):
            return None
        if not are_ids(rows):
            raise InputError(f"its rows could be points, or from, to and cost; {SETTLE}")
        return a, b
    roles = end_roles(header)
    # A stop with coordinates may have hours "from" and "to", and an arc those of its ends.
    own = [t for t in header if role_of(t) in COORDINATES and not {"from", "to"} & {*roles_in(t)}]
    has_points = len(own) > 1 and not insists
    if "from" in roles and "to" in roles and not has_points:
        best = {role: [roles.index(role)] for role in ("from", "to")} | columns_by_role(header)
        return best["from"][0], best["to"][0]
    if insists:
        if len(table.rows[0]) < 2:
            raise InputError(f"line {table.lines[0]} has no two columns for from and to")
        return 0, 1
    if has_points or hints.layout or len(table.rows[0]) < 3 or not _ends_recur(table):
        return None
    is_likely = 0 not in table.numeric_columns() or are_ids(table.rows)
    if not is_likely and ("cost" not in roles or counts_up([row[0] for row in table.rows])):
        return None
    if is_likely and ("cost" in roles or hints.columns or table.numeric_columns() == [2]):
        table.warnings.append("its first two columns are taken as from and to")
        return 0, 1
    if hints.metric:
        return None
    raise InputError(f"its rows could be points, or from, to and cost; {SETTLE}")


def _ends_recur(table: Table) -> bool:
    """Whether the first two columns name the same few places, and hardly a pair twice."""
    rows, numeric = table.rows, table.numeric_columns()
    are_numbers, may_be_matrix = 0 in numeric, 3 < len(numeric) >= len(rows)
    if are_numbers != (1 in numeric) or len(rows) < 3 + are_numbers or may_be_matrix:
        return False
    if max(numeric, default=0) < 2 or (are_numbers and not integers([r[1] for r in rows[:99]])):
        return False
    pairs = [(row[0], row[1]) for row in rows]
    sources, targets = map(set, zip(*pairs, strict=True))
    places = sources | targets
    if len(set(pairs)) < 0.8 * len(pairs) or len(pairs) < len(places) - 1 or not sources & targets:
        return False
    return "" not in places and all(is_nil(row[numeric[-1]]) for row in rows if row[0] == row[1])


def are_ids(rows: list[list[str]]) -> bool:
    """Whether two columns are ids. Small whole coordinates recur too, but with gaps and
    unordered."""
    sources, targets = (integers([row[end] for row in rows]) for end in (0, 1))
    if not sources or not targets:
        return False
    if len(set(sources)) == len(sources):  # as in id, x, y
        return sorted(sources) == sorted(targets)
    places = {*sources, *targets}
    span = max(places) - min(places) + 1
    is_orderly = sources == sorted(sources) or all(map(int.__lt__, sources, targets))
    has_no_gaps = span == len(places) or span > 20 * len(places)
    return (is_orderly and has_no_gaps) or len(rows) >= (2.5 - has_no_gaps) * len(places)


def read_edges(table: Table, ends: tuple[int, int], hints: Hints) -> Instance:
    table.aligned_header()
    if any(cell.lower().rstrip(":") in TOTALS for cell in table.rows[-1]) and (
        not table.rows[-1][ends[1]] or (0 not in ends and table.rows[-1][0].lower() in TOTALS)
    ):
        table.account.append(
            unexplained(f"line {table.lines.pop()} ({shown(table.rows[-1][0])})", SKIPPED)
        )
        del table.rows[-1], table.widths[-1]
    if not table.rows:
        raise InputError("it has a header but no rows")
    table.uses |= dict(zip(ends, ("from", "to"), strict=True))
    column = cost_column(table, hints)
    table.refuse_stray_rows([*ends] if column is None else [*ends, column])
    rows, notes = table.rows, ["a from/to list", *table.notes]
    sources, targets = ([_label(row[end]) for row in rows] for end in ends)
    for labels, word in ((sources, "from"), (targets, "to")):
        if "" in labels:
            raise InputError(f"{word} is empty on line {table.lines[labels.index('')]}")
    _check_ids(table, sources, targets)
    places = list(dict.fromkeys(end for pair in zip(sources, targets, strict=True) for end in pair))
    if all(place.isdecimal() and len(place) < 19 for place in places):
        places.sort(key=int)
    spellings: dict[str, str] = {}
    for place in places:
        if (twin := spellings.setdefault(loose_spelling(place).rstrip("."), place)) != place:
            table.warnings.append(f"{shown(twin)} and {shown(place)} are taken as two places")
            break
    row_of = {place: row for row, place in enumerate(places)}
    a, b = (np.array([row_of[label] for label in labels]) for labels in (sources, targets))
    costs, unit = (
        (np.ones(len(rows)), None) if column is None else _costs(table, column, hints, notes)
    )
    notes.append("each arc 1" if column is None else f"costs from column {table.named(column)}")
    arcs = Arcs(a, b, costs)
    if column is not None and (back := reverse_column(table, column)) is not None:
        notes.append(f"the way back from column {table.named(back)}")
        pair = np.stack([costs, _costs(table, back, hints, [])[0]])
        pair[pair < 0] = np.nan  # as pgRouting marks a one-way street
        arcs = Arcs(np.append(a, b), np.append(b, a), pair.ravel())
    if (ways := directions(table)) is not None:
        notes.append("one-way as it says")
        if len(arcs.costs) == len(rows):
            arcs = _with_ways_back(arcs, ways, len(places))
        else:
            arcs = Arcs(*(part[ways.ravel()] for part in arcs))
    both_ways = ways is None and len(arcs.costs) == len(rows)
    instance = network_instance(places, arcs, both_ways, notes, table.warnings)
    account = account_of(table, partial(doubt_about, table, column, hints))
    return instance._noting(
        may_mark_arcs=bool((arcs.costs == -1).any()), account=account, unit=unit
    )


def _check_ids(table: Table, sources: list[str], targets: list[str]) -> None:
    """A lone word among numbered places is more often a damaged cell than a place."""
    for labels in (sources, targets):
        words = [label for label in set(labels) if not label.isdecimal()]
        if len(words) == 1 < len(labels) and labels.count(words[0]) == 1:
            place = f"{shown(words[0])} on line {table.lines[labels.index(words[0])]}"
            if words[0].lower() in NO_ARC or words[0].startswith("#"):
                raise InputError(f"{place} is no place")
            table.warnings.append(f"{place} is taken as a place, though all others are numbers")


def _costs(
    table: Table, column: int, hints: Hints, notes: list[str]
) -> tuple[np.ndarray, str | None]:
    for line, width in zip(table.lines, table.widths, strict=True):
        if width <= column and table.separator:
            raise InputError(f"line {line} has {width} cells, and so no cost")
    block = [[row[column]] for row in table.rows]
    values, decimal, unit = read_costs(block, table.lines, table.separator, hints, column, False)
    notes += ["decimal comma"] * (decimal == ",")
    return values[:, 0], unit or stated_unit(table, [column]) or UNIT_OF.get(table.title(column))


def _with_ways_back(arcs: Arcs, ways: np.ndarray, places: int) -> Arcs:
    """A two-way row holds both ways, unless another two-way row gives the way back."""
    (a, b, costs), (forward, backward) = arcs, ways
    two_way = forward & backward
    backward = backward & ~(two_way & np.isin(b * places + a, (a * places + b)[two_way]))
    parts = ((a, b), (b, a), (costs, costs))
    return Arcs(*(np.append(there[forward], back[backward]) for there, back in parts))


def _label(cell: str) -> str:
    """A cell as a place's label. A spreadsheet may write the id 3 as 3.0."""
    cell = (
        cell
        if cell.isascii()
        else unicodedata.normalize("NFKC" if cell.isdecimal() else "NFC", cell)
    )
    return cell.partition(".")[0] if cell.endswith("0") and re.fullmatch(r"\d+\.0+", cell) else cell
