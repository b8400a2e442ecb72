"""Turn a grid into an instance: it infers a schema, builds from it, and lints."""

from contextlib import suppress

from gpu_hdpso.errors import InputError
from gpu_hdpso.limits import MAX_ARC_ROWS, MAX_CITIES, check_city_count
from gpu_hdpso.problem.distances.metrics import VECTOR_METRICS
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.costs import refuse_distances_as_vectors
from gpu_hdpso.readers.tables import matrix, rows
from gpu_hdpso.readers.tables.arc_columns import infer_arcs
from gpu_hdpso.readers.tables.brackets import bracketed_grid
from gpu_hdpso.readers.tables.building import build
from gpu_hdpso.readers.tables.cells import with_cost_format, written_costs
from gpu_hdpso.readers.tables.ends import with_ends
from gpu_hdpso.readers.tables.grid import Grid
from gpu_hdpso.readers.tables.lint import linted
from gpu_hdpso.readers.tables.nodes import read_node_table
from gpu_hdpso.readers.tables.points import infer_points
from gpu_hdpso.readers.tables.refusals import (
    refuse_damaged_rows,
    refuse_idle_roles,
    refuse_uneven_rows,
)
from gpu_hdpso.readers.tables.schema import Table, counts_up
from gpu_hdpso.readers.tables.splitting import count_rows, split_text
from gpu_hdpso.readers.tables.summaries import summary_kind
from gpu_hdpso.readers.tables.triangles import find_triangle
from gpu_hdpso.readers.text.headers import role_of
from gpu_hdpso.readers.text.source import Text

PEEK = 20_000  # characters


def read_text_table(text: Text, hints: Hints) -> Instance:
    if sum(piece.count("\n") for piece in text.pieces) >= MAX_CITIES:
        _refuse_too_long(text, hints)
    return read_table(bracketed_grid(text) or split_text(text, hints.separator), hints)


def read_table(grid: Grid, hints: Hints) -> Instance:
    if hints.nodes and (listed := read_node_table(grid, hints)):
        return listed
    if hints.metric in VECTOR_METRICS and not hints.columns:
        return _read_vectors(rows.find_rows(grid, hints), hints)
    table = infer(grid, hints)
    refuse_damaged_rows(table, hints)
    return read_inferred(table, hints)


def _read_vectors(table: Table, hints: Hints) -> Instance:
    """Every column of numbers is an axis, unless it has a role or numbers the rows."""
    refuse_uneven_rows(table)
    labels = [
        c
        for c in table.unused
        if c not in table.numeric or role_of(table.title(c)) in ("id", "name")
    ]
    if not labels and table.schema.titles and not table.title(0) and counts_up(table.cells(0)):
        labels = [0]
    if not (columns := [column for column in table.unused if column not in labels]):
        raise InputError(f"it has no columns of numbers for the metric {hints.metric}")
    table = with_cost_format(table, columns, hints).with_roles(dict.fromkeys(labels[:1], "name"))
    name = table.schema.column_of("name")
    names = None if name is None else table.cells(name)
    vectors = written_costs(table, columns)
    refuse_distances_as_vectors(vectors, hints)
    instance = Instance.from_coordinates(vectors, hints.metric or "", names=names)
    header = [table.title(c) or f"column_{c + 1}" for c in range(table.width)]
    return instance.with_provenance(
        header=header, rows=table.rows, place_columns=tuple(columns), has_schema=True
    )


def read_inferred(table: Table, hints: Hints) -> Instance:
    refuse_idle_roles(table, hints)
    is_swapped = bool(hints.swap_axes) and table.schema.layout == "points"
    return linted(build(table), table, hints).with_provenance(swapped=is_swapped)


def infer(grid: Grid, hints: Hints) -> Table:
    """Fill in what the hints leave open."""
    if hints.skip_lines or isinstance(hints.no_arc, str):
        skipped = set(hints.skip_lines)
        numbered = zip(grid.lines, grid.rows, strict=True)
        kept = (
            (line, ["inf" if cell == hints.no_arc else cell for cell in row])
            for line, row in numbered
            if line not in skipped
        )
        grid = Grid.of(kept, grid.separator, grid.summary)
    may_be_matrix = hints.layout == "matrix" or not (hints.layout or hints.columns)
    if may_be_matrix and (
        found := find_triangle(grid, hints) or matrix.labelled_matrix(grid, hints)
    ):
        return matrix.completed_matrix(found, hints)
    table = rows.find_rows(grid, hints)
    arcs = with_ends(table, hints)
    if not arcs and may_be_matrix and (found := matrix.plain_matrix(table, hints)):
        return matrix.completed_matrix(found, hints)
    refuse_uneven_rows(table)
    if arcs:
        return infer_arcs(arcs, hints).taking(has_stops=bool(hints.stops))
    return infer_points(table, hints)


def _refuse_too_long(text: Text, hints: Hints) -> None:
    """Refuse a table over the size limit from its two ends and a line count, which is quick."""
    is_list = False
    count = 0
    ending = "".join(text.pieces[-2:])[-PEEK:].partition("\n")[2]
    with suppress(InputError):  # whatever else is wrong is found and said later
        head = split_text(Text([text.head[:PEEK].rpartition("\n")[0]]), hints.separator)
        table = rows.find_rows(head, hints)
        looks_like_data = rows.data_test(head)
        tail = split_text(Text([ending]), head.separator).rows
        others = head.lines.index(table.lines[0]) + len(hints.skip_lines)
        others += sum(not looks_like_data(row) or bool(summary_kind(row[0])) for row in tail)
        others += sum(p.count(f"\n{mark} ") for mark in rows.COMMENT_MARKS for p in text.pieces)
        is_list = with_ends(table, hints) is not None
        count = count_rows(text, head.separator) - others
    if not is_list:
        check_city_count(count)
    elif count > MAX_ARC_ROWS:
        raise InputError(f"{count:,} rows is over a from/to list's limit of {MAX_ARC_ROWS:,}")
