"""Infer the rest of a table of points, once its axes are known."""

import numpy as np

from gpu_hdpso.problem.distances.metrics import METRICS
from gpu_hdpso.problem.own_columns import ROW_COLUMN, given_columns
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables import qualifiers
from gpu_hdpso.readers.tables.angles import with_angle_parts
from gpu_hdpso.readers.tables.axes import with_axes
from gpu_hdpso.readers.tables.cells import are_angles, coordinate_cells, is_missing, written_points
from gpu_hdpso.readers.tables.schema import Table
from gpu_hdpso.readers.tables.summaries import summary_lines
from gpu_hdpso.readers.text.headers import columns_by_role, rule_of
from gpu_hdpso.readers.text.numbers import Block, common_unit, decimal_mark, rough_number


def infer_points(table: Table, hints: Hints) -> Table:
    table = qualifiers.with_stated_crs(with_axes(table, hints), hints)
    if table.schema.on_globe:
        table = with_angle_parts(table, hints)
    elif not are_angles(table):
        table = qualifiers.with_stated_unit(table, list(table.schema.columns))
        table = table if table.schema.crs else qualifiers.with_one_zone(table, _some_points(table))
    table = completed_points(table, hints)
    table = table.skipping(repeats_in_own_output(table), "repeat", hints)
    table = table.skipping(table.lines[-1:] if _ends_where_it_began(table) else [], "return", hints)
    return table.skipping(summary_lines(table, written_points), "summary", hints)


def repeats_in_own_output(table: Table) -> list[int]:
    """Give the lines on which a plan of ours tells a start or an end once more."""
    titles = table.schema.titles
    given = given_columns(titles)
    added = {title.rstrip("_"): c for c, title in enumerate(titles) if c not in given}
    if "route" not in added:
        return []
    routes = table.cells(added["route"])
    columns = [added[ROW_COLUMN]] if ROW_COLUMN in added else given
    seen = set()
    repeats = []
    for index, (line, row) in enumerate(zip(table.lines, table.rows, strict=True)):
        beside = [routes[other] for other in (index - 1, index + 1) if 0 <= other < len(routes)]
        place = tuple(row[column] for column in columns)
        if not routes[index] or beside.count(routes[index]) == 2:
            continue
        if place in seen:
            repeats.append(line)
        seen.add(place)
    return repeats


def _ends_where_it_began(table: Table) -> bool:
    """A depot that is listed first and last has the same label there, and nothing else new."""
    first = table.rows[0]
    last = table.rows[-1]
    roles = table.schema.roles
    label = table.schema.column_of("name")
    label = table.schema.column_of("id") if label is None else label
    if label is None or len(table.rows) < 3 or last[label] in ("", table.rows[1][label]):
        return False
    own = (c for c in range(table.width) if c == label or roles.get(c) != "id")
    needed = (label, *table.schema.columns)
    return all(last[c] == first[c] or not (last[c] or c in needed) for c in own)


def completed_points(table: Table, hints: Hints) -> Table:
    """Infer what a table and a map have in common: labels, metric, and how numbers are written."""
    table = with_labels(table.taking(swapped=table.schema.swapped != bool(hints.swap_axes)))
    if table.schema.crs and not are_angles(table):
        table = qualifiers.measured_by_crs(table, hints, _some_points(table))
    if hints.metric in METRICS and hints.wants_globe == table.schema.on_globe:
        table = table.taking(metric=hints.metric)
    cells = coordinate_cells(table)
    angles = are_angles(table)
    block = Block(cells, table.lines)
    decimal = hints.decimal or decimal_mark(lambda: [block], table.grid.separator, angles)
    written = None if table.schema.on_globe or angles else common_unit([block])
    table = table.taking(decimal=decimal, unit=hints.unit or written or table.schema.unit)
    if hints.skip_missing:
        is_blank = np.array(list(map(is_missing, cells))).reshape(len(table.rows), -1).any(axis=1)
        table = table.skipping(np.compress(is_blank, table.lines).tolist(), "missing", hints)
    return table


def _some_points(table: Table) -> np.ndarray:
    cells = coordinate_cells(table)
    rows = len(table.rows)
    axes = len(cells) // rows
    columns = (cells[axis :: axes * (1 + rows // 300)] for axis in range(axes))
    return np.transpose([list(map(rough_number, column)) for column in columns])


def with_labels(table: Table) -> Table:
    """Without a header to say so, text is taken for names only if it tells the rows apart."""
    unused = table.unused
    roles = columns_by_role([title if c in unused else "" for c, title in enumerate(table.header)])
    texts = [
        column
        for column in unused
        if column not in table.numeric
        and not rule_of(table.title(column))
        and 2 * len({row[column] for row in table.sample} - {""}) > len(table.sample)
    ]
    for role, columns in (("id", roles.get("id", [])), ("name", roles.get("name", []) + texts)):
        for column in sorted(columns, key=lambda c: bool(rule_of(table.title(c)))):
            table = table.with_roles({column: role})
    return table
