"""What the real compiler decided about a kernel, read from its binary."""

import io
import struct
from dataclasses import dataclass

from elftools.elf.elffile import ELFFile

REGISTER_COUNT, PARAMETER_BYTES, STACK_BYTES = 0x2F, 0x19, 0x12
SIZED = 4


@dataclass(frozen=True)
class Resources:
    registers: int
    static_shared: int
    parameter_bytes: int
    stack_bytes: int


def resources(cubin, kernel):
    elf = ELFFile(io.BytesIO(cubin))
    symbols = elf.get_section_by_name(".symtab")
    own = {}
    for attribute, value in _records(elf, ".nv.info"):
        if attribute in (REGISTER_COUNT, STACK_BYTES):
            symbol, count = struct.unpack("<II", value)
            if symbols.get_symbol(symbol).name == kernel:
                own[attribute] = count
    shared = elf.get_section_by_name(f".nv.shared.{kernel}")
    parameters = dict(_records(elf, f".nv.info.{kernel}"))[PARAMETER_BYTES]
    return Resources(
        own[REGISTER_COUNT], shared["sh_size"] if shared else 0, parameters, own[STACK_BYTES]
    )


def _records(elf, section):
    data, offset = elf.get_section_by_name(section).data(), 0
    while offset < len(data):
        form, attribute, value = struct.unpack_from("<BBH", data, offset)
        offset += 4
        if form == SIZED:
            value, offset = data[offset : offset + value], offset + value
        yield attribute, value
