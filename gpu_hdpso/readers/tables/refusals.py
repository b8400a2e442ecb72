"""Refuse a table that is damaged, so that no row is misread or dropped in silence."""

import re

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.keywords import COLUMN_ROLES
from gpu_hdpso.limits import MAX_COORDINATE
from gpu_hdpso.problem.distances.metrics import GLOBE_BOUNDS, fits_globe
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.tables.cells import coordinate_cells, is_missing
from gpu_hdpso.readers.tables.grid import filled_width
from gpu_hdpso.readers.tables.schema import Table, given_roles
from gpu_hdpso.readers.text.headers import GLOBE, columns_by_role
from gpu_hdpso.readers.text.numbers import NO_ARC, is_number

LOST_POINT = ", as if its decimal point were lost or taken for a thousands mark; export it again"
ROLES_OF = {
    "points": ("id", "name", "crs", "unit", "zone"),
    "matrix": ("id", "name", "cost"),
    "edges": ("cost", "reverse_cost", "direction", "one_way", "two_way", "unit"),
}


def refuse_uneven_rows(table: Table) -> None:
    """A cell too many or too few would slip into its neighbour's column."""
    count = len(table.schema.titles)
    is_spaced = table.grid.separator == " "
    if 0 < count < table.width:
        line, row = next(p for p in zip(table.lines, table.rows, strict=True) if any(p[1][count:]))
        raise InputError(
            f"line {line} has {filled_width(row)} cells, but the header has {count}; a name or a "
            "decimal comma may need quotes"
        )
    if is_spaced or not count:
        widths = table.widths if is_spaced else list(map(filled_width, table.rows))
        for line, width, row in zip(table.lines, widths, table.rows, strict=True):
            if width != widths[0] and (is_spaced or is_number(row[width - 1])):
                first_row = f"line {table.lines[0]} has {widths[0]}"
                raise InputError(f"line {line} has {width} cells, but {first_row}")


def refuse_damaged_rows(table: Table, hints: Hints) -> None:
    schema = table.schema
    separator = table.grid.separator
    if schema.layout != "matrix":
        _refuse_stray_rows(table, hints)
    # An empty cell is a forbidden arc, but a missing one is a damaged row.
    needed = 1 + max((c for c, use in schema.uses.items() if use.endswith("cost")), default=-1)
    may_be_short = not separator or (schema.layout == "matrix" and schema.both_ways)
    for line, width in zip(table.lines, table.widths, strict=True):
        if width < needed and not may_be_short:
            raise InputError(f"line {line} has {width} cells, where {needed} are needed")
    for end in schema.columns if schema.layout == "edges" else ():
        cells = table.cells(end)
        if "" in cells:
            raise InputError(f"{schema.uses[end]} is empty on line {table.lines[cells.index('')]}")
        if (word := lone_word(cells)) and (word.lower() in NO_ARC or word.startswith("#")):
            raise InputError(f"{shown(word)} on line {table.lines[cells.index(word)]} is no place")


def refuse_idle_roles(table: Table, hints: Hints) -> None:
    """A role that the user gave must not be passed over because the layout has no use for it."""
    schema = table.schema
    usable = {"ignore", "rule", *ROLES_OF[schema.layout]}
    if schema.on_globe and len(schema.columns) == 2:
        usable.update(role for role in COLUMN_ROLES if role.startswith(GLOBE))
    for column, role in given_roles(table, hints).items():
        is_taken = column in schema.columns and schema.layout != "matrix"
        if role not in usable or is_taken or schema.uses.get(column) != role:
            raise InputError(
                f"--roles: column {table.named(column)} cannot hold the {role}, since the table "
                f"is read as {schema.layout} in columns "
                f"{', '.join(map(table.named, schema.columns[:4]))}"
            )


def lone_word(labels: list[str]) -> str | None:
    """A lone word among numbered places is more often a damaged cell than a place."""
    words = [label for label in set(labels) if not label.removesuffix(".0").isdecimal()]
    return words[0] if len(words) == 1 < len(labels) and labels.count(words[0]) == 1 else None


def _refuse_stray_rows(table: Table, hints: Hints) -> None:
    """A damaged row must not pass for a title."""
    schema = table.schema
    is_spaced = table.grid.separator == " "
    titles = schema.titles
    first = table.grid.lines.index(table.lines[0])
    is_numbered = titles and not titles[0] and not any("." in title for title in titles)
    if hints.header or is_numbered or columns_by_role(titles):
        return
    for line, row in zip(table.grid.lines[:first], table.grid.rows, strict=False):
        cells = [row[column] for column in schema.columns if column < len(row)]
        is_title = is_spaced and (len(row) != table.widths[0] or row[0] == "#")
        is_suspect = line == schema.header if titles else schema.skipped[line] == "remark"
        if is_suspect and filled_width(row) > 1 and any(map(is_number, cells)) and not is_title:
            raise InputError(
                f"line {line} is neither a header nor a row: {shown(' '.join(row))}; if it is a "
                f"header, give --header {line}"
            )
        count = row[0] if not titles and filled_width(row) == 1 else ""
        rows = len(table.rows) + sum(why != "remark" for why in schema.skipped.values())
        if re.fullmatch("[0-9]{1,12}", count) and int(count) not in (len(table.rows), rows):
            raise InputError(f"line {line} promises {int(count)} cities, but {rows} follow")


def refuse_bad_points(table: Table, points: np.ndarray) -> None:
    schema = table.schema
    cells = coordinate_cells(table)
    for axis, wrong in enumerate(("[EWew]", "[NSn]") if schema.on_globe else ()):
        text = "\n".join(cells[axis:2000:2])
        if match := re.search(rf"^{wrong} *\d.*|^[^M\n]*[^a-zA-Z]{wrong}$", text, re.M):
            fault = f"{shown(match[0])} is no {schema.axes[axis]}"
            raise InputError(f"{fault}; if the columns are swapped, give --swap-axes")
    bounds = GLOBE_BOUNDS if schema.on_globe else MAX_COORDINATE
    unusable = np.argwhere(~(np.abs(points) <= bounds))
    if unusable.size:
        row, axis = unusable[0]
        cell = cells[row * points.shape[1] + axis]
        fault = "not a number"
        if is_missing(cell):
            fault += "; to leave out rows with no coordinates, give --skip-missing"
        elif np.isfinite(points[row, axis]):
            fault = f"out of range{_slip(table, points, row, cell) if schema.on_globe else ''}"
        elif re.fullmatch(r"-?\d+(\.\d{3}){2,}", cell):
            fault += LOST_POINT
        found = "empty" if not cell else "NaN" if cell.lower() == "nan" else shown(cell)
        where = f"{'in' if table.grid.places else 'on'} {table.grid.where(table.lines[row])}"
        raise InputError(f"{schema.axes[axis]} is {found} {where}: {fault}")


def _slip(table: Table, points: np.ndarray, row: int, cell: str) -> str:
    """Say which slip would explain an angle that is out of range."""
    whole = points[np.isfinite(points).all(axis=1)]
    are_most = 2 * fits_globe(whole).sum() <= len(whole)
    are_integers = not (whole % 1).any()
    has_marks = re.search(rf"\d[{'.' if table.schema.decimal == ',' else ','}]\d{{3}}", cell)
    if has_marks or (are_integers and np.abs(whole).max(initial=0) > 1e7):
        return LOST_POINT
    if fits_globe(whole[:, ::-1]).all():
        either = "" if are_most else " and not just this row is wrong"
        return f"; if the two columns are swapped{either}, give --swap-axes"
    if fits_globe(points[row, ::-1]) and not are_most:
        return ", as if the two numbers of this row were swapped"
    if are_integers and (np.abs(whole).max(axis=0, initial=0) <= GLOBE_BOUNDS).any():
        return ", as if decimal commas had split each number in two; write decimal points"
    return "; if these are x and y in a plane, give --metric euclidean" if are_most else ""
