"""Read the sheets of an OpenDocument spreadsheet, which writes a run of equal cells or rows
once."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gpu_hdpso.errors import InputError
from gpu_hdpso.readers.sheets.sheet import MAX_CELLS, MAX_ROWS, TOO_LARGE, UNCALCULATED, Sheet
from gpu_hdpso.readers.text.safe_xml import elements


def ods_sheets(content: bytes) -> list[Sheet]:
    """Read the sheets without calamine, which takes an error such as #N/A for an empty cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read("content.xml")
    sheets = list[Sheet]()
    hidden = set()
    rows = list[list[str]]()
    blank = 0
    cells = 0
    for _, element in elements(xml, ("style", "table-row"), opened=("table",)):
        if element.tag == "style":
            if any(inner.get("table:display") == "false" for inner in element):
                hidden.add(element.get("style:name"))
        elif element.tag == "table":
            rows = []
            blank = 0
            is_visible = element.get("table:style-name") not in hidden
            sheets.append((element.get("table:name", ""), is_visible, rows.__iter__))
        else:
            row = list(_cells(element))
            repeats = _repeats(element, "rows")
            if not row:
                blank += repeats
                continue
            cells += repeats * len(row)
            if cells > MAX_CELLS or len(rows) + blank + repeats > MAX_ROWS:
                raise InputError(TOO_LARGE)
            rows += [[]] * blank + [row] * repeats
            blank = 0
    return sheets


def _cells(row: Element) -> Iterator[str]:
    """Give a row's cells, up to the last that holds anything."""
    width = written = 0
    for cell in row:
        repeats = _repeats(cell, "columns")
        width += repeats
        shown = "\n".join("".join(_text(part)) for part in cell.findall("p"))
        if cell.get("table:formula") and not (shown or cell.get("office:value-type")):
            shown = UNCALCULATED
        if text := (shown if shown.startswith(("#", "Err:")) else cell.get("office:value", shown)):
            if width > 1 << 14:
                raise InputError(TOO_LARGE)
            yield from [""] * (width - repeats - written) + [text] * repeats
            written = width


def _text(element: Element) -> Iterator[str]:
    yield " " if element.tag in ("s", "tab") else element.text or ""
    for inner in element:
        yield from (*_text(inner), inner.tail or "")


def _repeats(element: Element, what: str) -> int:
    return max(1, int(element.get(f"table:number-{what}-repeated", 1)))
