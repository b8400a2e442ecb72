"""Read a table of stops that names each one's node in a network."""

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.grid import SAMPLE_LINES, Grid, Row, filled_width
from gpu_hdpso.readers.tables.lint import column_parts
from gpu_hdpso.readers.tables.points import repeats_in_own_output, with_labels
from gpu_hdpso.readers.tables.refusals import refuse_uneven_rows
from gpu_hdpso.readers.tables.rows import is_comment
from gpu_hdpso.readers.tables.schema import Schema, Table, hinted_table
from gpu_hdpso.readers.text.words import mentions


def read_node_table(grid: Grid, hints: Hints) -> Instance | None:
    """Give an instance that only carries the table, or None if the stops are coordinates."""
    assert hints.nodes
    if (table := _node_table(grid, hints)) is None:
        return None
    (column,) = table.schema.columns
    table = table.skipping(repeats_in_own_output(table), "repeat", hints)
    find = hints.nodes.find
    # A frame may write the node 3 as 3.0.
    labels = [one.removesuffix(".0") if find(one) is None else one for one in table.cells(column)]
    for line, label in zip(table.lines, labels, strict=True):
        if find(label) is None:
            raise InputError(f"{shown(label)} on line {line} is no node of the network")
    table = with_labels(table)
    name = table.schema.column_of("name")
    names = None if name is None else table.cells(name)
    uses = table.schema.uses
    header = [table.title(c) or uses.get(c, f"column_{c + 1}") for c in range(table.width)]
    carrier = Instance(
        "stops", "matrix", matrix=Instance.from_matrix([[0]]).matrix, ids=labels, names=names
    )
    return carrier.with_provenance(
        header=header,
        rows=[row[: table.width] for row in table.rows],
        separator=";" if grid.separator == ";" else ",",
        has_schema=True,
        has_node_keys=True,
        account=tuple(column_parts(table, hints)),
    )


def _node_table(grid: Grid, hints: Hints) -> Table | None:
    """Beside other columns, that of the nodes needs a header such as "node", unless the network has
    no coordinates."""
    assert hints.nodes
    find = hints.nodes.find

    def node_column(row: Row) -> int | None:
        titled = (c for c, cell in enumerate(row) if mentions(cell, "node") and find(cell) is None)
        return next(titled, None)

    # Comments and titles stand above the first row that fills as many cells as the last.
    width = min(2, sum(map(bool, grid.rows[-1])))
    tops = (
        index
        for index, row in enumerate(grid.rows[:SAMPLE_LINES])
        if find(row[0]) is not None or (sum(map(bool, row)) >= width and not is_comment(row))
    )
    top = next(tops, 0)
    first = list(grid.rows[top])
    column = node_column(first)
    if column is None and hints.nodes.have_points and filled_width(first) > 1:
        return None
    is_label = find(first[0]) is None and mentions(first[0], "role id", "role name", "stop")
    has_header = column is not None or is_label
    numbered = zip(grid.lines, grid.rows, strict=True)
    comments = [line for line, row in numbered if is_comment(row) and find(row[0]) is None]
    skipped = dict.fromkeys([*grid.lines[:top], *comments], "remark")
    if has_header and len(grid.rows) == top + 1:
        raise InputError("it names no stop")
    schema = (
        Schema(grid.lines[top], tuple(first), skipped) if has_header else Schema(None, (), skipped)
    )
    table = hinted_table(grid, schema, hints).taking(layout="nodes", columns=(column or 0,))
    if has_header:
        refuse_uneven_rows(table)
    return table
