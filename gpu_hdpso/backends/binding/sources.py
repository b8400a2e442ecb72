"""Read the kernels' C declarations as NumPy types.

Neither CuPy nor ctypes checks an argument, so the layout of every struct is read from the very
source that is compiled, and every field is checked as it is filled.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, NamedTuple, cast

import numpy as np

from gpu_hdpso.backends.binding.programs import program_source

SCALARS: dict[str, Any] = {
    "u8": np.uint8,
    "u16": np.uint16,
    "u32": np.uint32,
    "u64": np.uint64,
    "i32": np.int32,
    "i64": np.int64,
    "f64": np.float64,
}


@dataclass(frozen=True)
class Struct:
    """An array of filled C structs. It keeps alive the arrays that they point to."""

    name: str
    value: np.ndarray
    fields: Mapping[str, Any]


class Each(NamedTuple):
    """Fills a pointer field, so that the first struct points to the array's first row, and so
    on."""

    array: Any


class Declarations:
    def __init__(self, source: str) -> None:
        code = re.sub(r"//.*", "", source)
        code = re.sub(r"ReadOnly<(\w+)>", r"\1*", code)  # which holds a pointer and no more
        bodies = dict(re.findall(r"^struct (?:alignas\(16\) )?(\w+) \{([^{}()]*)\};", code, re.M))
        self.structs = {
            name: re.findall(r"(\w+)(\*?) (\w+)(?:\[\d+\])?;", body)
            for name, body in bodies.items()
        }
        self.array_lengths = {
            (name, field): int(length)
            for name, body in bodies.items()
            for field, length in re.findall(r"(\w+)\[(\d+)\];", body)
        }
        self.kernels = {
            name: re.findall(r"(?:^|,)\s*(\w+)", parameters)
            for name, parameters in re.findall(
                r"^KERNEL (?:FITTING\([\d, ]+\) )?(\w+)\((.*?)\)", code, re.M | re.S
            )
        }
        batched = re.findall(r"^BATCHED\((\w+)\)", code, re.M)
        self.kernels |= {name: ["OperatorJob"] for name in batched}
        self.dtype = cache(self._dtype)

    def _dtype(self, name: str) -> np.dtype:
        if name in SCALARS:
            return np.dtype(SCALARS[name])
        members = [
            (
                field,
                np.uint64 if pointer else self.dtype(kind),
                self.array_lengths.get((name, field), ()),
            )
            for kind, pointer, field in self.structs[name]
        ]
        return np.dtype(members, align=True)

    def words(self, struct: str) -> int:
        """Give a struct's size in 64-bit words."""
        return self.dtype(struct).itemsize // 8

    def pack(
        self, name: str, fields: Mapping[str, Any], address: Callable[[Any], int], count: int = 1
    ) -> Struct:
        """Fill the structs. `address` gives the pointer to an array, and refuses one in the wrong
        memory. A number may be an array with a value for each of the `count` structs."""
        columns: list[tuple[tuple[str, ...], np.ndarray]] = []

        def values(name: str, fields: Mapping[str, Any], path: tuple[str, ...]) -> tuple:
            """Give the field values of the first struct. Those that differ between structs go to
            `columns`."""
            if wrong := fields.keys() ^ (self.dtype(name).names or ()):
                raise TypeError(f"{name}: missing or unknown fields {sorted(wrong)}")
            found: list[Any] = []
            for kind, pointer, field in self.structs[name]:
                value = fields[field]
                if pointer:
                    array = value.array if type(value) is Each else value
                    first = 0 if array is None else address(_checked(array, kind, name, field))
                    if count > 1 and first and array is not value:
                        rows = first + array.nbytes // count * np.arange(count)
                        columns.append(((*path, field), rows))
                    found.append(first)
                elif kind not in SCALARS:
                    found.append(values(kind, value, (*path, field)))
                elif type(value) is np.ndarray:
                    columns.append(((*path, field), value))
                    found.append(value.item(0))
                else:
                    found.append(value if type(value) is int else scalar(kind, value, field))
            return tuple(found)

        structs = np.array([values(name, fields, ())], self.dtype(name))  # NumPy checks ranges
        if count > 1:
            structs = structs.repeat(count)
            for path, column in columns:
                reduce(lambda outer, field: outer[field], path, cast(Any, structs))[...] = column
        return Struct(name, structs, fields)


def _checked(array: Any, kind: str, struct: str, field: str) -> Any:
    if array.dtype != SCALARS[kind]:
        raise TypeError(f"{struct}.{field} points to {kind}, not {array.dtype}")
    if not array.flags.c_contiguous:
        raise TypeError(f"{struct}.{field} must be contiguous in C order")
    return array


@cache
def declarations(program: str) -> Declarations:
    return Declarations(program_source(program))


def scalar(kind: str, value: Any, place: str) -> np.generic:
    if not isinstance(value, float if kind == "f64" else int | np.integer):
        raise TypeError(f"{place} is {kind}, not {type(value).__name__}")
    return SCALARS[kind](value if kind == "f64" else int(value))  # NumPy checks the range
