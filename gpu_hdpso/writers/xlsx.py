"""Write one sheet of values as an xlsx file. Writing its XML here is far quicker than openpyxl."""

import io
import re
import zipfile
from collections.abc import Sequence
from html import escape
from typing import Any

from gpu_hdpso.writers.escaping import printable

MAX_CELL_LENGTH = 32_767
PLAIN, BOLD, ROUNDED = range(3)  # the styles
NEEDS_CARE = re.compile("[^ -%(-;=?-^`-~]")
ESCAPE_LIKE = re.compile("(?<=_)(?=x[0-9A-Fa-f]{4}_)")
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN, OFFICE = f"{SCHEMAS}/spreadsheetml/2006/main", f"{SCHEMAS}/officeDocument/2006/relationships"
KIND = "application/vnd.openxmlformats-"
FONT = '<sz val="11"/><name val="Calibri"/>'


def xlsx_bytes(
    rows: Sequence[Sequence[Any]], title: str, rounded: Sequence[int], decimals: int | None
) -> bytes:
    """Give a workbook of these rows. The first row is a header that stays in view. `rounded`
    columns show so many decimals."""
    shown = "General" if decimals is None else f"#,##0.{'0' * decimals}".rstrip(".")
    parts = {
        "[Content_Types].xml": (
            f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
            f'<Default Extension="rels" ContentType="{KIND}package.relationships+xml"/>'
            + _content_type("xl/workbook", "officedocument.spreadsheetml.sheet.main")
            + _content_type("xl/worksheets/sheet1", "officedocument.spreadsheetml.worksheet")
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
            '<sheet name="Route" sheetId="1" r:id="rId1"/></sheets></workbook>'
        ),
        "xl/_rels/workbook.xml.rels": _relations(
            (f"{OFFICE}/worksheet", "worksheets/sheet1.xml"), (f"{OFFICE}/styles", "styles.xml")
        ),
        "xl/styles.xml": (
            f'<styleSheet xmlns="{MAIN}"><numFmts><numFmt numFmtId="164" formatCode="{shown}"/>'
            f"</numFmts><fonts><font>{FONT}</font><font><b/>{FONT}</font></fonts><fills>"
            '<fill><patternFill patternType="none"/></fill>'
            '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
            '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf xfId="0"/>'
            '<xf fontId="1" applyFont="1" xfId="0"/>'
            '<xf numFmtId="164" applyNumberFormat="1" xfId="0"/>'
            '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/>'
            "</cellStyles></styleSheet>"
        ),
        "xl/worksheets/sheet1.xml": _sheet(rows, rounded),
    }
    with zipfile.ZipFile(
        file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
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


def _sheet(rows: Sequence[Sequence[Any]], rounded: Sequence[int]) -> str:
    letters = list(map(_letters, range(len(rows[0]))))
    styles = [ROUNDED if column in rounded else PLAIN for column in range(len(letters))]
    widths = (
        min(2 + max(len(value) if isinstance(value, str) else 10 for value in column), 50)
        for column in zip(*rows[:200], strict=True)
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
        cells = [
            # An inline string is never a formula or an error.
            f'<c r="{letter}{number}" s="{BOLD if number == 1 else PLAIN}" t="inlineStr"><is>'
            f"{_inline_string(value)}</is></c>"
            if isinstance(value, str)
            else f'<c r="{letter}{number}" s="{style}"><v>{value!r}</v></c>'
            for letter, style, value in zip(letters, styles, row, strict=True)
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


def _text(text: str) -> str:
    if len(text) <= MAX_CELL_LENGTH and not NEEDS_CARE.search(text):
        return text
    allowed = re.sub("[\ufffe\uffff]", "", printable(text))[:MAX_CELL_LENGTH]
    return escape(allowed, quote=False)
