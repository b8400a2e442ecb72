"""Recognise a file by its content."""

import io
import re
import zipfile
from typing import BinaryIO

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data import line_sets, named_arrays, npy
from gpu_hdpso.readers.formats import (
    cordeau,
    documents,
    excellon,
    graphml,
    li_lim,
    matrix_market,
    solomon,
    tsplib,
    window_matrix,
)
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps import xml_maps
from gpu_hdpso.readers.sheets.workbook import read_workbook
from gpu_hdpso.readers.tables.reading import read_text_table
from gpu_hdpso.readers.text.source import check_unpacked_size, decode, first_bytes, parsing

REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which is never opened; save the array with numpy.save",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd|.{257}ustar[\0 ]": "an archive; unpack it",
    rb"PAR1\x15|ARROW1\0": "Parquet or Arrow; read it into a data frame, or save it as CSV",
    rb"\0\0'\n|SQLite format 3\0": "a shapefile or a database; export it as GeoJSON or CSV",
    rb"%PDF-": "a PDF; save its table as CSV",
}
# Each is known by a pattern in its first lines. Any other text is a data set or a table.
TEXT_FORMATS = (
    (documents.SIGNATURE, documents.read_json),
    (graphml.SIGNATURE, graphml.read_graphml),
    (xml_maps.SIGNATURE, xml_maps.read_xml_map),
    (tsplib.SIGNATURE, tsplib.read_tsplib),
    (solomon.SIGNATURE, solomon.read_solomon),
    (matrix_market.SIGNATURE, matrix_market.read_matrix_market),
    (excellon.SIGNATURE, excellon.read_excellon),
)
# These are nothing but numbers, so a flag can say that they are a table.
NUMBER_FORMATS = (
    (li_lim.SIGNATURE, li_lim.read_li_lim),
    (cordeau.SIGNATURE, cordeau.read_cordeau),
)
SIGNATURE_CHARACTERS = 1 << 16


def read_content(file: BinaryIO, hints: Hints) -> list[Instance]:
    head = first_bytes(file)
    for magic, what in REFUSED.items():
        if re.match(magic, head, re.S):
            raise InputError(f"it is {what}")
    if head.startswith(npy.MAGIC):
        return named_arrays.read_npy(file.read(), hints)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return [read_workbook(file.read(), "xls", hints)]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(file.read(), hints)
    text = decode(file, hints.encoding)
    is_table = bool(hints.layout or hints.columns or hints.nodes)
    for signature, read in TEXT_FORMATS if is_table else TEXT_FORMATS + NUMBER_FORMATS:
        if signature.search(text.head, 0, SIGNATURE_CHARACTERS):
            return [read(text.whole(), hints)]
    if not is_table and window_matrix.is_window_matrix(text):
        return [window_matrix.read_window_matrix(text.whole())]
    if not is_table and line_sets.is_line_set(text):
        return line_sets.read_line_set(text, hints.metric)
    return [read_text_table(text, hints)]


def _read_zip(content: bytes, hints: Hints) -> list[Instance]:
    with parsing("it is a damaged zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        is_npz = bool(names) and all(name.endswith(".npy") for name in names)
        files = {n: archive.read(n) for n in names if is_npz or n.lower().endswith(".kml")}
    if is_npz:
        return named_arrays.read_npz(files, hints)
    if files:
        root_first = sorted(files, key=lambda name: (name != "doc.kml", name.count("/")))
        texts = {n: decode(io.BytesIO(files[n]), hints.encoding).whole() for n in root_first}
        return [xml_maps.read_kml(texts, hints)]
    if "[Content_Types].xml" in names or "content.xml" in names:
        return [read_workbook(content, "ods" if "content.xml" in names else "xlsx", hints)]
    raise InputError("it is a zip archive; unpack it")
