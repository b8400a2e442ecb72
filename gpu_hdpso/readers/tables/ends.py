"""Infer whether a table is a from/to list, and which columns are its ends."""

from itertools import combinations

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_MATRIX_CITIES
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.schema import Table, counts_up, integers
from gpu_hdpso.readers.text import headers
from gpu_hdpso.readers.text.headers import role_of, roles_in
from gpu_hdpso.readers.text.numbers import is_nil, is_number
from gpu_hdpso.readers.text.words import words_of

AMBIGUOUS_LAYOUT = (
    "its rows could be points, or from, to and cost; give --layout edges or --layout points"
)
FIRST_COLUMNS = 8  # among which unnamed ends are looked for


def with_ends(table: Table, hints: Hints) -> Table | None:
    """Return None if the table is not a list of arcs."""
    if hints.layout in ("points", "matrix"):
        return None
    if hints.columns and len(hints.columns) > 1:
        columns = [table.column(name) for name in hints.columns]
        return _taking(table, *columns[:2]) if _are_given_ends(table, columns, hints) else None
    header = table.header
    insists = hints.layout == "edges"
    roles = headers.end_roles(header)
    # A stop with coordinates may have hours "from" and "to", and an arc those of its ends.
    own = [t for t in header if role_of(t) in headers.COORDINATES and not _names_an_end(t)]
    if (len(own) > 1 or _names_sky(header)) and not insists:
        return None
    if "from" in roles and "to" in roles:
        best = {end: [roles.index(end)] for end in ("from", "to")} | headers.columns_by_role(header)
        return _taking(table, best["from"][0], best["to"][0])
    recurring = [pair for pair in _possible_ends(table) if _ends_recur(table, *pair)]
    likely = [(a, b) for a, b in recurring if a not in table.numeric or _hold_ids(table, a, b)]
    if insists:
        if len(table.unused) < 2:
            raise InputError(f"line {table.lines[0]} has no two columns for from and to")
        return _taking(table, *(likely[0] if likely else table.unused[:2]))
    are_names = likely and likely[0][0] not in table.numeric
    is_plain = are_names and len(_costs_beside(table, *likely[0])) == 1
    if likely and ("cost" in roles or hints.columns or is_plain):
        a, b = likely[0]
        stems = {words_of(table.title(end))[:-1] for end in (a, b)}
        if "cost" in roles and len(stems) == 1 and all(stems):  # as in shop 1, shop 2, km
            return _taking(table, a, b)
        message = f"columns {table.named(a)} and {table.named(b)} are taken as from and to"
        return _taking(table, a, b).guessing(
            f"{message}; if that is right, give --layout edges", "guessed-layout"
        )
    is_ambiguous = "cost" in roles and any(not counts_up(table.cells(a)) for a, _ in recurring)
    if (likely or is_ambiguous) and not hints.metric:
        raise InputError(AMBIGUOUS_LAYOUT)
    return None


def _taking(table: Table, source: int, target: int) -> Table:
    return table.taking(layout="edges", columns=(source, target))


def _names_an_end(title: str) -> bool:
    return bool({"from", "to"} & {*roles_in(title)})


def _names_sky(header: list[str]) -> bool:
    return headers.names_coordinates([title for title in header if role_of(title) is None])


def _are_given_ends(table: Table, columns: list[int], hints: Hints) -> bool:
    if hints.layout == "edges" or len(columns) == 2:
        return hints.layout == "edges"
    a, b, _ = columns
    titles = [table.title(column) for column in columns]
    is_text = not any(is_number(row[a]) for row in table.sample)
    if is_text or list(map(role_of, titles[:2])) == ["from", "to"]:
        return True
    if hints.metric or headers.names_coordinates(titles) or not _ends_recur(table, *columns):
        return False
    if not _hold_ids(table, a, b):
        raise InputError(AMBIGUOUS_LAYOUT)
    return True


def _possible_ends(table: Table) -> list[tuple[int, int]]:
    """List the pairs of columns that are of one kind and have a cost beside them."""
    columns = table.unused[:FIRST_COLUMNS]
    numeric = table.numeric
    if len(table.rows) < 3 or 3 < len(numeric) >= len(table.rows):  # which may be a matrix
        return []
    ends = [c for c in columns if c not in numeric or integers([row[c] for row in table.sample])]
    # Further on in the table, only columns of a few places are worth a look.
    later = [c for c in ends if role_of(table.title(c)) not in ("cost", "other")]
    few = [c for c in later if len(set(table.cells(c))) <= MAX_MATRIX_CITIES]
    if "cost" in map(role_of, table.header):
        pairs = list(combinations(few, 2))
    else:  # then numbers that stand apart are more likely coordinates
        pairs = [(a, b) for a, b in combinations(few, 2) if a not in numeric or b == a + 1]
    return [
        (a, b)
        for a, b in combinations(ends, 2)
        if (a in numeric) == (b in numeric)
        and ([a, b] == columns[:2] or (a, b) in pairs)
        and _costs_beside(table, a, b)
    ]


def _costs_beside(table: Table, a: int, b: int) -> list[int]:
    """List the other columns of numbers, less a row index before the ends."""
    others = [c for c in table.unused if c in table.numeric and c not in (a, b)]
    return [c for c in others if c > a or not is_row_index(table, c)]


def is_row_index(table: Table, column: int) -> bool:
    title = table.title(column)
    is_blank = column == 0 and not title and bool(table.schema.titles)
    return is_blank or role_of(title) == "id" or (not title and counts_up(table.cells(column)))


def _ends_recur(table: Table, a: int, b: int, cost: int | None = None) -> bool:
    """Say whether two columns name the same few places, and hardly a pair twice."""
    sources = table.cells(a)
    targets = table.cells(b)
    places = {*sources, *targets}
    rows = len(table.rows)
    if rows < max(3 + (a in table.numeric), len(places) - 1) or "" in places:
        return False
    pairs = set(zip(sources, targets, strict=True))
    if set(sources).isdisjoint(targets) or len(pairs) < 0.8 * rows:
        return False
    loops = [row for row in table.rows if row[a] == row[b]]
    costs = _costs_beside(table, a, b) if cost is None else [cost]
    return any(all(is_nil(row[column]) for row in loops) for column in costs)


def _hold_ids(table: Table, a: int, b: int) -> bool:
    return are_ids(integers(table.cells(a)), integers(table.cells(b)))


def are_ids(sources: list[int], targets: list[int]) -> bool:
    """Say whether two columns are ids. Small whole coordinates recur too, but with gaps and
    unordered."""
    if not sources or not targets:
        return False
    if len(set(sources)) == len(sources):  # as in id, x, y
        return sorted(sources) == sorted(targets)
    places = {*sources, *targets}
    span = max(places) - min(places) + 1
    is_orderly = sources == sorted(sources) or all(map(int.__lt__, sources, targets))
    has_no_gaps = span == len(places) or span > 20 * len(places)
    return (is_orderly and has_no_gaps) or len(sources) >= (2.5 - has_no_gaps) * len(places)
