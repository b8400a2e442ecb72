"""Give kernel sources as single strings. The build hook uses this too, so it needs only the
standard library."""

import hashlib
import logging
import re
from functools import cache

from gpu_hdpso.resources import data_folder


@cache
def program_source(name: str) -> str:
    """Give a file of kernels/ with its includes inlined: CuPy's cache would miss a change in one.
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


def source_digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:24]


def announce_compiling(kind: str) -> None:
    """Say that a compile has begun, as a warning, which Python shows unasked. The command line's
    --quiet hides it."""
    message = "Compiling the %s kernels. This happens once and is not timed."
    logging.getLogger("gpu_hdpso").warning(message, kind, extra={"is_note": True})
