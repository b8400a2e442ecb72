"""Find a small table with a header: in a file, in a sheet of the stops' workbook, or in a frame."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError, naming, shown
from gpu_hdpso.readers.data.frames import is_frame
from gpu_hdpso.readers.hints import SIDE_KEYWORDS
from gpu_hdpso.readers.rules.cells import Cells, Source
from gpu_hdpso.readers.sheets.workbook import read_sheets, sheet_use
from gpu_hdpso.readers.tables.grid import Grid, Row
from gpu_hdpso.readers.tables.rows import UNIT
from gpu_hdpso.readers.tables.splitting import split_text
from gpu_hdpso.readers.tables.summaries import summary_kind
from gpu_hdpso.readers.text.numbers import rough_number
from gpu_hdpso.readers.text.source import Text, check_unpacked_size, decode, opened, parsing
from gpu_hdpso.warning import WarningText

FILE_NAME = re.compile(r"(.+\.(?:csv|tsv|txt|xlsx|xlsm|xls|ods)(?:\.gz)?)(?:[:#](.+))?", re.I)
SEPARATORS = (",", ";", "\t", "|")
HEADER_LINES = 10  # among which the header is looked for

Knows = Callable[[str], bool]  # whether a title is one of the table's columns
Numbered = Sequence[tuple[int, Row]]


class SideTable(NamedTuple):
    name: str  # for a message
    header: list[str]
    rows: list[tuple[str, list[Any]]]  # where each stands, and its cells
    separator: str = ","
    warnings: Sequence[WarningText] = ()  # about the lines that are none of its rows

    def cells(self, column: int) -> Cells:
        title = "".join(self.header[column : column + 1])
        values = [row[column] if column < len(row) else "" for _, row in self.rows]
        source = Source(self.header, self.separator, None, self._row_name)
        return Cells(values, f"column {shown(title)}", title, source=source)

    def _row_name(self, row: int) -> str:
        return f"of {self.name}, {self.rows[row][0]}"


def names_file(given: Any) -> bool:
    if isinstance(given, os.PathLike):
        return True
    return isinstance(given, str) and bool(FILE_NAME.fullmatch(given) or os.path.isfile(given))


def side_table(given: Any, knows: Knows, workbook: str | None) -> SideTable:
    """`given` is a path, FILE:SHEET, a sheet of `workbook`, a data frame, or a dict of columns."""
    if is_frame(given):
        text = given.to_csv(index=False) if hasattr(given, "to_csv") else given.write_csv()
        return _under_header("the data frame", _split(text, ","), knows)
    if isinstance(given, Mapping):
        with parsing("its columns must be lists of one length"):
            rows = list(zip(*given.values(), strict=True))
        numbered = [(f"entry {index}", list(row)) for index, row in enumerate(rows)]
        return SideTable("the table", list(map(str, given)), numbered)
    path, sheet = _path_and_sheet(os.fspath(given), workbook)
    with naming(path):
        with opened(path) as file:
            content = file.read()
        if kind := _workbook_kind(content):
            sheets = read_sheets(content, kind, sheet)
            tables = [
                _under_header(f"{path}, sheet {shown(t)}", own, knows) for t, own in sheets.items()
            ]
            return _only_fitting(tables, knows, path)
        if sheet:
            raise InputError(f"it is no workbook, so it has no sheet {shown(sheet)}")
        return _from_text(path, decode(io.BytesIO(content)).whole(), knows)


def sheet_uses(asked: Mapping[str, Any], workbook: str | None) -> Iterator[str]:
    """Say which sheets of the stops' own workbook these keywords read."""
    for keyword in SIDE_KEYWORDS:
        given = asked.get(keyword)
        if workbook and isinstance(given, str | os.PathLike):
            with suppress(InputError, OSError):  # which is raised where the table is read
                path, sheet = _path_and_sheet(os.fspath(given), workbook)
                if os.path.samefile(path, workbook):
                    yield sheet_use(keyword, sheet)


def _path_and_sheet(given: str, workbook: str | None) -> tuple[str, str | None]:
    if os.path.isfile(given):
        return given, None
    if match := FILE_NAME.fullmatch(given):
        return match[1], match[2]
    if workbook and os.path.isfile(workbook):
        with opened(workbook) as file:
            if file.read(2) in (b"PK", b"\xd0\xcf"):
                return workbook, given
    raise InputError(
        f"there is no file called {shown(given, 200)}, and the stops are in no workbook"
    )


def _workbook_kind(content: bytes) -> str | None:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if not content.startswith(b"PK\x03\x04"):
        return None
    with parsing("it is a damaged zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        return "ods" if "content.xml" in archive.namelist() else "xlsx"


def _only_fitting(tables: list[SideTable], knows: Knows, path: str) -> SideTable:
    if not tables:
        raise InputError("it has no sheet with anything in it")
    most = max(_known(table.header, knows) for table in tables)
    fitting = [table for table in tables if _known(table.header, knows) == most]
    if len(fitting) > 1:
        raise InputError(f"several of its sheets could be meant; name one as {path}:SHEET")
    return fitting[0]


def _from_text(path: str, text: str, knows: Knows) -> SideTable:
    """The separator is the one under which most titles are known."""
    tables = []
    faults = []
    for separator in SEPARATORS:
        try:
            table = _under_header(path, _split(text, separator), knows)
        except InputError as error:
            faults.append(error)
            continue
        tables.append(table._replace(separator=separator))
    if not tables:
        raise faults[0]
    return max(tables, key=lambda table: (_known(table.header, knows), len(table.header)))


def _split(text: str, separator: str) -> Numbered:
    grid = split_text(Text([text]), separator)
    return list(zip(grid.lines, grid.rows, strict=True))


def _known(titles: Iterable[str], knows: Knows) -> int:
    return sum(map(knows, titles))


def _under_header(name: str, numbered: Numbered, knows: Knows) -> SideTable:
    grid = Grid.of(numbered, "", name)
    top = max(range(len(grid.rows[:HEADER_LINES])), key=lambda r: _known(grid.rows[r], knows))
    below = zip(grid.lines[top + 1 :], grid.rows[top + 1 :], strict=True)
    header = list(grid.rows[top])
    rows = [(f"line {line}", list(row)) for line, row in below if list(row) != header]
    remarks = ["the lines above its header are ignored"] if top else []
    if rows[1:] and all(UNIT.fullmatch(cell) for cell in rows[0][1]):
        units = zip_longest(header, rows.pop(0)[1], fillvalue="")
        header = [f"{title} ({unit.strip('()[]')})" if unit else title for title, unit in units]
    if rows[1:] and _is_total(rows[-1][1], [row for _, row in rows[:-1]]):
        remarks.append(f"{rows.pop()[0]} is ignored, since it adds up the others")
    warnings = [WarningText(f"{name}: {remark}.", "unused-input") for remark in remarks]
    return SideTable(name, header, rows, warnings=warnings)


def _is_total(row: list[str], others: list[list[str]]) -> bool:
    """Its name must say so, and one of its numbers too."""
    if not any(summary_kind(cell) == "sum" for cell in row):
        return False
    columns = zip_longest(row, *others, fillvalue="")
    numbers = np.array([list(map(rough_number, column)) for column in columns])
    return bool(np.isclose(numbers[:, 0], np.nansum(numbers[:, 1:], axis=1)).any())
