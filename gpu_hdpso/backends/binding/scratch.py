"""Size a task's scratch memory by reading the arrays that its kernel code takes from it."""

import re
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

from gpu_hdpso.backends.binding.jobs import round_up
from gpu_hdpso.backends.binding.programs import program_source
from gpu_hdpso.backends.binding.sources import declarations

ALIGNMENT_BYTES = 16  # of each array, as in kernels/common/scratch.cuh


class Array(NamedTuple):
    entry_bytes: int
    length: CodeType  # a sum of products, which reads the same in C++ and in Python


def taken_words(program: str, taker: str, scratch: str = "scratch", /, **names: Any) -> int:
    """Count the 32-bit words that a struct or function takes from its Scratch of this name.
    `names` give the greatest values of the variables in the arrays' lengths."""
    words = 0
    for array in _arrays(program, taker, scratch):
        size = array.entry_bytes * eval(array.length, {"__builtins__": {}}, names)
        words += round_up(size, ALIGNMENT_BYTES) // 4
    return words


@cache
def _arrays(program: str, taker: str, scratch: str) -> list[Array]:
    definition = rf"^(?:template .*)?(?:struct|DEVICE \S+) {taker}\b(?s:.*?)^\}}"
    (body,) = re.findall(definition, program_source(program), re.M)
    takes = re.findall(rf"\b{scratch}\.take<(\w+)>\(([\w.+* ]+)\)", body)
    if not takes or len(takes) != body.count(f"{scratch}.take<"):
        raise TypeError(f"{taker} must take arrays whose lengths are sums of products")
    dtype = declarations(program).dtype
    return [Array(dtype(kind).itemsize, compile(length, taker, "eval")) for kind, length in takes]
