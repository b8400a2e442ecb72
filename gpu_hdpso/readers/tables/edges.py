"""A from/to list: a row for each pair of places."""

import re
import unicodedata

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance, loose_spelling
from gpu_hdpso.readers.graphs import Arcs, network_instance
from gpu_hdpso.readers.headers import COORDINATES, columns_by_role, role_of, roles_in
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.numbers import is_number
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES
from gpu_hdpso.readers.tables.matrix import is_entry, is_nil, read_costs
from gpu_hdpso.readers.tables.table import TOTALS, Table, counts_up, integers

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
        return (a, b) if insists or (len(hints.columns) == 3 and (is_text or is_named)) else None
    roles = [role_of(title) for title in header]
    # A stop with coordinates may have hours "from" and "to", and an arc those of its ends.
    own = [t for t in header if role_of(t) in COORDINATES and not {"from", "to"} & {*roles_in(t)}]
    has_points = len(own) > 1 and not insists
    if "from" in roles and "to" in roles and not has_points:
        best = columns_by_role(header)
        return best["from"][0], best["to"][0]
    if insists:
        if len(table.rows[0]) < 2:
            raise InputError(f"line {table.lines[0]} has no two columns for from and to")
        return 0, 1
    if has_points or hints.layout or len(table.rows[0]) < 3 or not _ends_recur(table):
        return None
    is_likely = 0 not in table.numeric_columns() or _are_ids(table.rows)
    if not is_likely and ("cost" not in roles or counts_up([row[0] for row in table.rows])):
        return None
    if is_likely and ("cost" in roles or hints.columns or table.numeric_columns() == [2]):
        table.warnings.append("its first two columns are taken as from and to")
        return 0, 1
    if hints.metric:
        return None
    raise InputError(f"its rows could be points, or from, to and cost; {SETTLE}")


def _ends_recur(table: Table) -> bool:
    """Whether the first two columns name the same few places, and no pair of them twice."""
    rows, numeric = table.rows, table.numeric_columns()
    are_numbers, may_be_matrix = 0 in numeric, 3 < len(numeric) >= len(rows)
    if are_numbers != (1 in numeric) or len(rows) < 3 + are_numbers or may_be_matrix:
        return False
    if max(numeric, default=0) < 2 or (are_numbers and not integers([r[1] for r in rows[:99]])):
        return False
    pairs = [(row[0], row[1]) for row in rows]
    sources, targets = map(set, zip(*pairs, strict=True))
    places = sources | targets
    if len(set(pairs)) < len(pairs) or len(pairs) < len(places) - 1 or not sources & targets:
        return False
    return "" not in places and all(is_nil(row[numeric[-1]]) for row in rows if row[0] == row[1])


def _are_ids(rows: list[list[str]]) -> bool:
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
    if (
        any(cell.lower().rstrip(":") in TOTALS for cell in table.rows[-1])
        and not table.rows[-1][ends[1]]
    ):
        table.notes.append(f"the total on line {table.lines.pop()} skipped")
        del table.rows[-1], table.widths[-1]
    if not table.rows:
        raise InputError("it has a header but no rows")
    column = _cost_column(table, ends, hints)
    table.refuse_stray_rows([*ends] if column is None else [*ends, column])
    rows, notes = table.rows, ["a from/to list", *table.notes]
    sources, targets = ([_label(row[end]) for row in rows] for end in ends)
    for labels, word in ((sources, "from"), (targets, "to")):
        if "" in labels:
            raise InputError(f"{word} is empty on line {table.lines[labels.index('')]}")
    places = list(dict.fromkeys(end for pair in zip(sources, targets, strict=True) for end in pair))
    if all(place.isdecimal() and len(place) < 19 for place in places):
        places.sort(key=int)
    spellings: dict[str, str] = {}
    for place in places:
        if (twin := spellings.setdefault(loose_spelling(place).rstrip("."), place)) != place:
            table.warnings.append(f"{shown(twin)} and {shown(place)} are taken as two places")
            break
    row_of = {place: row for row, place in enumerate(places)}
    costs = np.ones(len(rows))
    if column is not None:
        for line, width in zip(table.lines, table.widths, strict=True):
            if width <= column and table.separator:
                raise InputError(f"line {line} has {width} cells, and so no cost")
        block = [[row[column]] for row in rows]
        values, decimal = read_costs(block, table.lines, table.separator, hints, column, False)
        costs = values[:, 0]
        notes += ["decimal comma"] * (decimal == ",")
    notes.append("each arc 1" if column is None else f"costs from column {table.named(column)}")
    a, b = (np.array([row_of[label] for label in labels]) for labels in (sources, targets))
    instance = network_instance(places, Arcs(a, b, costs), True, notes, table.warnings)
    return instance._noting(may_mark_arcs=bool((costs == -1).any()))


def _cost_column(table: Table, ends: tuple[int, int], hints: Hints) -> int | None:
    if hints.columns:
        column = None if len(hints.columns) == 2 else table.column(hints.columns[-1])
        if column in ends:
            raise InputError(f"--columns: {shown(hints.columns[-1])} holds places, and not costs")
        return column
    roles = {c: role_of(table.title(c)) for c in range(len(table.rows[0])) if c not in ends}
    sample, numeric = table.rows[:SAMPLE_LINES], table.numeric_columns()
    named = [
        column
        for column, role in roles.items()
        if role == "cost" and not {"from", "to"} & {*roles_in(table.title(column))}
    ]
    likely = [c for c in named if c in numeric or all(is_entry(row[c]) for row in sample)]
    # "Longitud" and "Länge" are lengths too.
    unnamed = [c for c, r in roles.items() if c in numeric and r in (None, "cost", "longitude")]
    unnamed = [c for c in unnamed if c > min(ends) or table.title(c)]
    if columns := likely or named or unnamed:
        if not named and len(columns) > 1:
            table.warnings.append(
                f"costs are taken from column {table.named(columns[0])}; --columns names another"
            )
        return columns[0]
    if hints.layout != "edges":
        raise InputError(
            "it lists from and to, but no costs; name their column with --columns, or give "
            "--layout edges to count each arc as 1"
        )
    return None


def _label(cell: str) -> str:
    """A cell as a place's label. A spreadsheet may write the id 3 as 3.0."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFC", cell)
    return cell.partition(".")[0] if cell.endswith("0") and re.fullmatch(r"\d+\.0+", cell) else cell
