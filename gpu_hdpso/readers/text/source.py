"""Turn a path into text for every reader, and see to size limits, gzip and encodings."""

import codecs
import gzip
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, size_text

STREAMED = "; only a data set may be larger, with gpu-hdpso DATA --output LABELS.npz"
PIECE = 1 << 20
GZIP_MAGIC = b"\x1f\x8b"
MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
LEGACY_ENCODINGS = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256"]
DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([-\w]+)""")
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


class Text:
    """Decoded text in pieces of whole lines, so that a large table is never in memory twice."""

    def __init__(self, pieces: list[str], encoding: str = "") -> None:
        if pieces[0].startswith("```"):  # pasted from Markdown
            pieces = [re.sub(r"\A```.*|```\s*\Z", "", "".join(pieces))]
        self.pieces = pieces
        self.encoding = encoding
        self.head = pieces[0]

    def whole(self) -> str:
        self.pieces = ["".join(self.pieces)]
        return self.pieces[0]

    def take_lines(self) -> Iterator[str]:
        """Yield each line once, and forget it."""
        while self.pieces:
            yield from self.pieces.pop(0).removesuffix("\n").split("\n")


@contextmanager
def parsing(fault: str) -> Iterator[None]:
    """Turn whatever another library's parser raises into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except RecursionError:
        raise InputError("it is nested too deeply") from None
    except Exception as error:
        raise InputError(f"{fault} ({str(error)[:200]})") from None


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file or, for "-", standard input. It can be rewound, and gzip is unpacked."""
    if path == "-" and sys.stdin is None:
        raise InputError("it is closed")
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        size = 0 if path == "-" else os.fstat(file.fileno()).st_size
        if not size:  # a pipe does not know its size
            content = file.read(MAX_FILE_BYTES + 1)
            file = io.BytesIO(content)
        if (size or len(content)) > MAX_FILE_BYTES:
            raise InputError(
                f"it is larger than the limit of {size_text(MAX_FILE_BYTES)}{STREAMED}"
            )
        yield _unpacked(file) if first_bytes(file).startswith(GZIP_MAGIC) else file


def first_bytes(file: BinaryIO, count: int = 2000) -> bytes:
    file.seek(0)
    head = file.read(count)
    file.seek(0)
    return head


def read_text(path: str | os.PathLike[str]) -> str:
    with opened(path) as file:
        return decode(file).whole()


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = size_text(MAX_UNPACKED_BYTES)
        raise InputError(f"it unpacks to more than the limit of {limit}{STREAMED}")


def decode(file: BinaryIO, encoding: str | None = None) -> Text:
    """The text has \\n line ends and no invisible marks."""
    head = first_bytes(file)
    chosen = encoding or _evident_encoding(head)
    try:
        return Text(_pieces(file, chosen or "UTF-8", "strict"), chosen or "UTF-8")
    except LookupError:
        raise InputError(f"unknown encoding {shown(chosen)}") from None
    except UnicodeError as error:
        if chosen:
            fault = f"it is not valid {chosen} ({getattr(error, 'reason', error)})"
            raise InputError(f"{fault}; try another --encoding") from None
    if (declared := DECLARED.match(head)) and not declared[1].lower().startswith(b"utf"):
        return decode(file, declared[1].decode())
    guess = _likely_encoding(first_bytes(file, 1 << 18))
    name = f"{guess} (a guess; if names look wrong, give --encoding)"
    return Text(_pieces(file, guess, "replace"), name)


def _pieces(file: BinaryIO, encoding: str, errors: str) -> list[str]:
    reader = io.TextIOWrapper(file, encoding, errors)
    pieces = []
    try:
        while piece := reader.read(PIECE) + reader.readline():
            pieces.append(piece if piece.isascii() else INVISIBLE.sub("", piece))
    finally:
        reader.detach()  # or else it would close the file
    pieces[-1:] = ["".join(pieces[-1:]).rstrip("\x1a\0")]
    if any("\0" in piece for piece in pieces):
        line = "".join(pieces).partition("\0")[0].count("\n") + 1
        raise InputError(f"line {line} holds binary data; this is no format that can be read")
    return pieces


def _evident_encoding(head: bytes) -> str | None:
    for mark, name in MARKS:
        if head.startswith(mark):
            return name
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _likely_encoding(content: bytes) -> str:
    """Guess the encoding of text that is not UTF-8. Only names depend on the guess."""
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())
    as_utf8 = sample.decode("UTF-8", "replace")
    faults = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) - faults > faults:
        return "UTF-8"  # with a stray byte or two
    # Western names have an accent here and there, and other scripts have whole words of them.
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=LEGACY_ENCODINGS).best()
    return best.encoding if best else "cp1252"


def _unpacked(packed: BinaryIO) -> BinaryIO:
    with parsing("the gzip data is damaged"), gzip.GzipFile(fileobj=packed) as file:
        # The size in the trailer can lie, so a first pass counts and keeps nothing.
        while file.read(PIECE):
            check_unpacked_size(file.tell())
        file.seek(0)
        return io.BytesIO(file.read())
