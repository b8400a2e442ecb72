"""Accounting for the columns and lines of a table that its reading did not use."""

import re
from collections.abc import Callable

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.account import Part, harmless, unexplained, used
from gpu_hdpso.readers.headers import mentions, role_of
from gpu_hdpso.readers.tables.table import Table

# How a column could change this kind of table's answer, or "" if there is no sign that it could.
Doubt = Callable[[int], str]


def account_of(table: Table, doubt_of: Doubt) -> tuple[Part, ...]:
    numeric, parts = table.numeric_columns(), []
    for column in range(len(table.rows[0])):
        name = f"column {table.named(column)}"
        if column in table.uses:
            parts.append(used(name, table.uses[column]))
        elif doubt := doubt_of(column) or _general_doubt(table, column):
            parts.append(unexplained(name, doubt))
        elif role_of(table.title(column)) or column not in numeric:
            parts.append(harmless(name, "it describes its row"))
        else:
            parts.append(unexplained(name))
    return (*parts, *table.account)


def skipped_line(line: int, row: list[str], is_among_data: bool = False) -> Part:
    """A title, a comment or a footer."""
    text = " ".join(filter(None, row))
    numbers, decimals = (len(re.findall(kind, text)) for kind in (r"\d+(?:\.\d+)?", r"\d\.\d{3}"))
    is_row = is_among_data and sum(bool(re.fullmatch(r"-?[\d.,]+", cell)) for cell in row) >= 2
    if is_row or decimals >= 2 or (numbers == 2 and mentions(text, "depot")):
        doubt = "it may hold a place or a cost; if so, write it as a row of the table"
        return unexplained(f"line {line} ({shown(text)})", doubt)
    return harmless(f"line {line}", "a title or a remark")


def _general_doubt(table: Table, column: int) -> str:
    title = table.title(column)
    if not mentions(title, "switch", "scale", "several"):
        return ""
    values = table.values(column)
    if mentions(title, "switch") and (
        len(values) == 2 or values and not all(r[column] for r in table.rows)
    ):
        return "it may say that some rows do not count; all are taken, so delete those that do not"
    if mentions(title, "scale") and values - {"0", "1", "+"}:
        return "it may change the numbers, which are taken as they stand; apply it to them first"
    if mentions(title, "several") and 1 < len(values) <= len(table.rows) / 3:
        return "it may divide the rows among several tours, and one is made; split the file first"
    return ""
