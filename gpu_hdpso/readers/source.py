"""From a path to text: size limits, gzip and encodings, for every reader."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, size_text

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


@contextmanager
def parsing(fault: str) -> Iterator[None]:
    """Turns whatever another library's parser raises into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{fault} ({str(error)[:200]})") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file or, for "-", standard input; unpacked if it is gzip."""
    if path == "-":
        if sys.stdin is None:
            raise InputError("it is closed")
        content = _read_limited(sys.stdin.buffer, 0)
    else:
        with open(path, "rb") as file:
            content = _read_limited(file, os.fstat(file.fileno()).st_size)
    return _unpacked(content) if content.startswith(GZIP_MAGIC) else content


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {size_text(MAX_UNPACKED_BYTES)}")


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with \\n line ends and no invisible marks, and the encoding's name."""
    chosen = encoding or _evident_encoding(content)
    try:
        text = content.decode(chosen or "UTF-8")
    except LookupError:
        raise InputError(f"unknown encoding {shown(chosen)}") from None
    except UnicodeError as error:
        if chosen:
            raise InputError(
                f"it is not valid {chosen} ({error}); try another --encoding"
            ) from None
        declared = DECLARED.match(content)
        if declared and not declared[1].lower().startswith(b"utf"):
            return decode(content, declared[1].decode())
        guess = _likely_encoding(content)
        text = content.decode(guess, "replace")
        chosen = f"{guess} (a guess; if names look wrong, give --encoding)"
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds binary data; this is no format that can be read")
    if not text.isascii():
        text = INVISIBLE.sub("", text)
    return text.replace("\r\n", "\n").replace("\r", "\n"), chosen or "UTF-8"


def _evident_encoding(content: bytes) -> str | None:
    for mark, name in MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _likely_encoding(content: bytes) -> str:
    """Guesses the encoding of text that is not UTF-8. Only names depend on the guess."""
    sample = b"\n".join(line for line in content[: 1 << 18].splitlines() if not line.isascii())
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


def _read_limited(file: BinaryIO, known_size: int) -> bytes:
    pieces: list[bytes] = []
    size = 0
    while max(size, known_size) <= MAX_FILE_BYTES:
        if not (piece := file.read(1 << 22)):
            return b"".join(pieces)
        pieces.append(piece)
        size += len(piece)
    raise InputError(f"it is larger than the limit of {size_text(MAX_FILE_BYTES)}")


def _unpacked(packed: bytes) -> bytes:
    try:
        # The size in the trailer can lie, so a first pass counts and keeps nothing.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            while file.read(1 << 20):
                check_unpacked_size(file.tell())
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error})") from None
