"""Recognising a file by its content."""

import io
import re
import zipfile

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.arrays import NPY_MAGIC, read_npy, read_npz
from gpu_hdpso.readers.documents import is_json, read_json
from gpu_hdpso.readers.excellon import is_excellon, read_excellon
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.line_sets import is_line_set, read_line_set
from gpu_hdpso.readers.maps.xml_maps import is_xml, read_kml, read_xml_map
from gpu_hdpso.readers.matrix_market import is_matrix_market, read_matrix_market
from gpu_hdpso.readers.sheets.workbook import read_workbook
from gpu_hdpso.readers.source import check_unpacked_size, decode, parsing
from gpu_hdpso.readers.tables.reading import read_text_table
from gpu_hdpso.readers.tsplib import is_tsplib, read_tsplib

ZIP_MAGICS, OLD_EXCEL_MAGIC = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which is never opened; save the array with numpy.save",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd|.{257}ustar[\0 ]": "an archive; unpack it",
    rb"PAR1\x15|ARROW1\0": "Parquet or Arrow; read it into a data frame, or save it as CSV",
    rb"\0\0'\n|SQLite format 3\0": "a shapefile or a database; export it as GeoJSON or CSV",
    rb"%PDF-": "a PDF; save its table as CSV",
}


def read_content(content: bytes, hints: Hints) -> list[Instance]:
    for magic, what in REFUSED.items():
        if re.match(magic, content, re.S):
            raise InputError(f"it is {what}")
    if content.startswith(NPY_MAGIC):
        return read_npy(content, hints)
    if content.startswith(OLD_EXCEL_MAGIC):
        return [read_workbook(content, "xls", hints)]
    if content.startswith(ZIP_MAGICS):
        return _read_zip(content, hints)
    text, encoding = decode(content, hints.encoding)
    if text.startswith("```"):  # pasted from Markdown
        text = re.sub(r"\A```.*|```\s*\Z", "", text)
    if is_json(text):
        return [read_json(text, hints)]
    if is_xml(text):
        return [read_xml_map(text, hints)]
    if is_tsplib(text):
        return [read_tsplib(text, hints.metric)]
    if is_matrix_market(text):
        return [read_matrix_market(text, hints)]
    if is_excellon(text):
        return [read_excellon(text)]
    if is_line_set(text) and not (hints.layout or hints.columns):
        return read_line_set(text, hints.metric)
    return [read_text_table(text, encoding, hints)]


def _read_zip(content: bytes, hints: Hints) -> list[Instance]:
    with parsing("it is a damaged zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        is_npz = bool(names) and all(name.endswith(".npy") for name in names)
        files = {
            name: archive.read(name) for name in names if is_npz or name.lower().endswith(".kml")
        }
    if is_npz:
        return read_npz(files, hints)
    if files:
        root_first = sorted(files, key=lambda name: (name != "doc.kml", name.count("/")))
        return [
            read_kml({name: decode(files[name], hints.encoding)[0] for name in root_first}, hints)
        ]
    if "[Content_Types].xml" in names or "content.xml" in names:
        return [read_workbook(content, "ods" if "content.xml" in names else "xlsx", hints)]
    raise InputError("it is a zip archive; unpack it")
