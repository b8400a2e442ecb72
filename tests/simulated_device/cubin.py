"""What the real compiler decided about a kernel, read from its binary.

The little of ELF that this needs is read here, so that the device runs where only CuPy is.
"""

import struct
from dataclasses import dataclass
from typing import NamedTuple

REGISTER_COUNT = 0x2F
PARAMETER_BYTES = 0x19
STACK_BYTES = 0x12
SIZED = 4
FILE_HEADER = struct.Struct("<40xQ10xHHH")  # the sections: offset, size, count, that of the names
SECTION_HEADER = struct.Struct("<I20xQQ")  # name, offset, size
SYMBOL = struct.Struct("<I20x")  # name


@dataclass(frozen=True)
class Resources:
    registers: int
    static_shared: int
    parameter_bytes: int
    stack_bytes: int


class Section(NamedTuple):
    size: int
    data: bytes  # which means nothing for shared memory


def resources(cubin, kernel):
    sections = _sections(cubin)
    symbols = [
        _string(sections[".strtab"].data, name)
        for (name,) in SYMBOL.iter_unpack(sections[".symtab"].data)
    ]
    own = {}
    for attribute, value in _records(sections[".nv.info"].data):
        if attribute in (REGISTER_COUNT, STACK_BYTES):
            symbol, count = struct.unpack("<II", value)
            if symbols[symbol] == kernel:
                own[attribute] = count
    shared = sections.get(f".nv.shared.{kernel}", Section(0, b"")).size
    parameters = dict(_records(sections[f".nv.info.{kernel}"].data)).get(PARAMETER_BYTES, 0)
    return Resources(own[REGISTER_COUNT], shared, parameters, own[STACK_BYTES])


def _sections(elf):
    first, step, count, names_index = FILE_HEADER.unpack_from(elf)
    headers = [SECTION_HEADER.unpack_from(elf, first + index * step) for index in range(count)]
    _, names_offset, _ = headers[names_index]
    return {
        _string(elf, names_offset + name): Section(size, elf[offset : offset + size])
        for name, offset, size in headers
    }


def _string(data, offset):
    return data[offset : data.index(0, offset)].decode()


def _records(data):
    offset = 0
    while offset < len(data):
        form, attribute, value = struct.unpack_from("<BBH", data, offset)
        offset += 4
        if form == SIZED:
            value, offset = data[offset : offset + value], offset + value
        yield attribute, value
