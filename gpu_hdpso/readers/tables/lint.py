"""Say how a table was read, and warn of what may be misread. The data never changes."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.account import Part, harmless, unexplained, used
from gpu_hdpso.problem.instance import Instance, loose_spelling
from gpu_hdpso.problem.own_columns import given_columns
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.costs import described
from gpu_hdpso.readers.tables.angles import compass_axis
from gpu_hdpso.readers.tables.arc_columns import share_a_word
from gpu_hdpso.readers.tables.grid import Row
from gpu_hdpso.readers.tables.refusals import lone_word
from gpu_hdpso.readers.tables.schema import Table, given_roles
from gpu_hdpso.readers.tables.summaries import is_summary_of, summary_kind
from gpu_hdpso.readers.text.headers import (
    GLOBE,
    RULES,
    names_coordinates,
    role_of,
    roles_in,
    rule_of,
)
from gpu_hdpso.readers.text.numbers import is_number
from gpu_hdpso.readers.text.times import split_range
from gpu_hdpso.readers.text.words import mentions
from gpu_hdpso.warning import WarningText

LAYOUT_NAMES = {
    "points": "",
    "matrix": "a distance matrix (row is from)",
    "edges": "a from/to list",
}
RULE_KEYWORDS = {
    "window": "windows",
    "service": "service",
    "demand": "demand",
    "driver": "by",
    "day": "by",
    "order": "after",
    "skills": "skills",
    "prize": "prize",
}
TIMES_OF_DAY = re.compile(r"(\b[012]?\d([:h][0-5]\d(:00)? ?([ap]m)?| ?[ap]m)\W*){1,2}", re.I)


def linted(instance: Instance, table: Table, hints: Hints) -> Instance:
    schema = table.schema
    parts = list(column_parts(table, hints))
    is_matrix = schema.layout == "matrix"
    if is_matrix:
        parts.append(used("the table", "a matrix"))
    rows = zip(table.grid.lines, table.grid.rows if schema.skipped else (), strict=False)
    parts += [_skipped_part(table, line, row) for line, row in rows if line in schema.skipped]
    warnings = {"points": _points_warnings, "matrix": _matrix_warnings, "edges": _list_warnings}
    instance = described(instance, ", ".join(filter(None, _in_words(table))))
    coordinates = (row[column] for row in table.sample for column in schema.columns)
    if hints.decimal or any(schema.decimal in cell for cell in coordinates):
        instance = instance.with_provenance(is_decimal_known=True)
    instance = instance.with_warnings(
        *schema.guesses, *warnings[schema.layout](instance, table, hints)
    )
    return instance.with_account(*parts)


def column_parts(table: Table, hints: Hints) -> Iterator[Part]:
    """Account for each column, other than a matrix's."""
    schema = table.schema
    uses = schema.uses
    costs = set(schema.columns if schema.layout == "matrix" else ())
    outdated = set(range(len(schema.titles))) - set(given_columns(schema.titles))
    for column in (c for c in range(table.width) if c not in costs):
        name = f"{'the property' if table.grid.places else 'column'} {table.named(column)}"
        if (use := uses.get(column)) == "ignore":
            yield harmless(name, "it was to be ignored")
        elif use is None and column in outdated:
            yield harmless(name, "an earlier solve added it")
        elif message := use in (None, "id", "name") and _column_warning(table, column, hints):
            yield unexplained(name, message)
        elif use or role_of(table.title(column)) or column not in table.numeric:
            yield used(name, use) if use else harmless(name, "it describes its row")
        else:
            yield unexplained(name)


def _in_words(table: Table) -> Iterator[str]:
    """Put the schema into words, for the line "Read as"."""
    schema = table.schema
    yield LAYOUT_NAMES[schema.layout]
    yield table.grid.summary
    if schema.header and schema.header > 1:
        yield f"the header on line {schema.header}"
    if lines := [str(line) for line, why in sorted(schema.skipped.items()) if why != "repeat"]:
        yield f"lines skipped: {' '.join(lines[:10])}{' ...' if lines[10:] else ''}"
    uses = {} if table.grid.places else schema.roles if schema.layout == "matrix" else schema.uses
    named = {column: use for column, use in uses.items() if use not in ("ignore", "rule")}
    yield from (f"{use} from column {table.named(column)}" for column, use in named.items())
    if schema.triangle:
        yield f"a triangle {'with' if schema.diagonal else 'without'} its diagonal"
    if schema.layout == "edges" and "cost" not in uses.values():
        yield "each arc 1"
    yield "decimal comma" if schema.decimal == "," else ""
    yield from (f"in {system[:40]}" for system in (schema.crs, schema.unit) if system)


def _skipped_part(table: Table, line: int, row: Row) -> Part:
    text = " ".join(filter(None, row[:40]))
    reason = table.schema.skipped[line]
    label = next((cell for cell in row if cell and not is_number(cell)), text)
    where = table.grid.where(line)
    if reason == "missing":
        column = table.schema.column_of("name")
        label = "".join(row[column : column + 1]) if column is not None else text
        return unexplained(f"{where} ({shown(label or text)})", "a place needs coordinates")
    if reason == "repeat":
        return harmless(where, "it is the start or the end of another route too")
    if reason == "return":
        return harmless(where, "it is the first place again")
    if reason == "summary":
        message = "it is computed from the other rows"
        if table.schema.layout == "points" and sum(map(is_number, row)) > 1:
            message += f"; if it is a place, give --keep-lines {line}"
        return unexplained(f"{where} ({shown(label)})", message)
    numbers = len(re.findall(r"\d+(?:\.\d+)?", text))
    decimals = len(re.findall(r"\d\.\d{3}", text))
    is_row = table.lines[0] < line < table.lines[-1] and sum(map(is_number, row)) >= 2
    is_place = decimals >= 2 or (numbers == 2 and mentions(text, "depot"))
    if reason == "remark" and (is_row or is_place):
        message = "it may hold a place or a cost; if so, write it as a row of the table"
        return unexplained(f"{where} ({shown(text)})", message)
    return harmless(where, "a title, a remark or units")


def _column_warning(table: Table, column: int, hints: Hints) -> str:
    """Say how a column could change the answer, if there is a sign that it could."""
    title = table.title(column)
    layout = table.schema.layout
    if column in given_roles(table, hints):
        return ""
    if layout == "matrix" and summary_kind(title) and column in table.numeric:
        return "it is computed from the other columns"
    if mentions(title, "scale") and table.values(column) - {"0", "1", "+"}:
        return "it may change the numbers, which are taken as they stand; apply it to them first"
    rule = rule_of(title) or _unnamed_rule(table, column)
    is_label = column in table.schema.roles and rule not in ("driver", "day")
    if rule and not is_label and (layout != "edges" or rule in ("driver", "day", "status")):
        values = {cell.casefold() for cell in set(table.cells(column))}
        # One driver, day or status for all rows asks for nothing but one route.
        is_bound = rule in ("window", "service", "demand") and values - {"", "0"}
        are_names = column in table.schema.roles and len(values) == len(table.rows)
        if is_bound or (len(values) > 1 and not are_names):
            advice = _flags_for(table, column, rule)
            settled_by = [RULE_KEYWORDS[rule]] if advice else []
            return WarningText(RULES[rule] + advice, "unused-input", settled_by)
    if column in table.schema.roles or layout in ("matrix", "nodes"):
        return ""
    return (_warning_in_points if layout == "points" else _warning_in_list)(table, column, hints)


def _flags_for(table: Table, column: int, rule: str) -> str:
    """Name the flags that would apply a column as a rule."""
    if table.schema.layout == "edges" or not (title := table.title(column)):
        return ""
    if rule == "window":
        own = [
            c for c in table.unused if (rule_of(table.title(c)) or _unnamed_rule(table, c)) == rule
        ]
        are_ranges = any(split_range(row[column]) for row in table.sample)
        if len(own) == 1 and not are_ranges:
            title = f"{title}," if mentions(title, "opening") else f",{title}"
        elif not are_ranges:
            own = sorted(own or [column], key=lambda c: not mentions(table.title(c), "opening"))
            title = ",".join(map(table.title, own)) if len(own) == 2 else "OPENS,CLOSES"
    speed = " --speed KM/H" if table.schema.on_globe or table.schema.unit in ("km", "m") else ""
    flags = {
        "window": f"--windows {shlex.quote(title)}{speed}",
        "service": f"--service {shlex.quote(title)}{speed}",
        "demand": f"--demand {shlex.quote(title)} --capacity MOST",
        "skills": f"--skills {shlex.quote(title)} --vehicles FILE",
        "prize": f"--prize {shlex.quote(title)}",
        **dict.fromkeys(("driver", "day"), f"--by {shlex.quote(title)}"),
        "order": f"--after {shlex.quote(title)}" if mentions(title, "earlier") else "",
    }.get(rule)
    return f"; to apply that rule, give {flags}" if flags else ""


def _unnamed_rule(table: Table, column: int) -> str | None:
    """Times of day, or hours "from" and "to", are windows in any language."""
    title = table.title(column)
    cells = [row[column] for row in table.sample if row[column]]
    are_hours = role_of(title) in ("from", "to") and column in table.numeric
    are_times = cells and all(map(TIMES_OF_DAY.fullmatch, cells)) and not mentions(title, "remark")
    return "window" if are_times or (are_hours and "id" not in roles_in(title)) else None


def _warning_in_points(table: Table, column: int, hints: Hints) -> str:
    title = table.title(column)
    cell = table.rows[0][column]
    schema = table.schema
    if schema.on_globe and (axis := compass_axis(table, column)) and role_of(title) != "other":
        is_alone = sum(bool(compass_axis(table, c)) for c in table.unused) == 1
        is_known = mentions(title, "zone", "depot") or (mentions(title, "direction") and is_alone)
        if table.values(column) - {"n", "e"} and not is_known:
            return f"if it gives hemispheres, give --roles {column + 1}={axis}_hemisphere"
    is_quadrant = schema.on_globe and cell.upper() in ("NE", "NW", "SE", "SW")
    if is_quadrant and mentions(title, "hemisphere"):
        return "it may give hemispheres; if so, write south and west as negative numbers"
    is_axis = role_of(title) in (GLOBE if schema.on_globe else ("x", "y")) and is_number(cell)
    if is_axis and not (hints.columns or table.grid.places or mentions(title, "error")):
        return "it may hold other places; if they are meant, name the coordinates with --columns"
    return ""


def _warning_in_list(table: Table, column: int, hints: Hints) -> str:
    title = table.title(column)
    cost = table.schema.column_of("cost")
    if mentions(title, "direction") and len(table.values(column)) > 1 and hints.directed is None:
        return "it may make some arcs one-way; if so, write forward, backward or both in it"
    is_free = role_of(title) in (None, "cost") and title and not mentions(title, "moment")
    if cost is None or hints.columns or column not in table.numeric or not is_free:
        return ""
    ours = np.median(np.abs(np.nan_to_num(table.rough_numbers(cost))))
    theirs = np.median(np.abs(np.nan_to_num(table.rough_numbers(column))))
    is_alike = role_of(title) is None and ours / 2 <= theirs <= 2 * ours
    if is_alike or share_a_word(table, column, cost):
        return (
            f"it may be a second cost; if it is the way back, give --roles {column + 1}="
            f"reverse_cost, and if it is the cost, --columns {column + 1}"
        )
    return ""


def _points_warnings(instance: Instance, table: Table, hints: Hints) -> Iterator[WarningText]:
    titles = table.schema.titles
    points = instance.numbers
    line = table.lines[-1]
    is_short = table.grid.separator == " " and max(table.widths) < len(titles)
    if is_short and names_coordinates(titles) and not hints.columns:
        yield WarningText(
            f"no row reaches the title {shown(titles[-1])}, so a title of two words may have "
            "shifted the columns; if so, name the coordinates with --columns, by number",
            "guessed-columns",
        )
    if len(points) > 5 and line not in hints.keep_lines and not table.grid.places:
        is_largest = (np.abs(points[-1]) > np.abs(points[:-1]).max(axis=0)).all()
        is_unnamed = instance.names and all(instance.names[-4:-1]) and not instance.names[-1]
        if (is_largest or is_unnamed) and is_summary_of("total", points[-1], points[:-1]):
            yield WarningText(
                f"line {line} ({shown(instance.label(len(points) - 1))}) is the sum or the mean of "
                f"the other rows, but is taken as a place; if it is none, give --skip-lines {line}",
                "implausible-input",
            )
    is_counted = table.sample[0][: table.width] == list("012"[: points.shape[1]])
    are_fractions = len(points) > 1 and all("." in row[0] for row in table.sample[1:])
    if is_counted and are_fractions and hints.header is None:
        first = table.lines[0]
        yield WarningText(
            f"line {first} is taken as a place; if it numbers the columns, give --header {first}",
            "guessed-layout",
        )


def _matrix_warnings(instance: Instance, table: Table, hints: Hints) -> Iterator[WarningText]:
    schema = table.schema
    has_labels = 0 in table.schema.roles
    corner, *first = schema.titles or table.rows[0]
    is_transposed = has_labels and roles_in(corner) in (("to", "from"), ("to",))
    if is_transposed and hints.swap_axes is None and not instance.symmetric:
        yield WarningText(
            f"its corner says {shown(corner)}; if rows are to and not from, give --swap-axes",
            "guessed-direction",
            settled_by=["swap_axes"],
        )
    # An empty corner beside distinct whole numbers fits both, if the diagonal is empty too.
    is_open = bool(schema.titles) == has_labels and hints.header is None and not schema.triangle
    is_blank = not (corner or table.rows[-1][schema.columns[-1]])
    if is_open and is_blank and all(map(str.isdecimal, first)) and instance.symmetric:
        numbers = set(map(int, first))
        if len(first) == len(numbers) < max(numbers) - min(numbers) + 1:  # ids may simply count
            taken, other = ("ids", 0) if has_labels else ("costs", table.lines[0])
            yield WarningText(
                f"the first row and column could be ids or costs, and are taken as {taken}; if "
                f"not, give --header {other}",
                "guessed-layout",
            )


def _list_warnings(instance: Instance, table: Table, hints: Hints) -> Iterator[WarningText]:
    for cells in map(table.cells, table.schema.columns):
        if word := lone_word(cells):
            place = f"{shown(word)} on line {table.lines[cells.index(word)]}"
            yield WarningText(
                f"{place} is taken as a place, though all others are numbers", "implausible-input"
            )
    spellings: dict[str, str] = {}
    for place in instance.names or instance.ids or ():
        if (twin := spellings.setdefault(loose_spelling(place).rstrip("."), place)) != place:
            yield WarningText(
                f"{shown(twin)} and {shown(place)} are taken as two places", "implausible-input"
            )
            return
