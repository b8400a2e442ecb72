"""Read the sheets of xlsx and xls workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from gpu_hdpso.readers.sheets.sheet import MAX_CELLS, UNCALCULATED, Sheet
from gpu_hdpso.readers.text.safe_xml import root_name

QUICK_READER_BYTES = 100_000
FORMULA_VALUE = re.compile(rb'(?<!t="str")><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v>([^<]*))?')


def xlsx_sheets(content: bytes) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
        parts = {name: archive.read(name) for name in names}
    for xml in filter(None, parts.values()):
        root_name(xml)  # refuses entities, which are declared before it
    sheets = [parts[name] for name in names if "/worksheets/" in name and name.endswith(".xml")]
    is_quick = len(content) > QUICK_READER_BYTES and _suits_calamine(sheets)
    is_stale = _has_uncalculated_formulas(sheets)
    return _by_calamine(content) if is_quick and not is_stale else _by_openpyxl(content, is_stale)


def _has_uncalculated_formulas(sheets: list[bytes]) -> bool:
    """Libraries that write a formula store no value for it, or 0 for every one."""
    values = [value for xml in sheets if b"<f" in xml for value in FORMULA_VALUE.findall(xml)]
    return bool(values) and (b"" in values or set(values) == {b"0"})


def xls_sheets(content: bytes) -> Iterator[Sheet]:
    import xlrd

    def read(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [value(cell, abs(sheet.nrows - sheet.ncols) <= 1) for cell in row]

    def value(cell: Any, is_square: bool) -> Any:
        """A time is stored in days, which only a matrix of them may keep."""
        if cell.ctype == xlrd.XL_CELL_DATE and not is_square and 0 <= cell.value < 1e6:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return (
            xlrd.error_text_from_code[cell.value]
            if cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        yield sheet.name, not sheet.visibility, partial(read, sheet)


def _by_openpyxl(content: bytes, is_stale: bool) -> Iterator[Sheet]:
    import openpyxl

    def sheets(data_only: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the declared size is often wrong
        return book.worksheets

    def read(sheet: Any, index: int) -> Iterator[Any]:
        rows = sheet.iter_rows(values_only=True)
        if not is_stale:
            return rows
        return (
            [
                UNCALCULATED if cell.data_type == "f" and not value else value
                for value, cell in zip(*pair, strict=True)
            ]
            for pair in zip(rows, sheets(False)[index].iter_rows(), strict=True)
        )

    for index, sheet in enumerate(sheets(True)):
        yield sheet.title, sheet.sheet_state == "visible", partial(read, sheet, index)


def _by_calamine(content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(title: str) -> list:
        return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    for sheet in book.sheets_metadata:
        yield sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(read, sheet.name)


def _suits_calamine(sheets: list[bytes]) -> bool:
    """Say whether calamine may read these sheets. It is ten times quicker, but it reads an error
    such as #N/A as an empty cell, and it allocates the whole rectangle up to the farthest cell,
    which can end the process."""
    for xml in sheets:
        columns = set(re.findall(rb'<c r="([A-Z]{1,3})\d', xml))
        width = max((int(column, 36) - 9 for column in columns), default=0)  # at least the true one
        last_row = max(map(int, re.findall(rb'<row r="(\d+)"', xml)), default=MAX_CELLS)
        if b't="e"' in xml or (b"<v" in xml and not 0 < width * last_row <= MAX_CELLS):
            return False
    return bool(sheets)
