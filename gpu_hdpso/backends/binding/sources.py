"""Kernel sources as single strings, and their C declarations as NumPy types.

Neither CuPy nor ctypes checks an argument, so the layout of every struct is read from the very
source that is compiled, and every field is checked as it is filled.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from gpu_hdpso.resources import data_folder

SCALARS: dict[str, Any] = {
    "u8": np.uint8,
    "u16": np.uint16,
    "u32": np.uint32,
    "u64": np.uint64,
    "i32": np.int32,
    "i64": np.int64,
    "f64": np.float64,
}


@cache
def program_source(name: str) -> str:
    """A file of kernels/ with its includes inlined: CuPy's cache would miss a change in one.
    Compilers still name the true file and line."""
    included = set()

    def inlined(path: str) -> str:
        included.add(path)
        lines = [f'#line 1 "kernels/{path}"']
        text = (data_folder("kernels") / path).read_text("utf-8").replace("#pragma once", "")
        for number, line in enumerate(text.splitlines(), 1):
            if match := re.fullmatch(r'#include "(.+)"', line):
                line = "" if match[1] in included else inlined(match[1])
            lines.append(line)
            # A directive inside a branch that is not compiled has no effect.
            if match or line.startswith(("#else", "#endif")):
                lines.append(f'#line {number + 1} "kernels/{path}"')
        return "\n".join(lines) + "\n"

    return inlined(name)


@dataclass(frozen=True)
class Struct:
    """A filled C struct. It keeps alive the arrays that it points to."""

    name: str
    value: np.ndarray
    fields: Mapping[str, Any]


class Declarations:
    def __init__(self, source: str) -> None:
        code = re.sub(r"//.*", "", source)
        self.structs = {
            name: re.findall(r"(\w+)(\*?) (\w+);", body)
            for name, body in re.findall(r"^struct (\w+) \{([^{}()]*)\};", code, re.M)
        }
        self.kernels = {
            name: [parameter.split()[0] for parameter in parameters.split(",")]
            for name, parameters in re.findall(r"^KERNEL (\w+)\((.*?)\)", code, re.M | re.S)
        }
        batched = re.findall(r"^BATCHED\((\w+)\)", code, re.M)
        self.kernels |= {name: ["OperatorJob"] for name in batched}

    def dtype(self, name: str) -> np.dtype:
        if name in SCALARS:
            return np.dtype(SCALARS[name])
        members = [
            (field, np.uint64 if pointer else self.dtype(kind))
            for kind, pointer, field in self.structs[name]
        ]
        return np.dtype(members, align=True)

    def pack(self, name: str, fields: Mapping[str, Any], address: Callable[[Any], int]) -> Struct:
        """`address` gives the pointer to an array, and refuses one in the wrong memory."""
        return Struct(
            name, np.array([self._values(name, fields, address)], self.dtype(name)), fields
        )

    def _values(self, name: str, fields: Mapping[str, Any], address: Callable[[Any], int]) -> tuple:
        if wrong := {field for _, _, field in self.structs[name]} ^ set(fields):
            raise TypeError(f"{name}: missing or unknown fields {sorted(wrong)}")
        values: list[Any] = []
        for kind, pointer, field in self.structs[name]:
            value, place = fields[field], f"{name}.{field}"
            if not pointer:
                nested = kind not in SCALARS
                values.append(
                    self._values(kind, value, address) if nested else scalar(kind, value, place)
                )
            elif value is None:
                values.append(0)
            elif value.dtype != SCALARS[kind]:
                raise TypeError(f"{place} points to {kind}, not {value.dtype}")
            elif not value.flags.c_contiguous:
                raise TypeError(f"{place} must be contiguous in C order")
            else:
                values.append(address(value))
        return tuple(values)


@cache
def declarations(program: str) -> Declarations:
    return Declarations(program_source(program))


def scalar(kind: str, value: Any, place: str) -> np.generic:
    if not isinstance(value, float if kind == "f64" else int | np.integer):
        raise TypeError(f"{place} is {kind}, not {type(value).__name__}")
    return SCALARS[kind](value if kind == "f64" else int(value))  # NumPy checks the range
