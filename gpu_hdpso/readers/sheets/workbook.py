"""Read a workbook as the one of its sheets that holds an instance."""

import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import Part, harmless, unexplained
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.own_columns import OVERVIEW_SHEET, ROUTE_SHEET
from gpu_hdpso.readers.hints import SIDE_KEYWORDS, Hints
from gpu_hdpso.readers.sheets.excel import xls_sheets, xlsx_sheets
from gpu_hdpso.readers.sheets.ods import ods_sheets
from gpu_hdpso.readers.sheets.sheet import MAX_CELLS, MAX_ROWS, TOO_LARGE, UNCALCULATED
from gpu_hdpso.readers.tables.grid import Grid, Row, cell_texts, packed
from gpu_hdpso.readers.tables.reading import read_table
from gpu_hdpso.readers.text.headers import names_coordinates
from gpu_hdpso.readers.text.source import parsing
from gpu_hdpso.readers.text.vehicle_titles import lists_vehicles
from gpu_hdpso.readers.text.words import mentions
from gpu_hdpso.warning import WarningText

KINDS = {"xlsx": xlsx_sheets, "xls": xls_sheets, "ods": ods_sheets}


def read_workbook(content: bytes, kind: str, hints: Hints) -> Instance:
    """Read the named sheet, or else the only visible one that holds an instance."""
    sheets = read_sheets(content, kind, hints.sheet)
    aside = {} if hints.sheet else _side_sheets(sheets)
    sheets = {title: rows for title, rows in sheets.items() if title not in aside}
    instances = {}
    complaints = []
    for title, rows in sheets.items():
        try:
            grid = Grid.of(rows, "", f"{kind} sheet {shown(title)}")
            instances[title] = read_table(grid, hints)
        except InputError as error:
            stale = (
                f"on line {line}, {UNCALCULATED} is not an empty cell; open the workbook in a "
                "spreadsheet and save it"
                for line, row in rows
                if UNCALCULATED in row
            )
            complaints.append((len(rows), f"sheet {shown(title)}: {next(stale, error)}"))
    if len({instance.fingerprint for instance in instances.values()}) > 1:
        titles = " and ".join(map(shown, instances))
        raise InputError(f"the sheets {titles} each hold cities; name one with --sheet")
    rows_refused, complaint = max(complaints, default=(0, "it has no sheet with anything in it"))
    instance = next(iter(instances.values()), None)
    # A small side table must not stand in for a main one that has a fault.
    if instance is None or rows_refused > instance.cities + 10:
        raise InputError(complaint + ("; or name another with --sheet" if instance else ""))
    others = [title for title in sheets if title not in instances]
    unread = [_unread_sheet(title, sheets[title]) for title in others]
    return instance.with_account(*unread, *aside.values())


def _unread_sheet(title: str, rows: list[tuple[int, Row]]) -> Part:
    """A sheet of plain notes is passed over, and any table gets a warning."""
    name = f"sheet {shown(title)}"
    if mentions(title, "depot"):
        return unexplained(name, "it may hold a place; if so, add that to the main sheet")
    if sum(sum(map(bool, row)) > 1 for _, row in rows) < 2:
        return unexplained(name)
    uses = [sheet_use(keyword, own) for keyword in SIDE_KEYWORDS for own in (title, None)]
    advice = f"if it lists vehicles, give --vehicles {shlex.quote(title)}"
    return unexplained(name, WarningText(advice, "unused-input", uses))


def is_own_plan(sheets: Mapping[str, Any]) -> bool:
    """Say whether it is a workbook that we wrote, whose other sheets tell the first one again."""
    return list(sheets)[:2] == [ROUTE_SHEET, OVERVIEW_SHEET]


def sheet_use(keyword: str, title: str | None) -> str:
    """Give what settles the warning about a sheet that a keyword reads, by its title or not."""
    return f"{keyword} from sheet {title or ''}"


def _side_sheets(sheets: Mapping[str, list[tuple[int, Row]]]) -> dict[str, Part]:
    """Account for the sheets that cannot hold the places."""
    if is_own_plan(sheets):
        return {
            t: harmless(f"sheet {shown(t)}", "it tells the plan again") for t in list(sheets)[1:]
        }
    aside = {}
    for title, rows in sheets.items():
        header = list(rows[0][1])
        is_shipments = {"pickup", "delivery"} <= set(map(str.casefold, header)) and len(header) < 8
        if is_shipments and not names_coordinates(header):
            keyword = "shipments"
            value = "FILE"
        elif lists_vehicles(header):
            keyword = "vehicles"
            value = shlex.quote(title)
        else:
            continue
        uses = [sheet_use(keyword, title), sheet_use(keyword, None)]
        note = WarningText(f"to use it, give --{keyword} {value}", "unused-input", uses)
        aside[title] = unexplained(f"sheet {shown(title)}", note)
    return aside if len(aside) < len(sheets) else {}


def read_sheets(content: bytes, kind: str, wanted: str | None) -> dict[str, list[tuple[int, Row]]]:
    fault = f"it is no readable {kind} workbook" + (
        ", or it has a password" if kind == "xls" else ""
    )
    with parsing(fault), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, never about values
        sheets = list(KINDS[kind](content))
        if wanted and wanted not in (titles := [title for title, _, _ in sheets]):
            raise InputError(f"it has no sheet {shown(wanted)}, only {', '.join(titles)}")
        return {
            title: rows
            for title, is_visible, read in sheets
            if (title == wanted if wanted else is_visible) and (rows := list(_rows(read())))
        }


def _rows(sheet: Iterable[Sequence[Any]]) -> Iterator[tuple[int, Row]]:
    cells = 0
    for number, values in enumerate(sheet, 1):
        cells += len(values)
        if cells > MAX_CELLS or number > MAX_ROWS:
            raise InputError(TOO_LARGE)
        row = cell_texts(values)
        if any(row):
            yield number, packed(row)
