"""xlsx workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.source import check_unpacked_size
from gpu_hdpso.readers.tables.grid import Grid, TableHints
from gpu_hdpso.readers.tables.reading import read_table

MAX_CELLS = 20_000_000  # empty ones included, which cost nothing in the file
MAX_ROWS = 1 << 20
QUICK_READER_BYTES = 100_000

# Its title, whether it is visible, and a way to read its rows.
Sheet = tuple[str, bool, Callable[[], Iterable[Sequence[Any]]]]


def read_workbook(content: bytes, sheet: str | None, hints: TableHints) -> Instance:
    """The named sheet, or else the only visible one that holds an instance."""
    sheets = _sheets(content, sheet)
    instances, complaints = {}, []
    for title, rows in sheets.items():
        try:
            grid = Grid.of(rows, "", f"xlsx sheet {shown(title)}")
            instances[title] = read_table(grid, hints)
        except InputError as error:
            complaints.append((len(rows), f"sheet {shown(title)}: {error}"))
    if len({instance.fingerprint for instance in instances.values()}) > 1:
        titles = " and ".join(map(shown, instances))
        raise InputError(f"the sheets {titles} each hold cities; choose one with --sheet")
    rows_refused, complaint = max(complaints, default=(0, "it has no sheet with anything in it"))
    instance = next(iter(instances.values()), None)
    # A small side table must not stand in for a main one that has a fault.
    if instance is None or rows_refused > instance.cities + 10:
        raise InputError(complaint + ("; or choose a sheet with --sheet" if instance else ""))
    return instance


def _sheets(content: bytes, wanted: str | None) -> dict[str, list[tuple[int, list[str]]]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
            is_quick = len(content) > QUICK_READER_BYTES and _suits_calamine(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            sheets = list(_by_calamine(content) if is_quick else _by_openpyxl(content))
            if wanted and wanted not in (titles := [title for title, _, _ in sheets]):
                raise InputError(f"it has no sheet {shown(wanted)}, only {', '.join(titles)}")
            return {
                title: rows
                for title, is_visible, read in sheets
                if (title == wanted if wanted else is_visible) and (rows := list(_rows(read())))
            }
    except InputError:
        raise
    except Exception as error:  # the readers raise whatever their parsers do
        raise InputError(f"it is a zip file but no readable xlsx workbook ({error})") from None


def _by_openpyxl(content: bytes) -> Iterator[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the declared size is often wrong
        yield (
            sheet.title,
            sheet.sheet_state == "visible",
            partial(sheet.iter_rows, values_only=True),
        )


def _by_calamine(content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(title: str) -> list:
        return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    for sheet in book.sheets_metadata:
        yield sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(read, sheet.name)


def _suits_calamine(archive: zipfile.ZipFile) -> bool:
    """It is ten times quicker, but it reads an error such as #N/A as an empty cell, and it
    allocates the whole rectangle up to the farthest cell, which can end the process."""
    names = [
        name for name in archive.namelist() if "/worksheets/" in name and name.endswith(".xml")
    ]
    for xml in map(archive.read, names):
        columns = set(re.findall(rb'<c r="([A-Z]{1,3})\d', xml))
        width = max((int(column, 36) - 9 for column in columns), default=0)  # at least the true one
        last_row = max(map(int, re.findall(rb'<row r="(\d+)"', xml)), default=MAX_CELLS)
        if b't="e"' in xml or (b"<v" in xml and not 0 < width * last_row <= MAX_CELLS):
            return False
    return bool(names)


def _rows(sheet: Iterable[Sequence[Any]]) -> Iterator[tuple[int, list[str]]]:
    cells = 0
    for number, values in enumerate(sheet, 1):
        cells += len(values)
        if cells > MAX_CELLS or number > MAX_ROWS:
            raise InputError(f"a sheet spans more than {MAX_CELLS:,} cells or {MAX_ROWS:,} rows")
        row = [
            repr(value).removesuffix(".0")
            if type(value) is float
            else ""
            if value is None
            else str(value)
            for value in values
        ]
        if any(row):
            yield number, row
