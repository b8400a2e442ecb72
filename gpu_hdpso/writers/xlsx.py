"""Write sheets of values as an xlsx file. Writing its XML here is far quicker than openpyxl."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import timedelta
from itertools import takewhile
from typing import Any, NamedTuple

from gpu_hdpso.writers.escaping import xml_text

DAY = timedelta(days=1)
MAX_CELL_LENGTH = 32_767
PLAIN, BOLD, ROUNDED, TIME = range(4)  # the styles
NEEDS_CARE = re.compile("[^ -%(-;=?-^`-~]")
ESCAPE_LIKE = re.compile("(?<=_)(?=x[0-9A-Fa-f]{4}_)")
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f"{SCHEMAS}/spreadsheetml/2006/main"
OFFICE = f"{SCHEMAS}/officeDocument/2006/relationships"
KIND = "application/vnd.openxmlformats-"
FONT = '<sz val="11"/><name val="Calibri"/>'


class Sheet(NamedTuple):
    """Its first row is a header that stays in view."""

    title: str
    rows: Sequence[Sequence[Any]]  # of texts, numbers, times since midnight, or None
    rounded: Sequence[int] = ()  # columns
    headers: Sequence[int] = (0,)  # rows


def xlsx_bytes(sheets: Sequence[Sheet], title: str, decimals: int | None) -> bytes:
    """Give a workbook, whose `rounded` columns show so many decimals."""
    numbers = range(1, len(sheets) + 1)
    listed = (
        f'<sheet name="{_attribute(sheet.title)}" sheetId="{n}" r:id="rId{n}"/>'
        for n, sheet in zip(numbers, sheets, strict=True)
    )
    shown = "General" if decimals is None else f"#,##0.{'0' * decimals}".rstrip(".")
    parts = {
        "[Content_Types].xml": (
            f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
            f'<Default Extension="rels" ContentType="{KIND}package.relationships+xml"/>'
            + _content_type("xl/workbook", "officedocument.spreadsheetml.sheet.main")
            + "".join(
                _content_type(f"xl/worksheets/sheet{n}", "officedocument.spreadsheetml.worksheet")
                for n in numbers
            )
            + _content_type("xl/styles", "officedocument.spreadsheetml.styles")
            + _content_type("docProps/core", "package.core-properties")
            + "</Types>"
        ),
        "_rels/.rels": _relations(
            (f"{OFFICE}/officeDocument", "xl/workbook.xml"),
            (f"{SCHEMAS}/package/2006/relationships/metadata/core-properties", "docProps/core.xml"),
        ),
        "docProps/core.xml": (
            f'<coreProperties xmlns="{SCHEMAS}/package/2006/metadata/core-properties" '
            f'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{_text(title)}</dc:title>'
            "</coreProperties>"
        ),
        "xl/workbook.xml": (
            f'<workbook xmlns="{MAIN}" xmlns:r="{OFFICE}"><sheets>'
            f"{''.join(listed)}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": _relations(
            *((f"{OFFICE}/worksheet", f"worksheets/sheet{n}.xml") for n in numbers),
            (f"{OFFICE}/styles", "styles.xml"),
        ),
        "xl/styles.xml": (
            f'<styleSheet xmlns="{MAIN}"><numFmts><numFmt numFmtId="164" formatCode="{shown}"/>'
            '<numFmt numFmtId="165" formatCode="[h]:mm"/>'
            f"</numFmts><fonts><font>{FONT}</font><font><b/>{FONT}</font></fonts><fills>"
            '<fill><patternFill patternType="none"/></fill>'
            '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
            '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf xfId="0"/>'
            '<xf fontId="1" applyFont="1" xfId="0"/>'
            '<xf numFmtId="164" applyNumberFormat="1" xfId="0"/>'
            '<xf numFmtId="165" applyNumberFormat="1" xfId="0"/>'
            '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/>'
            "</cellStyles></styleSheet>"
        ),
    }
    for number, sheet in zip(numbers, sheets, strict=True):
        parts[f"xl/worksheets/sheet{number}.xml"] = _sheet(sheet)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, xml in parts.items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}')
    return file.getvalue()


def _content_type(part: str, kind: str) -> str:
    return f'<Override PartName="/{part}.xml" ContentType="{KIND}{kind}+xml"/>'


def _relations(*links: tuple[str, str]) -> str:
    each = (
        f'<Relationship Id="rId{number}" Type="{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(links, 1)
    )
    opening = f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
    return f"{opening}{''.join(each)}</Relationships>"


def _sheet(sheet: Sheet) -> str:
    rows = sheet.rows
    letters = list(map(_letters, range(max(map(len, rows)))))
    styles = [ROUNDED if column in sheet.rounded else PLAIN for column in range(len(letters))]
    table = takewhile(len, rows[:200])  # the notes under it may run across its columns
    widths = (
        min(2 + max(len(value) if isinstance(value, str) else 10 for value in column), 50)
        for column in zip(*table, strict=True)
    )
    xml = [
        f'<worksheet xmlns="{MAIN}"><dimension ref="A1:{letters[-1]}{len(rows)}"/><sheetViews>'
        '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" '
        'state="frozen"/></sheetView></sheetViews><cols>',
        *(
            f'<col min="{n}" max="{n}" width="{w}" customWidth="1"/>'
            for n, w in enumerate(widths, 1)
        ),
        "</cols><sheetData>",
    ]
    for number, row in enumerate(rows, 1):
        text_style = BOLD if number - 1 in sheet.headers else PLAIN
        cells = [
            # An inline string is never a formula or an error.
            f'<c r="{letter}{number}" s="{text_style}" t="inlineStr"><is>'
            f"{_inline_string(value)}</is></c>"
            if isinstance(value, str)
            else f'<c r="{letter}{number}" s="{TIME}"><v>{value / DAY!r}</v></c>'
            if type(value) is timedelta
            else f'<c r="{letter}{number}" s="{style}"><v>{value!r}</v></c>'
            for letter, style, value in zip(letters, styles, row, strict=False)
            if value is not None
        ]
        xml.append(f'<row r="{number}">{"".join(cells)}</row>')
    return "".join([*xml, "</sheetData></worksheet>"])


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _inline_string(value: str) -> str:
    """Split _x0041_ between two runs, or a spreadsheet would read it as the letter A. The standard
    has an escape for that too, but openpyxl does not undo it."""
    text = _text(value)
    if "_x" not in text:
        return f'<t xml:space="preserve">{text}</t>'
    return "".join(f'<r><t xml:space="preserve">{run}</t></r>' for run in ESCAPE_LIKE.split(text))


def _attribute(text: str) -> str:
    return _text(text).replace('"', "&quot;")


def _text(text: str) -> str:
    if len(text) <= MAX_CELL_LENGTH and not NEEDS_CARE.search(text):
        return text
    return xml_text(text, MAX_CELL_LENGTH)
