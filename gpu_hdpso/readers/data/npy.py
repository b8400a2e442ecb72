"""Read NumPy's file format without np.load, which unpickles and allocates what a header claims."""

import io
import math
from typing import IO, NamedTuple

import numpy as np

from gpu_hdpso.errors import InputError

MAGIC = b"\x93NUMPY"


class Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype
    start: int  # where the numbers begin

    def check(self, file_bytes: int) -> None:
        """Refuse an array that is not of numbers, or that its file does not hold."""
        dtype = self.dtype
        if dtype.kind not in "biuf":
            what = (
                "pickled objects, which are never opened" if dtype.hasobject else f"{dtype} values"
            )
            raise InputError(f"it holds {what}; save a plain array of real numbers")
        size = math.prod(self.shape) * dtype.itemsize
        if not 0 < size <= file_bytes - self.start or min(self.shape, default=1) < 1:
            raise InputError(f"its array of shape {self.shape} is empty or cut short")


def read_header(file: IO[bytes]) -> Header:
    formats = np.lib.format
    try:
        is_first_version = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        return Header(*read(file), file.tell())
    except Exception as error:  # the header is parsed as a Python literal
        raise InputError(f"the npy header is damaged ({str(error)[:100]})") from None


def array_in(content: bytes) -> np.ndarray:
    header = read_header(io.BytesIO(content))
    header.check(len(content))
    order = "F" if header.is_fortran else "C"
    return np.ndarray(header.shape, header.dtype, content, header.start, order=order)  # type: ignore[arg-type]
