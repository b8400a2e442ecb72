"""xlsx workbooks."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.io.grid import Grid, TableHints
from gpu_hdpso.io.source import check_unpacked_size
from gpu_hdpso.io.table import read_table
from gpu_hdpso.problem.instance import Instance

MAX_CELLS = 20_000_000  # empty ones included, which cost nothing in the file
MAX_ROWS = 1 << 20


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
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = [
                sheet
                for sheet in book.worksheets
                if (sheet.title == wanted if wanted else sheet.sheet_state == "visible")
            ]
            if wanted and not chosen:
                raise InputError(
                    f"it has no sheet {shown(wanted)}, only {', '.join(book.sheetnames)}"
                )
            return {sheet.title: rows for sheet in chosen if (rows := list(_rows(sheet)))}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(f"it is a zip file but no readable xlsx workbook ({error})") from None


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # the declared size is often wrong
    cells = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells > MAX_CELLS or number > MAX_ROWS:
            raise InputError(f"sheet {shown(sheet.title)} spans more than {MAX_CELLS:,} cells")
        row = ["" if value is None else str(value) for value in values]
        if any(row):
            yield number, row
